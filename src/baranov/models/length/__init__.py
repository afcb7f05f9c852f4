"""The length-based, age-structured model of Fournier, Hampton & Sibert (1998) and Haist & Fournier (2002)."""

from baranov.models.family import Family
from baranov.models.length.data import TABLES, assemble
from baranov.models.length.graph import build
from baranov.models.length.schema import ROLES, LengthSpec

FAMILY = Family(LengthSpec, TABLES, ROLES, "length", assemble, build)
