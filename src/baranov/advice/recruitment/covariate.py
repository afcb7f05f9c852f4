"""Recruitment from an outside series, such as a climate index (Fournier, Hampton & Sibert 1998)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from baranov.advice.recruitment import models
from baranov.advice.recruitment.curves import MIN_PAIRS
from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.tables.reader import read_table
from baranov.spec.tables import WHOLE, Column, Layout

LAYOUT = Layout({"year": WHOLE}, {"value": Column("number")})


@dataclass(frozen=True)
class Covariate:
    """`values` are by the year of the recruits that they bear on."""

    name: str
    values: pd.Series

    @classmethod
    def read(cls, source: pd.Series | str | Path, lag: int) -> "Covariate":
        if isinstance(source, pd.Series):
            name, file = (
                "the covariate",
                File("covariate", source.to_csv(index_label="year", header=["value"]).encode()),
            )
        else:
            name, file = Path(source).name, File.read(Path(source))
        values = read_table(file, LAYOUT).frame.set_index("year")["value"].dropna()
        return cls(name + f" lagged by {lag}" * bool(lag), values.set_axis(values.index + lag))

    def fit(self, recruits: np.ndarray, years: np.ndarray) -> "Regression":
        """Least squares of each draw's log recruits (draw, year) on the covariate."""
        known = np.isin(years, self.values.index)
        x = self.values[years[known]].to_numpy()
        if len(x) < MIN_PAIRS or not np.ptp(x):
            raise InputError(f"{self.name} must vary, and cover {MIN_PAIRS} of the years {years[0]}-{years[-1]}")
        logs, centred = np.log(recruits[:, known]), x - x.mean()
        level, slope = logs.mean(axis=1), logs @ centred / (centred @ centred)
        squares = ((logs - level[:, None] - slope[:, None] * centred) ** 2).sum(axis=1)
        explained = np.median(1 - squares / (len(x) * logs.var(axis=1)))
        ahead = self.values[self.values.index > years[-1]]
        text = (
            f"a regression of their log on {self.name}, over {len(x)} years: slope {np.median(slope):.3g}, "
            f"R-squared {explained:.2f}. It is known for {len(ahead)} later years; others resample its past."
        )
        return Regression(
            text, level, slope, squares, centred, (ahead - x.mean()).set_axis(ahead.index - years[-1] - 1)
        )


@dataclass(frozen=True)
class Regression(models.Recruitment):
    """log R = level + slope x + error, with x centred. Each draw's future has its own draw of the coefficients."""

    description: str
    level: np.ndarray
    slope: np.ndarray
    squares: np.ndarray
    past: np.ndarray
    ahead: pd.Series  # By step.

    def simulate(self, rng: np.random.Generator, steps: int) -> models.Path:
        size, n = len(self.level), len(self.past)
        sd = np.sqrt(self.squares / rng.chisquare(n - 2, size))
        level = rng.normal(self.level, sd / np.sqrt(n))
        slope = rng.normal(self.slope, sd / np.linalg.norm(self.past))
        given = self.ahead.reindex(range(steps)).to_numpy()[:, None]
        x = np.where(np.isnan(given), rng.choice(self.past, (steps, size)), given)
        drawn = np.exp(rng.normal(level + slope * x, sd))
        return lambda t, s, rows: drawn[t, rows] + np.zeros_like(s)

    def median(self, spawners: np.ndarray) -> np.ndarray:
        return np.exp(self.level) + np.zeros_like(spawners)

    def equilibrium(self, spawners_per_recruit: np.ndarray) -> np.ndarray:
        return self.median(spawners_per_recruit)

    def mean_over_median(self) -> np.ndarray:
        variance = self.squares / (len(self.past) - 2) + self.slope**2 * self.past.var()
        return np.exp(variance / 2)
