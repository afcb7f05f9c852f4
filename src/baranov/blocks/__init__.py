"""The parts that models are made of. The names below are public, for models of your own."""

from baranov.blocks.mortality import cohorts, continuous_catch
from baranov.blocks.observations.compositions import composition
from baranov.blocks.observations.independent import lognormal, normal
from baranov.blocks.priors import Prior, parameter
from baranov.blocks.processes import through_time
from baranov.blocks.quantities import quantity, year_mask
from baranov.blocks.stock import AgeStructuredStock

__all__ = [
    "AgeStructuredStock", "Prior", "cohorts", "composition", "continuous_catch", "lognormal", "normal", "parameter",
    "quantity", "through_time", "year_mask",
]  # fmt: skip
