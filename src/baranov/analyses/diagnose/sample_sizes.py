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
        self._occasions = np.unique(source.occasions[self.first], return_index=True)[1]
        self._replayed, self._expected = replayed, replayed.expected
        self._observed = cells["observed"].to_numpy()[None]

    @classmethod
    def of(cls, replayed: Replayed) -> "Compositions | None":
        return cls(replayed) if replayed.source.is_composition and replayed.expected is not None else None

    def mean_errors(self) -> tuple[np.ndarray, np.ndarray]:
        """The standardised error (draw, occasion) of mean age or length, and each occasion's first cell.

        An occasion is one sample, or all of a year's samples of age at length, as in r4ss's SSMethod.Cond.TA1.8.
        """
        return self._errors(self._observed, self._expected), self.first[self._occasions]

    def effective_sizes(self) -> list[tuple]:
        """Rows of `COLUMNS`, one a fleet.

        McAllister & Ianelli's (1997) size is the harmonic mean over samples. Francis's (2011, TA1.8) is the mean input
        size times his weight, and allows for correlation between classes. `assumed_size` is what his method finds in
        data drawn from the fitted likelihood, which for a multinomial is the input size, times any weight on it.
        """
        fitted, weights = self._shares(self._expected.mean(axis=0, dtype=float)[None]), self._weights
        source, errors = self._replayed.source, self._errors(self._observed, fitted)[0]
        # A sample is drawn as a whole number of fish, and at least one, whatever size it counts for.
        whole = np.maximum(np.round(weights), 1) if "multinomial" in source.attrs.get("composition", "") else weights
        drawn = np.nanmean(self._errors(self._replayed.replicates, self._expected, whole / weights) ** 2, axis=0)
        misfit = (self._total((self._shares(self._observed) - fitted) ** 2) / self._total(fitted * (1 - fitted)))[0]
        fleets, rows = source.cells["fleet"].to_numpy()[self.first], []
        counts = np.diff(self._occasions, append=len(self.first))
        for fleet in dict.fromkeys(fleets):
            own = (fleets[self._occasions] == fleet) & np.isfinite(errors)
            if n := int(own.sum()):
                samples = np.repeat(own, counts)
                size = weights[samples].mean()
                francis = size / errors[own].var(ddof=1) if n > 1 else np.nan
                ends = francis * stats.chi2.ppf([0.025, 0.975], n - 1) / max(n - 1, 1)
                assumed = source.weight * size / drawn[own].mean()
                sizes = np.nan if self._sizes is None else size, assumed, 1 / misfit[samples].mean()
                rows.append((source.name, fleet, int(samples.sum()), *sizes, francis, *ends))
        return rows

    @property
    def _weights(self) -> np.ndarray:
        return np.ones(len(self.first)) if self._sizes is None else self._sizes

    def _total(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.first, axis=1, dtype=float)

    def _shares(self, values: np.ndarray) -> np.ndarray:
        return values / self._total(values)[:, self._sample]

    def _errors(self, observed: np.ndarray, expected: np.ndarray, inflation: np.ndarray | float = 1.0) -> np.ndarray:
        """Observed less expected mean on each occasion, over its SD. Each sample's variance may be inflated."""
        mean, square = (self._total(expected * self._x**power) / self._total(expected) for power in (1, 2))
        gap = (self._total(observed * self._x) / self._total(observed) - mean) * np.sqrt(inflation)
        total, variance = (np.add.reduceat(self._weights * x, self._occasions, axis=1) for x in (gap, square - mean**2))
        return total / np.sqrt(variance)
