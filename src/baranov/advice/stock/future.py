"""Step a stock through future years. Projections and closed-loop evaluation both run on this."""

from copy import copy

import numpy as np

from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.dynamics import Stock
from baranov.advice.stock.initial_state import InitialState

MAX_YEARS = 1000


class Future:
    """The random numbers of every draw's future. All options meet the same ones.

    Without a generator there is no luck: recruitment keeps to its average, and there is no process error.
    """

    def __init__(
        self, initial: InitialState, years: int, rng: np.random.Generator | None, bycatch_loss: float = 0.0
    ) -> None:
        self.initial, self.kept, model = initial, 1 - bycatch_loss, initial.recruitment
        if rng is None:
            self.errors = _process_errors(initial, years, None)
            self.recruits = model.steady(initial.average) if model else None
            return
        recruit_rng, process_rng = rng.spawn(2)
        self.recruits = model.simulate(recruit_rng, years + initial.missing) if model else None
        self.errors = _process_errors(initial, years, process_rng)


def _process_errors(initial: InitialState, years: int, rng: np.random.Generator | None) -> np.ndarray | None:
    """Of the log, (year, draw, cell). Without a generator, all that is left is the fading of the last fitted error."""
    shape, survival = (years + 1, *initial.state.shape), initial.survival_error
    if survival is None and (rng is None or not initial.stock.process_sd.any()):
        return None
    errors = np.zeros(shape, np.float32) if rng is None else rng.standard_normal(shape, dtype=np.float32)
    if survival is None:
        errors *= initial.stock.process_sd[:, None]
    else:
        survival.carry_on(errors[int(initial.fitted_state) :])
    return errors


class Population:
    """Some rows of the draws under several options at once: `state` is (option, draw, cell).

    Recruits of age 0 depend on any fishing that precedes that year's spawning. Until the year's intensity
    is known, `state` holds those that last year's would leave.
    """

    def __init__(self, future: Future, options: int, rows: slice = slice(None)) -> None:
        self._future, self._rows, initial = future, rows, future.initial
        self._usual, self.step = initial.stock.draws(rows), 0
        self.stock = self._stock_of_year()
        self.state = np.moveaxis(np.repeat(initial.state[rows].T[:, None], options, axis=1), 0, -1)
        self.intensity = np.zeros(self.state.shape[:-1])
        self.last_catch = self.intensity + np.median(initial.history["catch"][:, -1])
        self._parents = list(initial.history["parents"][rows].T)
        if not initial.fitted_state:
            self._disturb()
        for age in range(initial.missing - 1, 0, -1):
            assert isinstance(self.stock, AgeStock)
            self.state[..., age :: self.stock.ages] *= self._recruits(-age, self.intensity)[..., None]
        if initial.missing:
            self._recruit()

    @property
    def year(self) -> int:
        return self._future.initial.year + self.step

    def branch(self) -> "Population":
        """A copy that can go on by itself. A year's step makes new arrays, so the two may share the present ones."""
        return copy(self)

    def spawners_after(self, intensity: np.ndarray) -> np.ndarray:
        """Next year's spawners, if this fishing goes on until they spawn."""
        later = self.branch()
        later.advance(intensity)
        return later.spawners()

    def spawners(self) -> np.ndarray:
        """This year's spawners, if fishing goes on as last year."""
        return self.stock.spawners(self.state, self.intensity)

    def state_under(self, intensity: np.ndarray) -> np.ndarray:
        """This year's state, with the recruits that this fishing allows."""
        if not self._recruits_follow_fishing:
            return self.state
        return self.stock.with_recruits(self.state.copy(order="K"), self._recruits(0, intensity))

    def catch_at(self, intensity: np.ndarray) -> np.ndarray:
        return self.stock.fish(self.state_under(intensity), intensity)[1]

    def intensity_for_landings(self, landings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intensity that lands this much, and whether it was capped."""
        stock = self.stock
        if not isinstance(stock, AgeStock) or stock.fleets is None:
            return self.intensity_for_catch(landings)
        rate = landings / np.maximum(stock.exploitable(self.state), 1e-300)
        return stock.intensity_for(lambda x: stock.catches(self.state_under(x), x)[0].sum(axis=-1), landings, rate)

    def intensity_for_catch(self, catch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intensity that takes this catch, and whether it was capped."""
        if not self._recruits_follow_fishing:
            return self.stock.intensity_for_catch(self.state, catch)
        rate = catch / np.maximum(self.stock.exploitable(self.state_under(0 * self.intensity)), 1e-300)
        return self.stock.intensity_for(self.catch_at, catch, rate)

    def intensity_for_rate(self, rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The intensity that gives this harvest rate, and whether it was capped."""
        if not self._recruits_follow_fishing:
            return self.intensity_for_catch(rate * self.stock.exploitable(self.state))

        def rate_at(intensity: np.ndarray) -> np.ndarray:
            state = self.state_under(intensity)
            return self.stock.fish(state, intensity)[1] / np.maximum(self.stock.exploitable(state), 1e-300)

        return self.stock.intensity_for(rate_at, rate, rate)

    def advance(self, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fish for a year, and move to the next. Returns the catch and the spawners of the year fished."""
        lag = self._future.initial.lag
        self.state, self.intensity = self.state_under(intensity), intensity
        spawners = self.spawners()
        self._parents = [*self._parents, spawners][-lag - 1 :]
        survivors, catch = self.stock.fish(self.state, intensity)
        self.state, self.step, self.last_catch = self.stock.renew(survivors), self.step + 1, catch
        self.stock = self._stock_of_year()
        self._disturb()
        self._recruit()
        return catch, spawners

    @property
    def _recruits_follow_fishing(self) -> bool:
        initial = self._future.initial
        born_this_year = initial.lag == 0 and self.step + initial.missing > 0
        return born_this_year and isinstance(self.stock, AgeStock) and bool(self.stock.f_share.any())

    def _stock_of_year(self) -> Stock:
        known = self._future.initial.known_years.get(self.year)
        return self._usual if known is None else known.draws(self._rows)

    def _disturb(self) -> None:
        if self._future.errors is not None:
            self.state *= np.exp(self._future.errors[self.step, self._rows], dtype=float)

    def _recruit(self) -> None:
        if self._future.recruits:
            self.stock.with_recruits(self.state, self._recruits(0, self.intensity))

    def _recruits(self, offset: int, intensity: np.ndarray) -> np.ndarray:
        """The recruits of this year, or of `offset` years from it."""
        future, initial = self._future, self._future.initial
        assert future.recruits is not None
        born = offset - initial.lag
        parents = self._parents[born] if born < 0 else self.stock.parents(self.state, intensity, initial.lag)
        return future.kept * future.recruits(self.step + offset + initial.missing - 1, parents, self._rows)
