"""The size-age model of Sullivan, Parma & Clark (1999), for Pacific halibut."""

from baranov.models.family import Family
from baranov.models.size_age.data import TABLES, assemble
from baranov.models.size_age.graph import build
from baranov.models.size_age.schema import ROLES, SizeAgeSpec

FAMILY = Family(SizeAgeSpec, TABLES, ROLES, "halibut", assemble, build)
