"""The assessment file of the production model. A parameter that is left out comes from the set of priors."""

from typing import Literal, Self

from pydantic import Field, model_validator

from baranov.blocks.priors import Constant
from baranov.blocks.processes import Parameter
from baranov.blocks.settings import NonNegative, Positive, Settings, Share, Whole
from baranov.spec import limits
from baranov.spec.schema import FleetName, Spec

ROLES = (
    "growth_rate", "carrying_capacity", "initial_depletion", "process", "fishing_mortality", "catchability",
    "observation",
)  # fmt: skip


class Spread(Settings):
    sd: Constant | None = Field(None, description="SD of the logs.")
    variance: Constant | None = Field(None, description="In place of `sd`: its square, as BUGS and JABBA have it.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sd is not None and self.variance is not None:
            raise ValueError("give either sd or variance")
        return self


class ProcessError(Spread):
    """Lognormal error in each year's biomass."""

    from_year: Whole | None = Field(None, description="The first biomass with error. By default the second.")


class Index(Spread):
    """An index, or a fleet with effort. Its variance is (se^2 + fixed_sd^2 + sd^2) / weight."""

    catchability: Parameter | None = Field(None, description="Index per unit of biomass, or F per unit of effort.")
    timing: Literal["mean"] | Share = Field("mean", description="The year's mean biomass, or a fraction of the year.")
    fixed_sd: NonNegative = Field(0.0, description="A known part of the error.")
    weight: Positive = Field(1.0, description="Its weight in the sum of squares.")


class ProductionSpec(Spec):
    dynamics: Literal["annual", "continuous"] = Field("annual", description="Continuous time is for Schaefer only.")
    shape: Literal["schaefer", "fox", "pella-tomlinson"] = Field("schaefer", description="The production curve.")
    exponent: Constant | None = Field(None, description="Pella and Tomlinson's m: 2 is Schaefer, and 1 is Fox.")
    growth_rate: Constant | None = Field(None, description="r. Fmsy is r / m.")
    fmsy: Constant | None = Field(None, description="Fmsy, in place of `growth_rate`, which is then Fmsy x m.")
    carrying_capacity: Constant | None = Field(None, description="K.")
    msy: Constant | None = Field(None, description="MSY, in place of whichever of r and K is not given here.")
    initial_depletion: Constant | None = Field(None, description="First-year biomass over K.")
    overshoot_weight: NonNegative = Field(
        0.0, description="The weight of log(B/K), as one more residual, if the first biomass is above K."
    )
    process_error: ProcessError | None = None
    conditioning: Literal["catch", "effort"] = Field("catch", description="Which of the two is taken as exact.")
    catch_sd: Positive = Field(0.05, description="SD of log catch, with process error in continuous time.")
    fishing_mortality: Constant | None = Field(None, description="Each year's F, in the same case.")
    solve: Literal["forwards", "backwards"] = Field(
        "forwards", description="Without process error: backwards is the stable way for a depleted stock."
    )
    likelihood: Literal["lognormal", "log-laplace"] = Field("lognormal", description="Least squares, or least values.")
    shared_error: Spread | None = Field(None, description="One SD for all indices, as ASPIC has it.")
    fleets: dict[FleetName, Index] = Field(min_length=1, max_length=limits.FLEETS, description="The indices, by name.")

    @property
    def latent_f(self) -> bool:
        """Whether each year's F is a parameter, which the catch then informs."""
        return self.dynamics == "continuous" and self.process_error is not None and self.conditioning == "catch"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.dynamics == "continuous" and self.shape != "schaefer":
            raise ValueError('dynamics = "continuous" needs shape = "schaefer"')
        if (self.exponent is None) == (self.shape == "pella-tomlinson"):
            raise ValueError('exponent and shape = "pella-tomlinson" go together: give both or neither')
        if self.fmsy is not None and (self.growth_rate is not None or self.solve == "backwards"):
            raise ValueError('fmsy takes the place of growth_rate, and does not go with solve = "backwards"')
        if self.overshoot_weight and not (self.shared_error and self.likelihood == "lognormal"):
            raise ValueError('overshoot_weight needs shared_error and likelihood = "lognormal"')
        if self.overshoot_weight and self.shared_error and 0 in (self.shared_error.sd, self.shared_error.variance):
            raise ValueError("overshoot_weight needs a shared_error above 0")
        if None not in (self.msy, self.growth_rate if self.fmsy is None else self.fmsy, self.carrying_capacity):
            raise ValueError("msy, growth_rate and carrying_capacity determine each other: give at most two")
        if self.shared_error and any(x.sd is not None or x.variance is not None for x in self.fleets.values()):
            raise ValueError("shared_error takes the place of each fleet's sd or variance: give one or the other")
        if self.solve == "backwards" and (
            self.process_error or self.dynamics == "annual" or self.conditioning == "effort"
        ):
            raise ValueError('solve = "backwards" is for continuous time, exact catch and no process error')
        return self
