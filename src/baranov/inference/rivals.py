"""Look for other modes, along the parameters that a model says may have several."""

import numpy as np

from baranov.inference.optimise import Gradient, climb, maximise

OFFSETS = np.log([0.4, 0.65, 1.5, 2.5])
CLOSE = 5.0  # In log density.


def best_start(
    gradient: Gradient, start: np.ndarray, free: np.ndarray, suspects: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The best mode that was found, and whether a different one is nearly as high."""
    mode = maximise(gradient, start, free, tolerance=1e-3)
    found = [(mode.value, mode.x)]
    for i in np.flatnonzero(suspects & free):
        along = mode.root[free[:i].sum()]
        held = mode.root - np.outer(mode.root @ along, along) / (along @ along)  # Whitens the rest, with i fixed.
        for offset in OFFSETS:
            x = mode.x.copy()
            x[i] += offset
            if np.isfinite(gradient(x)[0]):
                x = climb(gradient, climb(gradient, x, free, held, 150), free, mode.root, 300)
                value = gradient(x)[0]
                same = [other for other in found if abs(x[i] - other[1][i]) < 3 * np.linalg.norm(along)]
                if all(value > other[0] for other in same):
                    found = [other for other in found if all(other is not twin for twin in same)] + [(value, x)]
    found.sort(key=lambda pair: -pair[0])
    return found[0][1], len(found) > 1 and found[0][0] - found[1][0] < CLOSE
