"""The assessment file of the length model. A parameter that is left out comes from the set of priors."""

from typing import Literal, Self

from pydantic import Field, model_validator

from baranov.blocks.priors import Constant
from baranov.blocks.processes import Parameter
from baranov.blocks.settings import NonNegative, Positive, Settings, Share, Whole
from baranov.spec.schema import FleetName, Spec

ROLES = (
    "natural_mortality", "recruitment", "initial_f", "initial_deviation", "first_length", "last_length", "growth_k",
    "length_sd", "length_sd_slope", "movement_rate", "movement_age_slope", "regional_factor", "selectivity_step",
    "selectivity_increment", "catchability", "seasonal_catchability", "dirichlet_weight",
)  # fmt: skip


class Growth(Settings):
    """A von Bertalanffy curve through the mean lengths of the first and last age classes."""

    first_length: Constant | None = Field(None, description="Mean length at recruitment.")
    last_length: Constant | None = Field(None, description="Mean length of the last age class, in that month.")
    k: Constant | None = Field(None, description="The growth coefficient, per year.")
    sd: Constant | None = Field(None, description="SD of length, half way between those lengths.")
    sd_slope: Constant | None = Field(None, description="The log of the SD rises by twice this between them.")
    density_dependence: Constant = Field(0.0, description="g: below 0, strong year classes look younger.")
    seasonal: Constant = Field(0.0, description="Each of the sine and cosine terms in the rate of growth.")


class Movement(Settings):
    """The rate at age is rate x exp(age_slope x sign(k) |k|^age_power), with k from -1 to 1 over the ages."""

    rate: Constant | None = Field(None, description="Diffusion per year at the middle age.")
    age_slope: Constant | None = Field(None, description="Its change with age.")
    age_power: Constant = Field(1.0, description="The shape of that change.")
    leaving: Constant | list[Positive] | None = Field(None, description="Each later region's rate over the first's.")
    neighbours: list[tuple[str, str]] | None = Field(None, description="Pairs that touch. By default, a row.")
    between_regions: bool = Field(True, description="If false, fish stay in the region in which they recruit.")


class Selectivity(Settings):
    """A curve that fleets can share."""

    shape: Literal["by-age", "rising"] = Field("by-age", description="Free and averaged over length, or never falling.")
    values: list[NonNegative] | None = Field(None, description="Known coefficients at each age, or rises at each knot.")
    knots: list[Positive] | None = Field(None, description="rising: the lengths at which it can rise. By default 10.")
    tied_at: Positive | None = Field(None, description="rising: it is 1 at this length. By default its mean is 1.")


class Fleet(Settings):
    """A fishery takes catch; a survey gives an index. Either may have length samples."""

    kind: Literal["fishery", "survey"] = Field("fishery", description="Whether it takes fish.")
    region: str | None = Field(None, description="Where it fishes. By default the first region.")
    measures: Literal["numbers", "weight"] = Field("numbers", description="What its catch or index counts.")
    selectivity: str | None = Field(None, description="The name of its curve. By default it has its own, by age.")
    catchability: Parameter | None = Field(None, description="F per unit of effort, or index per fish.")
    catchability_of: str | None = Field(None, description="A fleet whose catchability it shares.")
    seasonal: bool = Field(False, description="Whether its catchability has a yearly cycle.")
    effort_sd: Positive = Field(0.224, description="Scale of the log effort deviations, or SD of a log index.")
    no_effort_sd: Positive = Field(1.0, description="The same where effort is missing, and taken as its mean.")
    catch_sd: Positive = Field(0.05, description="SD of the log catch.")


class Bins(Settings):
    first: NonNegative = Field(description="Lower edge of the first bin.")
    width: Positive = Field(description="Width of every bin.")
    count: Whole = Field(ge=3, le=1000, description="Number of bins.")


class Weight(Settings):
    """Weight = a length^b."""

    a: Positive
    b: Positive


class LengthSpec(Spec):
    age_classes: Whole = Field(ge=3, le=200, description="Their number. The last is a plus group.")
    first_age: Whole = Field(1, ge=0, description="The age of the first class.")
    recruitment_month: Whole = Field(1, ge=1, le=12, description="Years begin then, and are named by their start.")
    regions: list[FleetName] = Field(["all"], min_length=1, description="Their names.")
    recruit_shares: list[Share] | None = Field(None, description="Each region's share. By default estimated.")
    natural_mortality: Parameter | None = Field(None, description="M; with a table of M, a factor on that table.")
    mortality_by_age_sd: Constant = Field(0.0, description="SD of a random walk of log M over the ages.")
    recruitment: Parameter | None = Field(None, description="Numbers in the first age class, in each year.")
    initial_f: Constant | None = Field(None, description="The first year is near equilibrium with this mean F.")
    initial_deviation_sd: Constant | None = Field(None, description="SD of each age's log departure from that.")
    likelihood: Literal["robust", "multinomial", "dirichlet-multinomial"] = Field("robust", description="For lengths.")
    max_sample_size: Positive = Field(1000.0, description="Larger samples count as this many fish.")
    mean_f_ages: tuple[Whole, Whole] = Field(description="First and last age of the reported mean F.")
    age_groups: list[tuple[Whole, Whole]] = Field([], description="Ranges of ages whose exploitation rate is reported.")
    maturity: list[Share] = Field(description="Share mature in each age class.")
    length_unit: str = Field("cm", description="Unit of all lengths.")
    weight: Weight
    bins: Bins
    growth: Growth = Growth()
    movement: Movement = Movement()
    selectivity: dict[FleetName, Selectivity] = Field({}, description="Curves, by name.")
    fleets: dict[FleetName, Fleet] = Field(min_length=1, description="The fisheries and surveys, by name.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        n, last = len(self.regions), self.first_age + self.age_classes - 1
        lists = {
            "maturity": (self.maturity, self.age_classes),
            "recruit_shares": (self.recruit_shares, n),
            "movement.leaving": (self.movement.leaving, n - 1),
        }
        for key, (values, count) in lists.items():
            if isinstance(values, list) and len(values) != count:
                raise ValueError(f"{key}: needs {count} values")
        if len(set(self.regions)) < n or not any(self.recruit_shares or [1]):
            raise ValueError("regions must have different names, and some must get recruits")
        if not all(self.first_age <= low <= high <= last for low, high in (self.mean_f_ages, *self.age_groups)):
            raise ValueError(f"mean_f_ages and age_groups must lie in order within {self.first_age} to {last}")
        if not {name for pair in self.movement.neighbours or () for name in pair} <= set(self.regions):
            raise ValueError("movement.neighbours: must name regions")
        owners = [name for name, fleet in self.fleets.items() if fleet.catchability_of is None]
        choices = {"region": self.regions, "selectivity": list(self.selectivity), "catchability_of": owners}
        for name, fleet in self.fleets.items():
            for key, valid in choices.items():
                if getattr(fleet, key) not in (None, *valid):
                    raise ValueError(f"fleets.{name}.{key}: must be one of: {', '.join(valid) or 'none'}")
        return self
