"""A stock stated in a file, as the start of advice without a posterior."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from baranov.advice.recruitment.models import Recruitment, Regimes, StockRecruit, flat_curve
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.fleets import Fleets
from baranov.advice.stock.initial_state import InitialState
from baranov.blocks.settings import NonNegative, Number, Positive, Settings, Share, Whole
from baranov.errors import InputError
from baranov.io.assessment_file import MAX_TOML_BYTES, parse_toml
from baranov.io.files import File
from baranov.spec import limits
from baranov.spec.schema import FleetName, require_format, validate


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


class StatedLevel(Settings):
    """The same median whatever the spawners."""

    recruits: Positive
    sd: NonNegative = Field(0.0, description="SD of independent log deviations.")


class StatedFleet(Settings):
    """Its present F at age, by the fish that it lands and those that it throws back dead, and their weights."""

    f_landings: list[NonNegative]
    weight_landings: list[NonNegative]
    f_discards: list[NonNegative] | None = None
    weight_discards: list[NonNegative] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.f_discards is None) != (self.weight_discards is None):
            raise ValueError("f_discards and weight_discards go together")
        return self

    def parts(self) -> np.ndarray:
        """The fields of `Fleets`, by age."""
        landed, discarded = np.array(self.f_landings), np.array(self.f_discards or 0.0)
        share = discarded / np.maximum(landed + discarded, 1e-300)
        weights = (1 - share) * self.weight_landings, share * (self.weight_discards or 0.0)
        return np.array([landed + discarded, share, *weights])


class StatedStock(Settings):
    """Lists run over ages. The last age is a plus group."""

    format: Whole
    name: str
    notes: list[str] = []
    biomass_unit: str
    numbers_unit: str
    year: Whole = Field(description="The first year simulated.")
    first_age: Whole = Field(ge=0, description="The age of recruits.")
    dynamics: Literal["availability", "pulse", "continuous"] = "availability"
    natural_mortality: Positive | list[Positive]
    numbers: list[Positive] = Field(min_length=3, description="At the start of `year`.")
    weight: list[Positive]
    selectivity: list[Share] | None = None
    fleets: dict[FleetName, StatedFleet] = Field({}, max_length=limits.FLEETS, description="In place of selectivity.")
    mean_f_ages: tuple[Whole, Whole] | None = Field(None, description="By default the most selected ages.")
    last_catch: NonNegative = Field(0.0, description="Of the year before `year`.")
    maturity: list[Share]
    past_spawners: list[Positive] = Field([], description="Of the first_age - 1 years before `year`.")
    initial_cv: NonNegative = Field(0.0, description="CV of a lognormal error in the size of the starting stock.")
    limit: Positive = Field(description="The limit on spawning biomass.")
    bycatch_loss: Share = Field(0.0, description="Share of recruits lost before they recruit.")
    average_recruits: bool = Field(False, description="The manager's estimate takes the youngest age as average.")
    ricker: StatedCurve | None = None
    beverton_holt: StatedCurve | None = None
    regimes: StatedRegimes | None = None
    constant: StatedLevel | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.selectivity is None) == (not self.fleets):
            raise ValueError("give either selectivity or fleets")
        if self.fleets and self.dynamics != "continuous":
            raise ValueError('fleets are stated by their F, so they need dynamics = "continuous"')
        by_age = {key: getattr(self, key) for key in ("weight", "selectivity", "maturity", "natural_mortality")}
        by_age |= {f"fleets.{name}.{key}": x for name, fleet in self.fleets.items() for key, x in fleet}
        for key, values in by_age.items():
            if isinstance(values, list) and len(values) != len(self.numbers):
                raise ValueError(f"numbers and {key} must have the same length")
        if len(self.past_spawners) != max(self.first_age - 1, 0):
            raise ValueError(f"past_spawners must have {max(self.first_age - 1, 0)} values")
        if not any(self.selectivity or [fleet.parts()[0].any() for fleet in self.fleets.values()]):
            raise ValueError("selectivity must be above 0 at some age")
        if self.regimes and not 1 <= self.regimes.lasts[0] <= self.regimes.lasts[1]:
            raise ValueError("regimes.lasts must be two increasing numbers of years")
        return self

    @classmethod
    def read(cls, path: Path) -> "StatedStock":
        content = parse_toml(File.read(path, MAX_TOML_BYTES)).unwrap()
        require_format(content.get("format"), str(path))
        return validate(cls, content, str(path))

    def _stock(self, runs: int, f_ages: tuple[int, int] | None) -> AgeStock:
        def each(values: Any) -> np.ndarray:
            return np.broadcast_to(values, (runs, len(self.numbers)))

        fleets, selectivity, catch_weight = None, each(self.selectivity or 0.0)[..., None], each(self.weight)[..., None]
        if self.fleets:
            parts = np.stack([fleet.parts() for fleet in self.fleets.values()], axis=1)[..., None]
            fleets = Fleets(tuple(self.fleets), *(np.broadcast_to(x, (runs, *x.shape)) for x in parts))
            selectivity, catch_weight = fleets.selectivity, fleets.catch_weight
        quoted, ages = selectivity[0, :, 0] == selectivity[0].max(), self.first_age + np.arange(len(self.numbers))
        if span := f_ages or self.mean_f_ages:
            quoted = (ages >= span[0]) & (ages <= span[1])
            if not (ages[0] <= span[0] <= span[1] <= ages[-1] and selectivity[0, quoted].any()):
                raise InputError(f"{self.name}: the ages of F must be fished, and in order within {ages[0]}-{ages[-1]}")
        return AgeStock(
            np.zeros(runs),
            self.dynamics,
            plus_group=True,
            natural=each(self.natural_mortality),
            selectivity=selectivity,
            catch_weight=catch_weight,
            stock_weight=each(self.weight),
            maturity=each(self.maturity),
            f_share=each(0.0),
            m_share=each(0.0),
            f_ages=each(quoted / quoted.sum()),
            fleets=fleets,
            exploited=each(selectivity[0, :, 0] / selectivity.max() * self.weight) if fleets else None,
        )

    def initial(
        self, recruitment: str | None, runs: int, rng: np.random.Generator, f_ages: tuple[int, int] | None = None
    ) -> InitialState:
        stock = self._stock(runs, f_ages)
        size = np.exp(np.sqrt(np.log1p(self.initial_cv**2)) * rng.standard_normal((runs, 1)))
        model = self._recruitment(recruitment, np.ones(runs))
        spawners = size * self.past_spawners
        history = {"spawners": spawners, "parents": spawners, "catch": np.full((runs, 1), self.last_catch)}
        if self.fleets:
            history["f"] = stock.f(np.ones(runs))[:, None]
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
        stated: dict[str, Any] = {"ricker": self.ricker, "beverton-holt": self.beverton_holt, "regimes": self.regimes}
        stated["constant"] = self.constant
        stated = {key: value for key, value in stated.items() if value}
        name = name or next(iter(stated), "ricker")
        given, text = stated.get(name), f"{name}, as stated."
        if isinstance(given, StatedRegimes):
            present, other = (level * ones for level in given.levels)
            return Regimes(
                text, given.slope * ones, present, other, given.sd * ones, self.year + 1 - given.since, given.lasts
            )
        if isinstance(given, StatedLevel):
            return flat_curve(text, given.recruits * ones, given.sd * ones)
        if given is None:
            raise InputError(
                f"{self.name}: the file states no recruitment '{name}'; it has: {', '.join(stated) or 'none'}"
            )
        last = None if given.last_deviation is None else given.last_deviation * ones
        a, b, sd, rho = (x * ones for x in (given.a, given.b, given.sd, given.rho))
        return StockRecruit(text, "ricker" if name == "ricker" else "beverton-holt", a, b, sd, rho, last)
