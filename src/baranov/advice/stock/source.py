"""What advice starts from: the draws of a run, or a stock that is stated in a file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.advice.recruitment.covariate import Covariate
from baranov.advice.recruitment.models import Average
from baranov.advice.statistics import numbers
from baranov.advice.stock import by_sex
from baranov.advice.stock.biology import read_biology
from baranov.advice.stock.draws import DEFAULT_DRAWS, Draws, HasTrace
from baranov.advice.stock.initial_state import InitialState, initial_state_of
from baranov.advice.stock.regions import by_region
from baranov.advice.stock.stated import StatedStock
from baranov.errors import InputError

MAX_DRAWS = 100_000


@dataclass(frozen=True)
class Source:
    """One of `fitted` and `stated` is there."""

    fitted: Draws | None
    stated: StatedStock | None
    size: int

    @classmethod
    def of(cls, run: HasTrace | str | Path, draws: int | None = None) -> "Source":
        numbers("draws", draws, 1, MAX_DRAWS + 1)
        if isinstance(run, str | Path):
            return cls(None, StatedStock.read(Path(run)), draws or DEFAULT_DRAWS)
        fitted = Draws(run.trace, draws)
        return cls(fitted, None, len(fitted.rows))

    @property
    def name(self) -> str:
        return self.stated.name if self.stated else str(self.fitted.attrs.get("name", "")) if self.fitted else ""

    def about(self, f_ages: tuple[int, int] | None) -> dict[str, Any]:
        """The run's caveats, the age of its recruits, and the ages at which F is quoted."""
        run, first_age = self.fitted, None
        if run is not None and "numbers" in run:
            first_age, quoted = int(run.posterior["age"][0]), run.posterior["fishing_mortality"].attrs
            f_ages = f_ages or ((int(quoted["first_age"]), int(quoted["last_age"])) if "last_age" in quoted else None)
        caveats = str(run.attrs.get("notes", "")) if run else ""
        return {"caveats": caveats, "first_age": first_age, "f_ages": f_ages and list(f_ages)}

    def initial(
        self,
        recruitment: str | Covariate | None,
        fallback: str,
        biology_years: tuple[int, int] | None = None,
        f_ages: tuple[int, int] | None = None,
        biology: pd.DataFrame | str | Path | None = None,
        *,
        average: Average = "mean",
        seed: int = 1,
        recruits_from: int | None = None,
        regions: bool = True,
    ) -> InitialState:
        if average not in ("mean", "median"):
            raise InputError(f"the average of recruitment is the mean or the median, not '{average}'")
        if self.fitted is not None:
            if biology is not None and by_sex.states_its_forecast(self.fitted):
                raise InputError(by_sex.SET_IN_THE_FILE)
            later = None if biology is None else read_biology(biology, self.fitted)
            initial = initial_state_of(
                self.fitted, recruitment, fallback, biology_years, f_ages, later, seed=seed, recruits_from=recruits_from
            )
            # The regions' fishing is known only for the last three years, and a table of biology goes by age alone.
            regions = regions and biology_years is None and biology is None
            return by_region(self.fitted, replace(initial, average=average), regions)
        assert self.stated is not None
        if isinstance(recruitment, Covariate) or biology is not None or recruits_from is not None:
            raise InputError(
                "a stated stock has no past, so it takes no covariate, table of biology or years of recruits"
            )
        (rng,) = np.random.default_rng(seed).spawn(1)
        return replace(self.stated.initial(recruitment, self.size, rng, f_ages), average=average)
