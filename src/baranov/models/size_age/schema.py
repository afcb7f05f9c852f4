"""The assessment file of the size-age model. A parameter that is left out comes from the set of priors."""

from typing import Literal, Self

from pydantic import Field, model_validator

from baranov.blocks.priors import Constant
from baranov.blocks.processes import Parameter
from baranov.blocks.settings import NonNegative, Number, Positive, Settings, Whole
from baranov.spec import limits
from baranov.spec.schema import FleetName, Spec, Text

ROLES = (
    "natural_mortality", "recruitment", "initial_numbers", "fishing_mortality", "error_scale",
    "recruit_length", "growth_increment", "growth_trend", "growth_slope", "initial_growth_increment",
    "initial_growth_slope", "length_sd", "length_sd_slope", "commercial_catchability", "survey_catchability",
    "full_length", "selectivity_width", "selectivity_deviation",
)  # fmt: skip


class Growth(Settings):
    """Median length follows m' = increment + reference_length (1 - slope) + slope m."""

    reference_length: Positive = Field(100.0, description="Length at which the increments are stated.")
    recruit_length: Parameter | None = Field(None, description="Median length at the first age.")
    increment: Parameter | None = Field(None, description="A year's growth of a fish of the reference length.")
    trend_degree: Whole = Field(3, ge=0, le=10, description="Degree of a polynomial in time added to `increment`.")
    trend: Constant | None = Field(None, description="Each Legendre coefficient of that polynomial.")
    slope: Constant | None = Field(None, description="The paper's beta.")
    initial_increment: Constant | None = Field(None, description="`increment` between the first year's ages.")
    initial_slope: Constant | None = Field(None, description="`slope` between the first year's ages.")
    length_sd: Constant | None = Field(None, description="c in the SD of log length, c + d mu.")
    length_sd_slope: Constant | None = Field(None, description="d in the same.")


class SizeSelectivity(Settings):
    """Selectivity rises as half a normal curve in log length."""

    full_length: Parameter | None = Field(None, description="Length at full selection.")
    width: Parameter | None = Field(None, description="Variance of the curve, in log length.")


class Commercial(SizeSelectivity):
    """The directed fishery."""

    catchability: Parameter | None = Field(None, description="Fishing mortality per unit of effort.")
    fishing_mortality: Parameter | None = Field(None, description="F of fully selected fish, in each year.")
    size_limit: Positive | None = Field(None, description="Smaller fish are released, and survive.")
    deviations_to_age: Whole = Field(0, description="Selectivity has yearly deviations up to this age.")
    deviation_sd: Constant | None = Field(None, description="Their standard deviation, on the log scale.")


class Gear(SizeSelectivity):
    """A gear that the survey used from `first_year` until the next gear came in."""

    first_year: Whole = Field(description="The first year of this gear.")
    power: Positive = Field(1.0, description="Its catchability of fully selected fish, relative to the others.")
    index_factor: Positive = Field(1.0, description="What its catch rates were multiplied by in the table.")


class Comparison(Settings):
    """An experiment that fished two gears side by side."""

    year: Whole = Field(description="The year of the experiment.")
    ratio: tuple[str, str] = Field(description="The table holds the first gear's catch over the second's.")


class Survey(Settings):
    """The survey. A walk in a gear's selectivity steps from one survey to the next."""

    catchability: Parameter | None = Field(None, description="Catch rate per selected fish.")
    gears: dict[FleetName, Gear] = Field(min_length=1, max_length=limits.FLEETS, description="The gears, by name.")
    comparison: Comparison | None = None
    constant_at_age_sd: Positive | None = Field(
        None, description="SD of a penalty on any change of selectivity at age between surveys with one gear."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({gear.first_year for gear in self.gears.values()}) < len(self.gears):
            raise ValueError("two gears have the same first_year")
        for name in self.comparison.ratio if self.comparison else ():
            if name not in self.gears:
                raise ValueError(f"comparison.ratio: '{name}' is not among the gears")
        return self


class Fleets(Settings):
    commercial: Commercial = Commercial()
    survey: Survey


class Weights(Settings):
    """Each residual has SD error_scale x its standard error / sqrt(weight). A weight of 0 drops the table."""

    given_as: Literal["lambda", "sd"] = Field("lambda", description="With `sd`, values are 1 / sqrt(weight).")
    catch_at_age: NonNegative = 1.0
    effort: NonNegative = 1.0
    catch_log_length_mean: NonNegative = 1.0
    catch_log_length_var: NonNegative = 1.0
    survey_cpue: NonNegative = 1.0
    survey_age_composition: NonNegative = 1.0
    survey_log_length_mean: NonNegative = 1.0
    survey_log_length_var: NonNegative = 1.0
    hook_ratio: NonNegative = 1.0


class Maturity(Settings):
    """A logistic curve in age."""

    age50: Number = Field(description="Age at which half are mature.")
    slope: Positive = Field(description="Slope on the logit scale.")


class SizeAgeSpec(Spec):
    natural_mortality: Parameter | None = Field(None, description="M, the same at all ages.")
    recruitment: Parameter | None = Field(None, description="Numbers at the first age, in each year.")
    initial_numbers: Constant | None = Field(None, description="Numbers at each older age in the first year.")
    error_scale: Constant | None = Field(None, description="The paper's common sigma.")
    first_reported_age: Whole = Field(description="Biomass counts this age and older; recruitment is this age.")
    mean_f_ages: tuple[Whole, Whole] = Field(description="First and last age of the reported mean F.")
    plus_group_penalty: bool = Field(True, description="Hold the selectivity of the plus group near 1.")
    plus_group_penalty_sd: Positive = Field(0.003, description="SD of that penalty.")
    length_unit: Text = Field("cm", description="Unit of all lengths.")
    maturity: Maturity
    growth: Growth = Growth()
    fleets: Fleets
    weights: Weights = Weights()
