"""Parameters with a flat prior along which the likelihood is flat too. A mode does not mind them, but NUTS does."""

import numpy as np
from scipy import special

from baranov.inference.program import Program

DROP = 2.0  # In log density: about a 95% interval.
STEP = 0.05  # This and the next two are shares of a parameter's range.
WIDE, WIDE_AT_BOUND = 0.5, 0.2


def uninformed(density: Program, x: np.ndarray, vague: np.ndarray, *, jacobian: bool) -> np.ndarray:
    """Which `vague` elements can move alone over half their range, or over a fifth of it up to a bound.

    They are logits. `jacobian` says whether the density includes that of the logit.
    """
    found = np.zeros(len(x), bool)
    for i in np.flatnonzero(vague):

        def height(place: float, i: int = int(i)) -> float:
            moved = x.copy()
            moved[i] = special.logit(place)
            return float(density.values(moved[None])[0][0]) - jacobian * np.log(place * (1 - place))

        start = float(np.clip(special.expit(x[i]), STEP / 100, 1 - STEP / 100))
        floor, ends = height(start) - DROP, []
        for bound in (STEP / 100, 1 - STEP / 100):
            end = start
            while end != bound and height(further := _towards(end, bound)) > floor:
                end = further
            ends.append((end, end == bound))
        (low, at_low), (high, at_high) = ends
        found[i] = high - low >= (WIDE_AT_BOUND if at_low or at_high else WIDE)
    return found


def _towards(place: float, bound: float) -> float:
    return bound if abs(bound - place) <= STEP else place + STEP * np.sign(bound - place)
