"""The settings of a fishery or a survey in an integrated assessment."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from baranov.blocks.parameters.settings import Estimate, Fixed, Varying
from baranov.blocks.selectivity.settings import Discarding, Selectivity
from baranov.blocks.settings import NonNegative, Number, Positive, Settings, Whole


class Weighted(Settings):
    weight: NonNegative = Field(1.0, description="Multiplies the log likelihood. With 0, the data are shown unfitted.")


class Errors(Weighted):
    """The errors of a series, whose table gives their SDs."""

    error: Literal["lognormal", "normal"] = "lognormal"
    df: Positive | None = Field(None, description="With these degrees of freedom, Student's t replaces the normal.")


class Index(Errors):
    """An index. It needs one of `log_catchability`, `catchability` and `analytic`."""

    of: Literal[
        "biomass", "numbers", "effort", "spawning-biomass", "depletion", "recruitment", "recruitment-anomaly",
        "log-recruitment-anomaly", "spawners-with-anomaly",
    ] = Field("biomass", description="Biomass and numbers are those selected and landed.")  # fmt: skip
    log_catchability: Varying | None = None
    catchability: Varying | None = None
    analytic: Literal["median", "mean"] | None = Field(
        None, description="Catchability is worked out at each draw, so that the index is unbiased in this sense."
    )
    power: Varying | None = Field(None, description="The index goes as abundance^(1 + power).")
    intercept: Varying | None = Field(None, description="Added to abundance.")
    extra_sd: Fixed = Field(0.0, description="Added to each SD.")

    @model_validator(mode="after")
    def _one_catchability(self) -> Self:
        if sum(x is not None for x in (self.log_catchability, self.catchability, self.analytic)) != 1:
            raise ValueError("give one of log_catchability, catchability and analytic")
        return self


class Discards(Errors):
    """Observed discards."""

    of: Literal["weight", "numbers", "share"] = Field("weight", description="A share is of the catch, in its unit.")


class Composition(Weighted):
    """How samples of length or age are fitted."""

    density: Literal["multinomial", "dirichlet-multinomial", "saturating-dirichlet-multinomial"] = "multinomial"
    log_theta: Fixed | None = Field(None, description="The log of the Dirichlet's weight: per fish, or in all.")
    size_factor: Positive = Field(1.0, description="Multiplies each sample size.")
    least_size: NonNegative = Field(0.0, description="Smaller sample sizes are then raised to this.")
    added: NonNegative = Field(0.0, description="Added to each observed and fitted proportion, which are rescaled.")
    tails: Number | None = Field(
        None, description="Each tail with no more than this share is pooled into the next bin."
    )
    last_bins: Annotated[Whole, Field(ge=0)] = Field(0, description="So many last bins are pooled into the one before.")
    sexes_pooled: Annotated[Whole, Field(ge=0)] = Field(0, description="In so many first bins, males count as females.")

    @model_validator(mode="after")
    def _theta(self) -> Self:
        if (self.density == "multinomial") != (self.log_theta is None):
            raise ValueError("log_theta goes with a Dirichlet-multinomial, which needs it")
        return self


class MeanSize(Weighted):
    """Observed mean lengths or weights, with normal errors."""

    df: Positive | None = Field(None, description="With these degrees of freedom, Student's t replaces the normal.")


class SizeAtAge(Weighted):
    """Observed mean lengths or weights at age."""

    size_factor: Positive = Field(1.0, description="Multiplies each number of fish.")


class Catch(Weighted):
    """A fishery's landings."""

    unit: Literal["weight", "numbers"] = "weight"
    fishing_mortality: Estimate | None = Field(
        None, description="The prior of F in each year with a catch, which is then fitted and not taken exactly."
    )
    initial_f: Fixed | None = Field(None, description="F in the equilibrium before the first year.")
    initial_catch: Positive | None = Field(None, description="The observed catch of that equilibrium.")
    initial_sd: Positive = Field(0.1, description="The SD of its log.")
    initial_weight: NonNegative = 1.0


class Fleet(Settings):
    """A fishery, if it has `catch`, or else a survey."""

    catch: Catch | None = None
    month: Annotated[Number, Field(ge=1, lt=13)] | None = Field(
        None, description="Of rows that give none; 7 is mid-year. Without it, they are averages over the year."
    )
    length_selectivity: Selectivity | None = None
    age_selectivity: Selectivity | None = Field(None, description="The two multiply. One that is left out is 1.")
    discarding: Discarding | None = None
    index: Index | None = None
    discards: Discards = Discards()
    lengths: Composition = Composition()
    ages: Composition = Composition()
    mean_size: MeanSize = MeanSize()
    size_at_age: SizeAtAge = SizeAtAge()
