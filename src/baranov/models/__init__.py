"""The model families, by the name that an assessment file gives as `model`."""

from baranov.models import catch_at_age, cohort, integrated, length, production, size_age
from baranov.models.family import Family

FAMILIES: dict[str, Family] = {
    "size-age": size_age.FAMILY,
    "catch-at-age": catch_at_age.FAMILY,
    "cohort": cohort.FAMILY,
    "production": production.FAMILY,
    "length": length.FAMILY,
    "integrated": integrated.FAMILY,
}
