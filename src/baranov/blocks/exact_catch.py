"""The fishing mortality that takes known catches (Methot & Wetzel 2013, appendix A).

Fish are a flat list of cells, such as sex by age. `dead` (fleet, cell) is the mortality that one unit of a fleet's F
causes, and `landed` what it lands from one fish, in the unit of its catch.
"""

import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph

from baranov.blocks.arrays import Array, Tensor, Value, array_library

MOST_HARVESTED = 0.95  # Of the first guess at a harvest rate.
STEEPNESS = 30  # Of the smooth switch to a limit.
NO_FISH = 1e-4  # Added to what is available, so that nothing is divided by 0.


def mean_alive(total: Value) -> Value:
    """The mean over a year of the share that is alive, under total mortality Z."""
    return -array_library(total).expm1(-total) / total


def continuous_rates(
    catch: Tensor, numbers: Tensor, natural: Tensor, dead: Tensor, landed: Tensor, *,
    others: Value, solved: Array, steps: int, most: Value,
) -> Tensor:  # fmt: skip
    """F by fleet under Baranov's equation, from Pope's approximation by a fixed number of steps.

    Fleets that are not `solved` have the F in `others`. F levels off at `most`, and a catch then falls short.
    """
    exposed = landed * numbers
    rate = catch / (exposed @ pt.exp(-natural / 2) + 0.1 * catch + 1e-300)
    f = -pt.log1p(-_limited(rate, MOST_HARVESTED, MOST_HARVESTED))
    settings = pt.stack([steps - 1, most, 0.95 * most, STEEPNESS, NO_FISH])
    given = [
        pt.as_tensor(x).astype("float64")
        for x in (settings, catch, solved, others + pt.zeros_like(f), f, natural, exposed, dead)
    ]
    # A plain graph. Its name lets the sampler run it as one operation, which takes the settings from the first input.
    inputs = [x.type() for x in given]
    rounds = OpFromGraph(
        inputs, [_tuned(steps - 1, *inputs)], name="exact_rates", inline=True, on_unused_input="ignore"
    )
    return pt.where(solved, rounds(*given), others)


def _tuned(rounds: int, settings: Tensor, *arrays: Tensor) -> Tensor:
    """Each round scales all F to take the whole catch, and then gives each fleet the F that takes its own."""
    catch, solved, others, f, natural, exposed, dead = arrays
    for _ in range(rounds):
        fishing = pt.where(solved, f, others) @ dead
        taken = f * solved * (exposed @ mean_alive(natural + fishing))
        ratio = catch.sum() / (taken.sum() + NO_FISH)
        f = _limited(catch / (exposed @ mean_alive(natural + ratio * fishing) + NO_FISH), settings[1], settings[2])
    return f


def pulse_rates(catch: Tensor, numbers: Tensor, natural: Tensor, dead: Tensor, landed: Tensor, most: float) -> Tensor:
    """The share by fleet that is taken at mid-year. All are cut back if more than `most` of any cell would be."""
    rates = catch / ((landed * numbers) @ pt.exp(-natural / 2) + 1e-300)
    return rates * most / pt.maximum((rates @ dead).max(), most)


def _limited(value: Tensor, limit: Value, turn: Value) -> Tensor:
    return limit + (value - limit) * pt.sigmoid(STEEPNESS * (turn - value))
