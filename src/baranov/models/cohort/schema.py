"""The assessment file of the cohort model. A parameter that is left out comes from the set of priors."""

from typing import Literal

from pydantic import Field

from baranov.blocks.priors import Constant
from baranov.blocks.processes import Parameter
from baranov.blocks.settings import Positive, Settings, Share, Whole
from baranov.models.age_tables import Zeros
from baranov.spec import limits
from baranov.spec.schema import FleetName, Spec

ROLES = ("natural_mortality", "survivors", "catchability", "dispersion")


class Survey(Settings):
    """Each block of ages and group of years has its own catchability. A process moves all of them together."""

    timing: Share | None = Field(None, description="When it runs, as a fraction of the year.")
    catchability: Parameter | None = Field(None, description="Index per fish.")
    q_ages: list[Whole] | None = Field(None, description="Ages from which a separate q applies. By default all.")
    q_groups: bool = Field(True, description="Whether each q_group in the table of timing has its own q.")
    dispersion: Constant | None = Field(None, description="phi, for an index scaled to a mean of 1.")
    degrees_of_freedom: Positive | None = Field(
        None, description="For quasi. By default the observations, less the survivors and this survey's q."
    )
    zeros: Zeros = "drop"


class CohortSpec(Spec):
    natural_mortality: Parameter | None = Field(None, description="M; with a table of M, a factor on that table.")
    survivors: Constant | None = Field(None, description="Each age's numbers in the last year, beyond its catch.")
    oldest_f_ages: tuple[Whole, Whole] = Field(description="F at the oldest age is the mean over these ages.")
    mean_f_ages: tuple[Whole, Whole] = Field(description="First and last age of the reported mean F.")
    likelihood: Literal["gamma", "lognormal", "quasi"] = Field("gamma", description="The density of the indices.")
    variance_power: Constant = Field(2.0, description="For quasi: the variance is phi x mean^power.")
    fleets: dict[FleetName, Survey] = Field(min_length=1, max_length=limits.FLEETS, description="The surveys, by name.")
