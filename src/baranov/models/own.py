"""A graph that the user wrote, as a family of one."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any

import numpy as np
import pymc as pm
import xarray as xr
from pydantic import Field

from baranov.blocks.processes import Parameter
from baranov.blocks.settings import SettingError
from baranov.models.family import Family
from baranov.spec.schema import Spec
from baranov.spec.tables import FLEET, WHOLE, Column, Layout, Table

NAME = "python"
KEYS = {"year": WHOLE, "fleet": FLEET, "age": Column("whole", blank=False, required=False)}
LAYOUT = Layout(KEYS, {"value": Column("number"), "se": Column(required=False)})
TableName = Annotated[str, Field(pattern=r"^[A-Za-z]\w{0,79}$")]  # It names a file in the run folder.


class OwnSpec(Spec):
    data: dict[TableName, str] = Field(description="The path of each table, relative to this file.")
    code: str = Field(min_length=1, description="The Python file, relative to this one.")
    settings: dict[str, Parameter] = Field({}, description="Numbers, priors and processes, for the code to use.")


def family(tables: Iterable[str], build: Callable[[xr.Dataset, dict[str, Any]], pm.Model] | None) -> Family:
    """Before the code has been read, there is no `build`."""

    def checked(spec: OwnSpec, data: xr.Dataset, _: Any) -> pm.Model:
        model = build and build(data, dict(spec.settings))
        if not isinstance(model, pm.Model) or not model.coords.get("year") or not model.free_RVs:
            raise SettingError("build must return a pm.Model with the coordinate year and a free variable")
        if model.discrete_value_vars:
            raise SettingError(f"NUTS cannot sample the discrete variables {model.discrete_value_vars}")
        return model

    return Family(OwnSpec, dict.fromkeys(tables, LAYOUT), (), "", _assemble, checked)


def _assemble(spec: OwnSpec, tables: dict[str, Table]) -> xr.Dataset:
    """Each table's `value` under its name, and any `se` beside it, on the labels of all the tables."""
    labels = {
        key: sorted({x for t in tables.values() if key in t.keys for x in t.labels(key).tolist()}) for key in KEYS
    }
    if labels["year"]:
        labels["year"] = list(range(labels["year"][0], labels["year"][-1] + 1))
    data = xr.Dataset()
    for name, table in tables.items():
        coords = {key: labels[key] for key in table.keys}
        data[name] = table.grid(coords).assign_attrs(table=name)
        if "se" in table.frame:
            data[f"{name}_se"] = table.grid(coords, "se")
    return data.assign_attrs(
        fleets=labels["fleet"],
        total_catch=float(np.nansum(data.get("catch", 0.0))),
        catch_unit=spec.units.biomass,
        index_values=int(data["index"].count()) if "index" in data else 0,
    )
