"""A stock stated in a file, as the start of a closed-loop evaluation without a posterior."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from baranov.advice.recruitment.models import Recruitment, Regimes, StockRecruit
from baranov.advice.stock.dynamics import AgeStock
from baranov.advice.stock.initial_state import InitialState
from baranov.blocks.settings import NonNegative, Number, Positive, Settings, Share, Whole
from baranov.errors import InputError
from baranov.io.assessment_file import MAX_TOML_BYTES, parse_toml
from baranov.io.files import File
from baranov.spec.schema import require_format, validate


class StatedCurve(Settings):
    """log(R / S) = a - b S for Ricker, or a - log(1 + b S) for Beverton-Holt."""

    a: Number
    b: Positive
    sd: NonNegative = Field(description="Stationary SD of the log deviations.")
    rho: Number = Field(0.0, gt=-1, lt=1, description="Their correlation from year to year.")
    last_deviation: Number | None = Field(None, description="That of the first year's recruits; by default random.")


class StatedRegimes(Settings):
    """R = min(slope S, K), with K alternating."""

    slope: Positive
    levels: tuple[Positive, Positive] = Field(description="K in the present regime, and in the other.")
    since: Whole = Field(description="The year of the present regime's first recruits.")
    lasts: tuple[Whole, Whole] = Field((20, 30), description="Shortest and longest life of a regime, in years.")
    sd: NonNegative = Field(description="SD of independent log deviations.")


class StatedStock(Settings):
    """Lists run over ages. The last age is a plus group."""

    format: Whole
    name: str
    notes: list[str] = []
    biomass_unit: str
    numbers_unit: str
    year: Whole = Field(description="The first year simulated.")
    first_age: Whole = Field(ge=1, description="The age of recruits.")
    dynamics: Literal["availability", "pulse", "continuous"] = "availability"
    natural_mortality: Positive
    numbers: list[Positive] = Field(min_length=3, description="At the start of `year`.")
    weight: list[Positive]
    selectivity: list[Share]
    maturity: list[Share]
    past_spawners: list[Positive] = Field(description="Of the first_age - 1 years before `year`.")
    initial_cv: NonNegative = Field(0.0, description="CV of a lognormal error in the size of the starting stock.")
    limit: Positive = Field(description="The limit on spawning biomass.")
    bycatch_loss: Share = Field(0.0, description="Share of recruits lost before they recruit.")
    average_recruits: bool = Field(False, description="The manager's estimate takes the youngest age as average.")
    ricker: StatedCurve | None = None
    beverton_holt: StatedCurve | None = None
    regimes: StatedRegimes | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {len(self.weight), len(self.selectivity), len(self.maturity)} != {len(self.numbers)}:
            raise ValueError("numbers, weight, selectivity and maturity must have the same length")
        if len(self.past_spawners) != self.first_age - 1:
            raise ValueError(f"past_spawners must have {self.first_age - 1} values")
        if not any(self.selectivity):
            raise ValueError("selectivity must be above 0 at some age")
        if self.regimes and not 1 <= self.regimes.lasts[0] <= self.regimes.lasts[1]:
            raise ValueError("regimes.lasts must be two increasing numbers of years")
        return self

    @classmethod
    def read(cls, path: Path) -> "StatedStock":
        content = parse_toml(File.read(path, MAX_TOML_BYTES)).unwrap()
        require_format(content.get("format"), str(path))
        return validate(cls, content, str(path))

    def initial(self, recruitment: str | None, runs: int, rng: np.random.Generator) -> InitialState:
        def each(values: list[float] | float) -> np.ndarray:
            return np.broadcast_to(values, (runs, len(self.numbers)))

        quoted = np.array(self.selectivity) == max(self.selectivity)
        stock = AgeStock(
            np.zeros(runs),
            self.dynamics,
            plus_group=True,
            natural=each(self.natural_mortality),
            selectivity=each(self.selectivity)[..., None],
            catch_weight=each(self.weight)[..., None],
            stock_weight=each(self.weight),
            maturity=each(self.maturity),
            f_share=each(0.0),
            m_share=each(0.0),
            f_ages=each(quoted / quoted.sum()),
        )
        size = np.exp(np.sqrt(np.log1p(self.initial_cv**2)) * rng.standard_normal((runs, 1)))
        model = self._recruitment(recruitment, np.ones(runs))
        spawners = size * self.past_spawners
        history = {"spawners": spawners, "parents": spawners, "catch": np.zeros((runs, 1))}
        return InitialState(
            stock,
            size * self.numbers,
            self.year,
            model,
            lag=self.first_age,
            missing=0,
            history=history,
            limit=(np.full(runs, self.limit), "as stated"),
            units={"biomass": self.biomass_unit, "numbers": self.numbers_unit},
            notes=[
                f"Stated stock: {self.name}.",
                *self.notes,
                f"Recruits at age {self.first_age}: {model.description}",
            ],
            warning="ASSUMED INPUTS",
        )

    def _recruitment(self, name: str | None, ones: np.ndarray) -> Recruitment:
        stated = {"ricker": self.ricker, "beverton-holt": self.beverton_holt, "regimes": self.regimes}
        stated = {key: value for key, value in stated.items() if value}
        name = name or next(iter(stated), "ricker")
        given, text = stated.get(name), f"{name}, as stated."
        if isinstance(given, StatedRegimes):
            present, other = (level * ones for level in given.levels)
            return Regimes(
                text, given.slope * ones, present, other, given.sd * ones, self.year + 1 - given.since, given.lasts
            )
        if given is None:
            raise InputError(
                f"{self.name}: the file states no recruitment '{name}'; it has: {', '.join(stated) or 'none'}"
            )
        last = None if given.last_deviation is None else given.last_deviation * ones
        a, b, sd, rho = (x * ones for x in (given.a, given.b, given.sd, given.rho))
        return StockRecruit(text, "ricker" if name == "ricker" else "beverton-holt", a, b, sd, rho, last)
