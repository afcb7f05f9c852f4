"""Look for other modes, along the parameters that a model says may have several.

A `SamplerHint` has two lists of offsets. `starts` makes a grid about the model's own start, and each
point of it is climbed in full. `rivals` are cheaper jumps from the best mode: the other parameters settle, and then
all do. A higher mode becomes the new base, until no jump finds one.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice

import numpy as np

from baranov.inference.mode.optimise import Gradient, Optimum, climb, maximise

Offsets = Mapping[int, Sequence[float]]

CLOSE = 5.0  # In log density.
GAIN = 0.5
APART = 4.0  # In posterior standard deviations.
SWEEPS = 6
NEAR_BOUND = 4.0  # On the logit scale.
HELD_STEPS, FREE_STEPS = 50, 100


def in_phases(
    gradient: Gradient, start: np.ndarray, phases: np.ndarray, free: np.ndarray, bounded: np.ndarray
) -> np.ndarray:
    """A start near the mode, from climbing with more and more of the parameters free.

    One that an early phase drove to a bound comes back a little, so that a later phase can move it.
    """
    x = start
    for phase in np.unique(phases[free])[:-1]:
        climbed = maximise(gradient, x, free & (phases <= phase), tolerance=0.1, rounds=2).x
        reach = np.maximum(np.abs(start), NEAR_BOUND)
        x = np.where(bounded, np.clip(climbed, -reach, reach), climbed)
    return x


def best_start(
    gradient: Gradient, start: np.ndarray, free: np.ndarray, starts: Offsets, jumps: Offsets
) -> tuple[np.ndarray, np.ndarray]:
    """The best mode that was found, and the elements along which a different one is nearly as high."""
    highest = max(_grid(gradient, start, free, list(starts.items())), key=lambda x: gradient(x)[0], default=start)
    best, other_modes = maximise(gradient, highest, free, tolerance=1e-3), np.zeros(len(start), bool)
    trials = [(i, jump) for i, sizes in jumps.items() if free[i] for jump in sizes]
    left = len(trials)
    for i, jump in islice(cycle(trials), SWEEPS * len(trials)):
        x, left = _settle(gradient, best, i, jump), left - 1
        value = gradient(x)[0]
        if abs(x[i] - best.x[i]) > APART * np.linalg.norm(_row(best, i)) and value > best.value - CLOSE:
            other_modes[i] = True
        if value > best.value + GAIN:
            before, best, left = best.value, maximise(gradient, x, free, tolerance=1e-3), len(trials)
            other_modes &= best.value < before + CLOSE
        if not left:
            break
    return best.x, other_modes


def _grid(
    gradient: Gradient, x: np.ndarray, free: np.ndarray, axes: list[tuple[int, Sequence[float]]]
) -> Iterator[np.ndarray]:
    """Each element in turn is moved and held while the others settle. At the end all are let go."""
    if not axes:
        yield maximise(gradient, x, free, tolerance=1e-3, rounds=1).x
        return
    (i, offsets), *later = axes
    others = free.copy()
    others[[j for j, _ in axes]] = False
    for offset in offsets:
        moved = x.copy()
        moved[i] += offset
        if np.isfinite(gradient(moved)[0]):
            x_settled = maximise(gradient, moved, others, tolerance=1e-3, rounds=1 + bool(later)).x
            yield from _grid(gradient, x_settled, free, later)


def _row(mode: Optimum, i: int) -> np.ndarray:
    return mode.root[mode.free[:i].sum()]


def _settle(gradient: Gradient, mode: Optimum, i: int, jump: float) -> np.ndarray:
    x, along = mode.x.copy(), _row(mode, i)
    x[i] += jump
    if not np.isfinite(gradient(x)[0]):
        return mode.x
    held = mode.root - np.outer(mode.root @ along, along) / (along @ along)  # Whitens the rest, with i fixed.
    return climb(gradient, climb(gradient, x, mode.free, held, HELD_STEPS), mode.free, mode.root, FREE_STEPS)
