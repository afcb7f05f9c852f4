"""Observed variables with masks, residuals and generators."""

from baranov.blocks.observations.independent import lognormal, normal

__all__ = ["lognormal", "normal"]
