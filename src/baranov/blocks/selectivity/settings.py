"""Selectivity and retention as curves over length or age, whose every parameter may vary in time.

A size is the middle of a bin of length, or an age.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from baranov.blocks.parameters.settings import Fixed, Interval, Span, Varying
from baranov.blocks.settings import Number, Settings, Whole

Sex = Literal["female", "male"]


class SexRatio(Settings):
    """The log of one sex's selectivity over the other's, along two straight lines. The pair then peaks at 1."""

    sex: Sex = "male"
    bend: Number = Field(description="The size at which the lines meet.")
    first: Varying = Field(description="At the smallest size.")
    at_bend: Varying
    last: Varying = Field(description="At the largest size.")


class Surface(Settings):
    """Deviations of log selectivity by year and size, which may be correlated along both (Xu et al. 2019)."""

    years: Span
    sizes: Interval = Field(description="The least and greatest size with deviations.")
    sd: list[Fixed] = Field(min_length=1, description="For each size in turn; the last serves the rest.")
    rho_year: Number = Field(0.0, gt=-1, lt=1)
    rho_size: Number = Field(0.0, gt=-1, lt=1)
    before: Literal["none", "first", "mean"] = Field("none", description="The deviations of earlier years.")
    after: Literal["none", "last", "mean"] = Field("none", description="Those of later years.")
    phase: Annotated[Whole, Field(ge=1)] = 1


class Shape(Settings):
    within: Interval | None = Field(None, description="Selectivity is 0 outside these sizes.")
    sex_ratio: SexRatio | None = None
    deviations: Surface | None = None


class Flat(Shape):
    """1 at every size."""

    shape: Literal["flat"]


class Mirror(Shape):
    """Another fleet's curve."""

    shape: Literal["mirror"]
    fleet: str


class LogisticOffset(Settings):
    """What is added for one sex, and its greatest selectivity."""

    sex: Sex = "male"
    inflection: Varying = 0.0
    width: Varying = 0.0
    apex: Varying = 1.0


class Logistic(Shape):
    """Rises to 1."""

    shape: Literal["logistic"]
    inflection: Varying = Field(description="The size at 50%.")
    width: Varying = Field(description="From there to the size at 95%.")
    offset: LogisticOffset | None = None


class DoubleNormalOffset(Settings):
    """What is added for one sex, and its greatest selectivity."""

    sex: Sex = "male"
    peak: Varying = 0.0
    ascending: Varying = 0.0
    descending: Varying = 0.0
    final: Varying = 0.0
    apex: Varying = 1.0


class DoubleNormal(Shape):
    """A normal curve up to a plateau, and another down from it, smoothly joined (Methot & Wetzel 2013)."""

    shape: Literal["double-normal"]
    peak: Varying = Field(description="The size at which the plateau starts.")
    top: Varying = Field(description="The logit of the plateau's width, as a share of the sizes beyond the peak.")
    ascending: Varying = Field(description="The log of twice the variance of the rising limb.")
    descending: Varying = Field(description="The same, of the falling limb.")
    initial: Varying | None = Field(None, description="The logit of selectivity at the first size, if it is pinned.")
    final: Varying | None = Field(None, description="The same, at the last size.")
    first_size: Number | None = Field(None, description="That first size. Below it the curve falls as size squared.")
    least_size: Number | None = Field(None, description="Smaller fish have a selectivity of one in a million.")
    level_from: Number | None = Field(None, description="Larger fish have the selectivity of this size.")
    offset: DoubleNormalOffset | None = None
    final_follows_apex: bool = Field(False, description="Whether the offset's apex multiplies the final selectivity.")


class DoubleLogistic(Shape):
    """A rising logistic curve times a falling one, scaled to peak at 1."""

    shape: Literal["double-logistic"]
    rise: Varying = Field(description="The size at which the first is 50%.")
    rise_slope: Varying
    fall: Varying = Field(description="The size at which the second is 50%.")
    fall_slope: Varying
    fall_from_rise: bool = Field(False, description="Whether `fall` is counted from `rise`.")
    least_size: Number | None = Field(None, description="Smaller fish have a selectivity of one in a million.")


class Steps(Shape):
    """A step in log selectivity from each size to the next, scaled to peak at 1."""

    shape: Literal["steps"]
    first_size: Number = Field(description="Smaller fish are not selected. The first step leads on from this size.")
    steps: list[Varying] = Field(description="Larger fish than they reach have the last selectivity.")


class Logits(Shape):
    """A logit for each size, shifted so that the largest is 9."""

    shape: Literal["logits"]
    first_size: Number = Field(description="Smaller fish are not selected.")
    logits: list[Varying] = Field(min_length=1, description="From that size on. The last serves the rest.")


class Knots(Shape):
    """Log selectivity at some sizes, joined by a cubic spline or by straight lines, and scaled to peak at 1."""

    shape: Literal["spline", "lines"]
    knots: list[Number] = Field(min_length=2)
    values: list[Varying]
    first_slope: Varying | None = Field(None, description="The spline's slope at the first knot; else it is natural.")
    last_slope: Varying | None = None

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.knots) != len(self.values) or sorted(set(self.knots)) != self.knots:
            raise ValueError("the knots must rise, and each needs one value")
        return self


Selectivity = Annotated[
    Flat | Mirror | Logistic | DoubleNormal | DoubleLogistic | Steps | Logits | Knots, Field(discriminator="shape")
]


class Ogive(Settings):
    """A logistic curve of size."""

    inflection: Varying
    width: Varying = Field(description="The size over which the logit rises by 1.")
    male_shift: Varying = Field(0.0, description="Added to the inflection for males.")


class Retention(Ogive):
    """The share of the fish caught that is landed."""

    logit_asymptote: Varying | None = Field(None, description="Without it, all large fish are landed.")
    fall: Ogive | None = Field(None, description="The share of those that is put back for being too large.")


class DiscardMortality(Ogive):
    """The share of the discards that dies. It falls from 1 in small fish."""

    large: Varying = Field(description="Its value in large fish.")


class Discarding(Settings):
    """What becomes of the fish that a fleet catches."""

    by: Literal["length", "age"] = "length"
    retention: Retention | None = Field(None, description="Without it, nothing is landed.")
    mortality: DiscardMortality | None = Field(None, description="Without it, all discards die.")
