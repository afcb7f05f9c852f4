"""The settings of an integrated assessment: the stock. Those of its fleets are in `fleet_schema.py`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from baranov.blocks.parameters.settings import Fixed, Span, Varying
from baranov.blocks.settings import NonNegative, Number, Positive, Settings, Whole
from baranov.models.integrated.fleet_schema import Fleet
from baranov.models.integrated.forecast_schema import Forecast
from baranov.spec import limits
from baranov.spec.schema import FleetName, Spec, Text

ROLES: tuple[str, ...] = ()
Phase = Annotated[Whole, Field(ge=1)]


class Life(Settings):
    """One sex's mortality and size. Males take what they leave out from the females."""

    natural_mortality: Varying | list[Varying] | None = Field(
        None, description="One value, or one for each of `mortality.ages`, or else for every age."
    )
    young_length: Varying | None = Field(None, description="Mean length at `growth.young_age`.")
    old_length: Varying | None = Field(None, description="Mean length at `growth.old_age`, or else the asymptote.")
    k: Varying | None = Field(None, description="The growth coefficient; under cessation, the greatest rate of growth.")
    shape: Varying | None = Field(None, description="Richards's exponent, or the steepness of cessation.")
    young_spread: Varying | None = Field(None, description="The CV or SD of length at the young age.")
    old_spread: Varying | None = Field(None, description="The same, at the old age.")
    weight_scale: Varying | None = Field(None, description="Weight = scale x length^power.")
    weight_power: Varying | None = None


class Mortality(Settings):
    """How natural mortality goes with age."""

    ages: list[Number] | None = Field(None, description="M is a straight line between its values at these ages.")
    lorenzen_ages: Span | None = Field(None, description="M goes inversely with length, and has its value over these.")


class Growth(Settings):
    """The form of growth, and the bins of length in which the stock is kept."""

    curve: Literal["von-bertalanffy", "richards", "cessation"] = "von-bertalanffy"
    lengths: list[NonNegative] = Field(min_length=2, max_length=limits.BINS, description="The bins' lower edges.")
    young_age: NonNegative = Field(description="Younger fish grow in a straight line from the first edge at age 0.")
    old_age: Positive | None = None
    spread: Literal["cv-by-length", "cv-by-age", "sd-by-length", "sd-by-age"] = Field(
        "cv-by-length", description="What the spreads are, and along what they change in a straight line."
    )
    added_sd: NonNegative = Field(0.0, description="Added to every SD of length.")
    plus_group: Literal["none", "linear"] | Positive = Field(
        "none", description="The plus group's growth past its first age: none, linear, or the Z that weighs its ages."
    )
    plus_group_follows_numbers: bool = Field(
        False, description="Where growth varies in time, the plus group's length is the mean of its old and new fish."
    )
    keys_per_year: Annotated[Whole, Field(ge=2, le=24, multiple_of=2)] = Field(
        2,
        description="A sample has the age-length key of the start of its part of the year.",
    )


class Maturity(Settings):
    """A logistic curve, or a value for each age or bin of length."""

    by: Literal["length", "age"] = "length"
    half: Varying | None = Field(None, description="The size at 50%.")
    slope: Varying | None = Field(None, description="The rise of the logit for each unit of size.")
    values: list[NonNegative] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if not (self.half is None) == (self.slope is None) == (self.values is not None):
            raise ValueError("give either half and slope, or values")
        return self


class Fecundity(Settings):
    """Eggs from a fish of length L and weight W."""

    form: Literal["W(a+bW)", "aL^b", "aW^b", "a+bL", "a+bW"]
    a: Varying
    b: Varying


class Spawning(Settings):
    """What females add to the spawning stock on 1 January, unless the table `spawning_output` gives it."""

    maturity: Maturity | None = None
    first_age: Annotated[Whole, Field(ge=0)] = Field(1, description="No younger fish is mature.")
    fecundity: Fecundity | None = Field(None, description="By default, a fish's weight.")
    female_share: Fixed = Field(0.5, description="Of the recruits.")
    females_only: bool = Field(False, description="With one sex: count only that share of the stock as spawners.")
    unit: Text | None = Field(None, description="Of spawning output, if it is not biomass.")


class Era(Settings):
    """Years whose recruitment has a deviation. Those before the first year shape the first numbers at age."""

    years: Span
    phase: Phase = 1
    weight: Positive = Field(1.0, description="Divides the variance of the deviations, up to the last year.")
    sum_to_zero: bool = Field(False, description="At the mode only.")
    values: list[Number] | None = Field(None, description="Known deviations, which have no bias adjustment.")

    @model_validator(mode="after")
    def _one_a_year(self) -> Self:
        if self.values is not None and len(self.values) != self.years[1] - self.years[0] + 1:
            raise ValueError("values needs one for each year")
        return self


class BiasRamp(Settings):
    """At the mode only: the share of sd^2 / 2 that is taken off log recruitment, in straight lines between years."""

    years: list[Number] = Field(min_length=1)
    shares: list[Number]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.years) != len(self.shares) or sorted(self.years) != self.years:
            raise ValueError("the years must not fall, and each needs one share")
        return self


class Recruitment(Settings):
    """Recruits at age 0. The curve gives their mean."""

    curve: Literal["beverton-holt", "ricker", "survival", "constant"] = "beverton-holt"
    log_r0: Varying = Field(description="The log of unfished recruitment.")
    steepness: Varying | None = Field(None, description="Under `survival`, the share of early Z due to density.")
    shape: Varying | None = Field(None, description="Under `survival`, the exponent of depletion (Taylor et al. 2013).")
    sd: Fixed = Field(description="Of the deviations of log recruitment.")
    regime: Varying = Field(
        0.0, description="Added to log recruitment. The year before the first is the equilibrium's."
    )
    regime_weight: NonNegative = Field(1.0, description="Of the penalty on the equilibrium's regime.")
    curve_at_start: bool = Field(False, description="The fished equilibrium has the curve's recruits, and not R0.")
    added_spawners: NonNegative = Field(0.0, description="Added to the spawning stock in the curve.")
    early: Era | None = None
    main: Era | None = None
    late: Era | None = Field(None, description="Up to the year after the last.")
    bias_ramp: BiasRamp | None = Field(None, description="Without it, the mode has the full adjustment too.")


class TypicalF(Settings):
    """A normal penalty on log F in one year."""

    year: Whole
    value: Positive
    sd: Positive = 1.0


class Fishing(Settings):
    """How the catches are taken."""

    timing: Literal["continuous", "mid-year"] = Field("continuous", description="Baranov's equation, or Pope's.")
    steps: Annotated[Whole, Field(ge=1, le=20)] = Field(4, description="Of the search for the F that takes the catch.")
    max_f: Positive = Field(3.0, description="A soft limit on a fleet's F; at mid-year, on the share taken of any age.")
    catch_padding: NonNegative = Field(0.0, description="This share of the catch is added to it and to its fit.")
    typical_f: TypicalF | None = None


class AgeingError(Settings):
    """The mean and SD of the age that is read, from their values at `first_age` and at the plus group."""

    first_age: Fixed = Field(description="Younger fish are read without bias, with an SD in proportion to their age.")
    young_bias: Fixed = 0.0
    old_bias: Fixed = 0.0
    bias_bend: Number = Field(0.0, description="0 is a straight line.")
    young_sd: Fixed
    old_sd: Fixed
    sd_bend: Number = 0.0


class IntegratedSpec(Spec):
    """A stock by sex and age, fitted to catches, indices, lengths and ages (Methot & Wetzel 2013)."""

    years: Span = Field(description="The first and last year of fishing. The stock runs on to the start of the next.")
    plus_group: Annotated[Whole, Field(ge=2, lt=limits.AGES)] = Field(description="The oldest age. The youngest is 0.")
    length_bins: list[NonNegative] = Field([], max_length=limits.BINS, description="Lower edges, in samples of length.")
    age_bins: list[Whole] = Field([], description="The youngest age of each bin, in samples of age.")
    length_unit: Text = "cm"
    biomass_from_age: Annotated[Whole, Field(ge=0)] = Field(1, description="The youngest age in reported biomass.")
    mean_f_ages: Span | None = Field(None, description="Of reported F, and `typical_f`. By default the middle age.")
    soft_bounds: NonNegative = Field(
        0.0,
        description="At the mode only: the weight of a penalty that keeps selectivity's parameters off their bounds.",
    )
    weak_priors: list[str] = Field([], description="Parameters whose flat priors give way to weak normal ones.")
    shared: dict[FleetName, Varying] = Field({}, description="Parameters that several settings use, by these names.")
    sexes: dict[Literal["both", "female", "male"], Life] = Field(description="`both`, or `female` and `male`.")
    mortality: Mortality = Mortality()
    growth: Growth | None = Field(None, description="Not needed with tables of weights, and no data on length.")
    spawning: Spawning = Spawning()
    recruitment: Recruitment
    fishing: Fishing = Fishing()
    forecast: Forecast | None = None
    ageing_errors: dict[FleetName, AgeingError] = Field({}, description="Beside those of the table `ageing_error`.")
    fleets: dict[FleetName, Fleet] = Field(min_length=1, max_length=limits.FLEETS)

    def caveats(self) -> list[str]:
        weak = f"WEAK PRIORS replace the file's own for {', '.join(self.weak_priors)}."
        return [*super().caveats(), *([weak] if self.weak_priors else [])]

    @property
    def f_ages(self) -> tuple[int, int]:
        return self.mean_f_ages or (self.plus_group // 2, self.plus_group // 2)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if set(self.sexes) not in ({"both"}, {"female", "male"}):
            raise ValueError("sexes: give `both`, or `female` and `male`")
        if not 1 <= self.years[1] - self.years[0] < limits.YEARS or self.years[1] >= limits.LAST_YEAR:
            raise ValueError(f"years: needs from 2 to {limits.YEARS:,} years, before {limits.LAST_YEAR}")
        lengths = self.growth.lengths if self.growth else []
        edges: dict[str, list[Any]] = {"length_bins": self.length_bins, "age_bins": self.age_bins}
        for key, bins in (edges | {"growth.lengths": lengths}).items():
            if sorted(set(bins)) != bins:
                raise ValueError(f"{key}: each must be above the last")
        named = {"biomass_from_age": [self.biomass_from_age], "mean_f_ages": self.mean_f_ages or ()}
        for key, ages in (named | {"mortality.lorenzen_ages": self.mortality.lorenzen_ages or ()}).items():
            if not all(0 <= age <= self.plus_group for age in ages):
                raise ValueError(f"{key}: ages run from 0 to {self.plus_group}")
        return self
