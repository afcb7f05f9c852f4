"""`[forecast]` in an assessment file: what goes forward, and the rule that sets the catch. No fit uses it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from baranov.blocks.settings import NonNegative, Number, Settings, Whole
from baranov.spec.schema import FleetName, Text

Years = tuple[Whole, Whole]
Fraction = Annotated[Number, Field(gt=0, lt=1)]


class Averages(Settings):
    """The years whose means are used. Those of biology and selectivity may run to the year after the last."""

    biology_years: Years | None = Field(None, description="Of growth, M and spawning. By default that next year.")
    selectivity_years: Years | None = Field(None, description="Of selectivity and discards. By default the last three.")
    share_years: Years | None = Field(None, description="Of the fleets' shares of F. By default the last three.")
    f_shares: dict[FleetName, NonNegative] = Field(
        {}, description="In their place: F where selectivity is 1, by fleet."
    )

    @model_validator(mode="after")
    def _one_basis(self) -> Self:
        if self.f_shares and (self.share_years or not any(self.f_shares.values())):
            raise ValueError("f_shares takes the place of share_years, and needs a share above 0")
        return self


class Forecast(Averages):
    """`advise --framework us` follows this rule, and so does the target `rule` of `project`."""

    benchmarks: Averages | None = Field(None, description="For reference points. What it leaves out is as above.")
    years: Annotated[Whole, Field(ge=1, le=100)] = Field(10, description="How many to project.")
    spr: Fraction = Field(0.4, description="A target share of unfished spawning per recruit.")
    depletion: Fraction = Field(0.4, description="A target share of the unfished spawning stock.")
    fishing: Literal["spr", "depletion", "msy", "f01", "recent"] | NonNegative = Field(
        "spr", description="What sets the overfishing limit. A number is the sum of the fleets' F."
    )
    ramp: Literal["catch", "f", "none"] = Field("catch", description="What falls in a line as the stock does.")
    ramp_between: tuple[NonNegative, NonNegative] = Field((0.1, 0.4), description="From no fishing to all of it.")
    anchor: Literal["unfished", "virgin", "msy"] = Field(
        "unfished", description="Those are shares of this stock: unfished in the benchmarks or at first, or at MSY."
    )
    buffer: dict[int, NonNegative] = Field({}, description="From each year named, the rule takes this share.")
    buffer_on: Literal["catch", "f"] = "catch"
    catch: dict[int, dict[FleetName, NonNegative]] = Field({}, description="Known weights by year, for every fishery.")
    catch_counts: Literal["dead", "landed"] = Field("dead", description="The fish in those catches.")
    cautions: list[Text] = Field([], description="To print with all advice, such as settings that an import left out.")

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if not self.ramp_between[0] < self.ramp_between[1]:
            raise ValueError("ramp_between: the second share must be above the first")
        return self
