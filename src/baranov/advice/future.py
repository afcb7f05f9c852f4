"""Step a stock through future years. Projections and closed-loop evaluation both run on this."""

import numpy as np

from baranov.advice.outset import Outset
from baranov.advice.stocks import AgeStock


class Future:
    """The random numbers of every draw's future. All options meet the same ones."""

    def __init__(self, outset: Outset, years: int, rng: np.random.Generator, bycatch_loss: float = 0.0) -> None:
        self.outset, self.kept = outset, 1 - bycatch_loss
        (recruit_rng, process_rng), model = rng.spawn(2), outset.recruitment
        self.recruits = model.simulate(recruit_rng, years + outset.missing) if model else None
        self.noise = None
        if outset.stock.process_sd.any():
            self.noise = process_rng.standard_normal((years + 1, *outset.state.shape), dtype=np.float32)


class Population:
    """Some rows of the draws under several options at once: `state` is (option, draw, age)."""

    def __init__(self, future: Future, options: int, rows: slice = slice(None)) -> None:
        self._future, self._rows, outset = future, rows, future.outset
        self.stock, self.step = outset.stock.draws(rows), 0
        self.state = np.moveaxis(np.repeat(outset.state[rows].T[:, None], options, axis=1), 0, -1)
        self.intensity = np.zeros(self.state.shape[:-1])
        self._parents = list(outset.history["spawners"][rows].T)
        if isinstance(self.stock, AgeStock):  # A production model's first biomass already has its process error.
            self._disturb()
        for age in range(outset.missing - 1, 0, -1):
            self.state[..., age] *= self._recruits(-age)
        if outset.missing:
            self._recruit()

    def spawners(self, intensity: np.ndarray | None = None) -> np.ndarray:
        """This year's spawners, by default if fishing goes on as last year."""
        return self.stock.spawners(self.state, self.intensity if intensity is None else intensity)

    def advance(self, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fish for a year, and move to the next. Returns the catch and the spawners of the year fished."""
        self.intensity = intensity
        self._parents.append(self.spawners())
        survivors, catch = self.stock.fish(self.state, intensity)
        self.state, self.step = self.stock.renew(survivors), self.step + 1
        self._disturb()
        self._recruit()
        self._parents = self._parents[-self._future.outset.lag - 1 :]
        return catch, self._parents[-1]

    def _disturb(self) -> None:
        if self._future.noise is not None:
            self.state *= np.exp(self.stock.process_sd[:, None] * self._future.noise[self.step, self._rows])

    def _recruit(self) -> None:
        if self._future.recruits:
            self.state[..., 0] = 0.0
            self.state[..., 0] = self._recruits(0)

    def _recruits(self, offset: int) -> np.ndarray:
        """The recruits of this year, or of `offset` years from it."""
        future = self._future
        assert future.recruits is not None
        born = offset - future.outset.lag
        parents = self._parents[born] if born < 0 else self.spawners()
        return future.kept * future.recruits(self.step + offset + future.outset.missing - 1, parents, self._rows)
