"""Parameters of which a peel's data say nothing, such as the F of a peeled year.

Under a flat prior they leave a mode without a Hessian. The density does not depend on them, so holding them at their
starts changes no other estimate.
"""

from dataclasses import dataclass

import numpy as np

from baranov.inference.program import FlatModel, Program

PROBES, PROBE_SD = 2, 0.05


class PeeledModel(FlatModel):
    """A model whose mode holds such parameters, whatever its masks hide at the time."""

    @property
    def mode_density(self) -> Program:
        density = super().mode_density
        points = self.start + np.random.default_rng(0).normal(0, PROBE_SD, (PROBES, len(self.start)))
        values, slopes = zip(*map(density.gradient, points), strict=True)
        unseen = (np.array(slopes) == 0).all(axis=0)
        return _Held(density, unseen, self.start) if unseen.any() and np.isfinite(values).all() else density


@dataclass(frozen=True)
class _Held:
    """A density times a standard normal about the start of each `unseen` element."""

    density: Program
    unseen: np.ndarray
    start: np.ndarray

    def values(self, points: np.ndarray) -> list[np.ndarray]:
        gaps = self.unseen * (points - self.start)
        return [self.density.values(points)[0] - 0.5 * (gaps**2).sum(axis=1)]

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        (value, slope), gap = self.density.gradient(x), self.unseen * (x - self.start)
        return value - 0.5 * gap @ gap, slope - gap
