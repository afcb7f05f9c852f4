"""Cohort analysis with survey indices, by quasi-likelihood (Cadigan 1998) or with proper densities."""

from baranov.models.cohort.data import TABLES, assemble
from baranov.models.cohort.graph import build
from baranov.models.cohort.schema import ROLES, CohortSpec
from baranov.models.family import Family

FAMILY = Family(CohortSpec, TABLES, ROLES, "cohort", assemble, build)
