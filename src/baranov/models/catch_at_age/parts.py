"""The tables of settings within the assessment file: the processes, and the errors of the observations."""

from typing import Literal, Self

from pydantic import Field, model_validator

from baranov.blocks.age_groups import AgeGroups
from baranov.blocks.priors import Constant
from baranov.blocks.processes import Effect
from baranov.blocks.settings import Positive, Settings, Whole

SD_AGES = "Ages from which a separate SD applies, or named groups of ages."


class Recruitment(Settings):
    """Log recruits are normal about last year's, about one level, or about a curve."""

    process: Literal["random-walk", "year-effects", "ar1", "ricker", "beverton-holt"] = Field(
        "random-walk", description="What sets the median."
    )
    sd: Constant | None = Field(None, description="SD of the log, given the year before.")
    sd_factor: dict[int, Positive] = Field({}, description="From each year named, the fit multiplies `sd` by this.")
    level: Constant | None = Field(
        None, description="The median; for a curve, at a typical spawning biomass, or with `steepness` unfished."
    )
    level_years: list[Whole] = Field([], description="year-effects: years from which a separate level applies.")
    rho: Constant | None = Field(None, description="ar1: correlation between one year and the next.")
    covariates: list[Effect] = Field([], max_length=10, description="Effects on the log of the median.")
    b: Constant | None = Field(None, description="In R = a S exp(-b S), or R = a S / (1 + b S).")
    steepness: Constant | None = Field(
        None, description="Beverton-Holt, in place of `b`. It refers to the biology of the last year of catch."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.steepness is not None and (self.process != "beverton-holt" or self.b is not None):
            raise ValueError('steepness needs process = "beverton-holt", and takes the place of b')
        if self.steepness in (0.2, 1):
            raise ValueError('steepness must lie between 0.2 and 1; for 1, take process = "year-effects"')
        if len({(one.covariate, one.lag) for one in self.covariates}) < len(self.covariates):
            raise ValueError("covariates names one twice, with the same lag")
        if self.level_years and self.process != "year-effects":
            raise ValueError('level_years needs process = "year-effects"')
        if self.rho is not None and self.process != "ar1":
            raise ValueError('rho needs process = "ar1"')
        return self


class Survival(Settings):
    """Lognormal process error in the numbers of every age but the first."""

    sd: Constant | None = Field(None, description="SD of the log.")
    sd_ages: AgeGroups = Field([], description=f"{SD_AGES} A group that names the first age shares the recruits' SD.")
    correlated_over: list[Literal["age", "year"]] = Field([], description="The errors are AR(1) along these.")
    rho_age: Constant | None = Field(None, description="Correlation between neighbouring ages.")
    rho_year: Constant | None = Field(None, description="Correlation between one year and the next, at one age.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for axis, rho in (("age", self.rho_age), ("year", self.rho_year)):
            if rho is not None and axis not in self.correlated_over:
                raise ValueError(f'rho_{axis} needs "{axis}" in correlated_over')
        return self


class FWalk(Settings):
    """Log F at each age is a random walk, in place of F by year times selectivity."""

    sd: Constant | None = Field(None, description="SD of a step.")
    sd_ages: AgeGroups = Field([], description=f"{SD_AGES} Ages that share a walk go by the first of them.")
    rho: Constant | None = Field(None, description="Correlation between the steps of neighbouring ages.")
    correlation: Literal["ar1", "uniform"] = Field("ar1", description="It fades with the gap in age, or does not.")
    ages: tuple[Whole, Whole] | None = Field(None, description="First and last age that is fished. Others have no F.")
    flat_from: Whole | None = Field(None, description="Older ages share this age's F.")
    walk_ages: AgeGroups | None = Field(
        None, description="In place of flat_from: ages from which a separate walk applies, or named groups of ages."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.flat_from is not None and self.walk_ages is not None:
            raise ValueError("give either flat_from or walk_ages")
        return self


class Power(Settings):
    """An exponent, which may differ by age."""

    value: Constant | None = Field(None, description="The exponent.")
    ages: AgeGroups = Field(
        [], description="Ages from which a separate one applies, or named groups of ages. Other ages then have none."
    )


class Correlation(Settings):
    """The correlation among the errors of one year's ages."""

    form: Literal["ar1", "uniform", "unstructured"] = Field(
        "ar1", description="It fades with the gap in age; is the same for all pairs, as a year effect is; or is free."
    )
    rho: Constant | None = Field(
        None, description="That of neighbours; of all pairs; or each pair's, given the ages younger than both."
    )
    ages: AgeGroups = Field([], description="ar1: as sd_ages, for the correlation of each age with the next.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ages and self.form != "ar1":
            raise ValueError('ages needs form = "ar1"')
        return self


class Misreporting(Settings):
    """Cells of the catch that share one multiplier."""

    years: list[Whole] = Field(min_length=1, description="Its years.")
    ages: list[Whole] = Field([], description="Its ages. By default all.")
