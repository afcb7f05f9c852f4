"""Surplus production: ASPIC's continuous Schaefer model (Sinclair 2000), and the annual Pella-Tomlinson family."""

from baranov.models.family import Family
from baranov.models.production.data import TABLES, assemble
from baranov.models.production.graph import build
from baranov.models.production.schema import ROLES, ProductionSpec

FAMILY = Family(ProductionSpec, TABLES, ROLES, "production", assemble, build)
