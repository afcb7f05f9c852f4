"""A stock by sex and age, fitted to catches, indices, lengths and ages at once (Methot & Wetzel 2013)."""

from baranov.models.family import Family
from baranov.models.integrated.data import assemble
from baranov.models.integrated.graph import build
from baranov.models.integrated.schema import ROLES, IntegratedSpec
from baranov.models.integrated.tables import TABLES

FAMILY = Family(IntegratedSpec, TABLES, ROLES, "integrated", assemble, build)
