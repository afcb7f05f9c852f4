"""Statistical catch at age: one graph that spans ASAP, SAM and Appendix 4 of Sullivan, Parma & Clark (1999)."""

from baranov.models.catch_at_age.data import TABLES, assemble
from baranov.models.catch_at_age.graph import build
from baranov.models.catch_at_age.schema import ROLES, CatchAtAgeSpec
from baranov.models.family import Family

FAMILY = Family(CatchAtAgeSpec, TABLES, ROLES, "catch-at-age", assemble, build)
