"""The assessment file of the catch-at-age model. A parameter that is left out comes from the set of priors."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from baranov.blocks import latent_biology
from baranov.blocks.age_groups import AgeGroups
from baranov.blocks.latent_biology import LatentBiology
from baranov.blocks.priors import Constant
from baranov.blocks.processes import Parameter
from baranov.blocks.selectivity import by_age
from baranov.blocks.selectivity.by_age import Selectivity
from baranov.blocks.settings import Positive, Settings, Share, Whole
from baranov.models.age_tables import Zeros
from baranov.models.catch_at_age.parts import SD_AGES, Correlation, FWalk, Misreporting, Power, Recruitment, Survival
from baranov.spec import limits
from baranov.spec.schema import FleetName, Spec

ROLES = (
    "natural_mortality", "initial_numbers", "recruitment", "stock_recruit_b", "survival", "fishing_mortality",
    "f_walk", "catchability", "catch_multiplier", "observation", "dirichlet_weight", "logistic_normal",
    "catchability_power", "variance_power", "partial_correlation", *by_age.ROLES,
    *latent_biology.ROLES,
)  # fmt: skip


class Fleet(Settings):
    """What fisheries and surveys share."""

    selectivity: Selectivity | None = Field(None, description="One shape, or a list of blocks. By age by default.")
    catchability: Parameter | None = Field(None, description="Index per fish; for a fishery, F per unit of effort.")
    likelihood: Literal["lognormal", "multinomial", "dirichlet-multinomial", "logistic-normal"] = Field(
        "lognormal", description="Lognormal numbers at age, or else a lognormal total with this for the ages."
    )
    sd: Constant | None = Field(None, description="SD of the logs. Adds to a table's CVs, and is then 0 by default.")
    sd_ages: AgeGroups = Field([], description=SD_AGES)
    sd_spread: Positive | None = Field(None, description="Each age has its own log SD, this far from its group's.")
    variance_power: Power | None = Field(None, description="The variance at age goes as this power of the mean.")
    correlation: Correlation | None = Field(None, description="Of the errors of lognormal ages within a year.")
    degrees_of_freedom: Annotated[Positive, Field(gt=2, le=1000)] | None = Field(
        None, description="The logs have the heavy tails of Student's t, and `sd` is its scale."
    )
    sample_size: Positive | None = Field(None, description="Effective size of an age sample, where no table gives it.")
    dispersion: Constant | None = Field(None, description="The Dirichlet's weight, or the logistic normal's SD.")
    zeros: Zeros = "drop"
    zero_ages: tuple[Whole, Whole] | None = Field(None, description="First and last age whose zeros are replaced.")

    @model_validator(mode="after")
    def _require_anchor(self) -> Self:
        if any(x.fixed and not (any(x.fixed.values()) or x.priors) for x in self.selectivity or ()):
            raise ValueError("selectivity.fixed needs an age above 0, or nothing tells selectivity from its level")
        if self.likelihood != "lognormal" and (self.correlation or self.variance_power or self.sd_spread):
            raise ValueError("correlation, variance_power and sd_spread are for lognormal ages")
        if self.zero_ages and self.zeros == "drop":
            raise ValueError("zero_ages needs a number for zeros")
        if self.correlation and self.degrees_of_freedom:
            raise ValueError("give either correlation or degrees_of_freedom")
        return self


class Fishery(Fleet):
    kind: Literal["fishery"] = Field("fishery", description="A fleet that takes catch.")
    fishing_mortality: Parameter | None = Field(None, description="F in each year; with f_walk, in the first.")
    f_walk: FWalk | None = None
    multiplier_years: list[Whole] = Field([], description="Years whose true catch is the reported one x a multiplier.")
    multiplier_groups: list[Misreporting] = Field([], description="In their place: cells that share a multiplier.")
    multiplier: Constant | None = Field(None, description="That multiplier, separately in each year or group.")
    effort_sd: Constant | None = Field(None, description="SD of log effort.")
    effort_sd_ratio: Positive | None = Field(None, description="In place of effort_sd: its ratio to `sd`.")
    total_sd: Constant | None = Field(
        None, description="With lognormal ages: fit catch_total in the years without ages, with this SD of the log."
    )
    ages: tuple[Whole, Whole] | None = Field(
        None, description="First and last age that its tables count. It still kills the others that it selects."
    )
    release_mortality: Share | None = Field(
        None, description="Share of released fish that die. Its tables of catch then hold only the fish that are kept."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.f_walk and self.selectivity:
            raise ValueError("give either f_walk or selectivity")
        if self.multiplier_years and self.multiplier_groups:
            raise ValueError("give either multiplier_years or multiplier_groups")
        if self.total_sd is not None and self.likelihood != "lognormal":
            raise ValueError(f"total_sd is for lognormal ages; with {self.likelihood} ages, the total's SD is sd")
        return self


class Survey(Fleet):
    kind: Literal["survey"] = Field("survey", description="A fleet that gives an index.")
    measures: Literal["numbers", "biomass", "spawners", "catch", "fishable"] = Field(
        "numbers",
        description="What its total counts. `fishable` is mid-year biomass x each age's share of the summed F.",
    )
    catchability_ages: AgeGroups | None = Field(
        None, description="In place of selectivity: ages from which a separate q applies, or named groups of ages."
    )
    power: Power | None = Field(None, description="The index goes as this power of what it measures.")
    composition_of: Literal["numbers", "biomass"] = Field("numbers", description="What its age shares are of.")
    timing: Share | None = Field(None, description="When it runs, as a fraction of the year.")
    mean_over_year: bool = Field(False, description="It sees the year's mean numbers, in place of those at `timing`.")
    ages: tuple[Whole, Whole] | None = Field(None, description="First and last age. By default those of its data.")
    plus_group: bool = Field(False, description="Its last age includes all older fish.")
    selectivity_of: str | None = Field(None, description="A fishery whose selectivity it shares.")

    @property
    def has_timing(self) -> bool:
        """Whether its total depends on when it runs."""
        return self.measures in ("numbers", "biomass")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.catchability_ages is not None and (self.selectivity or self.selectivity_of):
            raise ValueError("give either catchability_ages or a selectivity")
        return self


def _kind(fleet: Any) -> str:
    return f"<{fleet.get('kind') if isinstance(fleet, dict) else None}>"


AnyFleet = Annotated[
    Annotated[Fishery, Tag("<fishery>")] | Annotated[Survey, Tag("<survey>")],
    Discriminator(_kind, custom_error_type="kind", custom_error_message='needs kind = "fishery" or kind = "survey"'),
]


class CatchAtAgeSpec(Spec):
    natural_mortality: Parameter | None = Field(None, description="M; with a table of M, a factor on that table.")
    plus_group: bool = Field(True, description="The last age includes all older fish.")
    mean_f_ages: tuple[Whole, Whole] = Field(description="First and last age of the reported mean F.")
    initial_numbers: Constant | None = Field(None, description="Numbers at each age in the first year.")
    initial_numbers_at: dict[int, Constant] = Field(
        {}, description="Ages with a first-year value or prior of their own."
    )
    recruitment: Recruitment = Recruitment()
    survival: Survival | None = None
    biology: dict[Literal["stock_weight", "catch_weight", "maturity"], LatentBiology] = Field(
        {}, description="The tables whose true values are latent processes."
    )
    fleets: dict[FleetName, AnyFleet] = Field(
        max_length=limits.FLEETS, description="The fisheries and surveys, by name."
    )

    @property
    def fisheries(self) -> dict[str, Fishery]:
        return {name: fleet for name, fleet in sorted(self.fleets.items()) if isinstance(fleet, Fishery)}

    @property
    def surveys(self) -> dict[str, Survey]:
        return {name: fleet for name, fleet in sorted(self.fleets.items()) if isinstance(fleet, Survey)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.fisheries:
            raise ValueError("fleets: there must be at least one fishery")
        releases = any(fleet.release_mortality is not None for fleet in self.fisheries.values())
        if "catch_weight" in self.biology and (len(self.fisheries) > 1 or releases or "catch_weight" not in self.data):
            raise ValueError("biology.catch_weight: needs data.catch_weight, and one fishery that releases no fish")
        for name, survey in self.surveys.items():
            if survey.selectivity_of and (survey.selectivity or survey.selectivity_of not in self.fisheries):
                raise ValueError(f"fleets.{name}.selectivity_of: must name a fishery, in place of a selectivity")
        return self
