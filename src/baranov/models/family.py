"""What a model family provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pymc as pm
import xarray as xr

from baranov.spec.priors import PriorSet
from baranov.spec.schema import Spec
from baranov.spec.tables import Layout, Table


@dataclass(frozen=True)
class Family:
    """From settings and tables to labelled data, and from those to a graph.

    The data may hold `catch_in_weight`, the reported catch by year, which the report draws beside the fitted one.
    Their attributes give `fleets`, `total_catch`, `catch_unit` and `index_values`. They may add
    `last_year`, if the years run past it; `exact_catch`, if no mask can hide the catches; `unfitted`, lines that
    name the values which the settings leave unused; `unidentified`, with the reason, if these data cannot be
    fitted; and `notes`, on what is assumed, to print with every result.
    """

    spec: type[Spec]
    tables: dict[str, Layout]
    roles: tuple[str, ...]
    default_priors: str
    assemble: Callable[[Any, dict[str, Table]], xr.Dataset]
    build: Callable[[Any, xr.Dataset, PriorSet], pm.Model]
