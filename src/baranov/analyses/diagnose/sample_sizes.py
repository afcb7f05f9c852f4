"""How many independent fish would give the scatter that compositions show about their fit?"""

import numpy as np
from scipy import stats

from baranov.analyses.diagnose.replay import Replayed
from baranov.blocks.metadata import Observation, read

COLUMNS = (
    "source", "fleet", "samples", "input_size", "assumed_size", "mcallister_ianelli", "francis", "francis_q025",
    "francis_q975",
)  # fmt: skip


class Compositions:
    """A source of proportions, as (sample, class)."""

    def __init__(self, replayed: Replayed) -> None:
        assert replayed.expected is not None
        source, cells = replayed.source, replayed.source.cells
        rows, self.first, self._sample = np.unique(source.rows, return_index=True, return_inverse=True)
        self._x = source.classes[1]
        sizes = read(source.variable, Observation).sizes
        self._sizes = None if sizes is None else np.asarray(sizes, dtype=float)[rows]
        self._replayed, self._expected = replayed, replayed.expected
        self._observed = cells["observed"].to_numpy()[None]

    @classmethod
    def of(cls, replayed: Replayed) -> "Compositions | None":
        return cls(replayed) if replayed.source.is_composition and replayed.expected is not None else None

    def mean_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """The standardised error (draw, sample) of mean age or length, and each sample's first cell."""
        return self._errors(self._observed, self._expected) * np.sqrt(self._weights), self.first

    def effective_sizes(self) -> list[tuple]:
        """Rows of `COLUMNS`, one a fleet.

        McAllister & Ianelli's (1997) size is the harmonic mean over samples. Francis's (2011, TA1.8) is the mean input
        size times his weight, and allows for correlation between classes. `assumed_size` is what his method finds in
        data drawn from the fitted likelihood, which for a multinomial is the input size.
        """
        fitted, weights = self._shares(self._expected.mean(axis=0, dtype=float)[None]), self._weights
        errors = self._errors(self._observed, fitted)[0] * np.sqrt(weights)
        drawn = np.nanmean(self._errors(self._replayed.replicates, self._expected) ** 2, axis=0) * weights
        misfit = (self._total((self._shares(self._observed) - fitted) ** 2) / self._total(fitted * (1 - fitted)))[0]
        fleets, rows = self._replayed.source.cells["fleet"].to_numpy()[self.first], []
        for fleet in dict.fromkeys(fleets):
            own = (fleets == fleet) & np.isfinite(errors)
            if n := int(own.sum()):
                size = weights[own].mean()
                francis = size / errors[own].var(ddof=1) if n > 1 else np.nan
                ends = francis * stats.chi2.ppf([0.025, 0.975], n - 1) / max(n - 1, 1)
                sizes = np.nan if self._sizes is None else size, size / drawn[own].mean(), 1 / misfit[own].mean()
                rows.append((self._replayed.source.name, fleet, n, *sizes, francis, *ends))
        return rows

    @property
    def _weights(self) -> np.ndarray:
        return np.ones(len(self.first)) if self._sizes is None else self._sizes

    def _total(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.first, axis=1, dtype=float)

    def _shares(self, values: np.ndarray) -> np.ndarray:
        return values / self._total(values)[:, self._sample]

    def _errors(self, observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """Observed less expected mean, over the SD of one fish."""
        mean, square = (self._total(expected * self._x**power) / self._total(expected) for power in (1, 2))
        return (self._total(observed * self._x) / self._total(observed) - mean) / np.sqrt(square - mean**2)
