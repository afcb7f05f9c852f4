"""Simulated data, with the truth beside them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import tomlkit
import xarray as xr
from pytensor.graph.replace import graph_replace

from baranov.assessment import Assessment, from_files, rebuild
from baranov.errors import InputError
from baranov.inference.program import label
from baranov.io import folders
from baranov.io.assessment_file import FILE_NAME
from baranov.io.tables import to_csv
from baranov.run import Run
from baranov.spec.tables import Table
from baranov.summary import summarise


def simulate(source: Assessment | Run, out: str | Path, seed: int = 1) -> Path:
    """Write an assessment with new observations, and `truth.csv`. Returns the assessment file's path.

    The truth is a draw from a run's posterior, or from an assessment's priors after its `[truth]`
    table has been applied. Whatever the model takes as exact, and the pattern of gaps, stay as they are.
    """
    folders.require_room(Path(out))
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    rng = np.random.default_rng(seed)
    assessment = rebuild(source) if isinstance(source, Run) else source
    files = assessment._inputs.files("")
    model = assessment.model if isinstance(source, Run) else from_files(files, assessment._spec.truth).model
    results = [variable for variable in model.named_vars.values() if "units" in getattr(variable.tag, "attrs", {})]
    results = [variable for variable in results if variable not in (*model.observed_RVs, *model.data_vars)]
    wanted = [*results, *model.observed_RVs]
    if isinstance(source, Run):
        posterior = source.trace["posterior"].dataset
        chosen = posterior.isel({dim: rng.integers(posterior.sizes[dim]) for dim in ("chain", "draw")})
        wanted = graph_replace(
            wanted, {rv: rv.type.filter_variable(chosen[rv.name].values) for rv in model.free_RVs}, strict=False
        )
    with np.errstate(all="ignore"):
        drawn = pm.draw(wanted, random_seed=rng, mode=pytensor.Mode(linker="py", optimizer="None"))

    tables, document = dict(assessment._tables), tomlkit.parse(files[FILE_NAME].decode())
    for rv, values in zip(model.observed_RVs, drawn[len(results) :], strict=True):
        cells = rv.tag.cells.copy(data=np.where(model[f"{rv.name}_mask"].get_value() > 0, values, np.nan))
        if int(cells.count()) < rv.tag.attrs["fitted"] or np.isinf(cells).any():
            raise InputError(f"this draw gives no finite {rv.name}; simulate from a run, or fix parameters in [truth]")
        if name := cells.attrs.get("table"):
            tables[name] = _replaced(tables[name], cells)
    for name, table in tables.items():
        if table is not assessment._tables[name]:
            del files[str(document["data"][name])]  # type: ignore[index]
            document["data"][name], files[f"{name}.csv"] = f"{name}.csv", to_csv(table.frame, 7).encode()  # type: ignore[index]
    document["simulated"] = True

    truth = {v.name: label(model, v, x[None, None], ("chain", "draw")) for v, x in zip(results, drawn, strict=False)}
    rows = summarise(xr.DataTree.from_dict({"posterior": xr.Dataset(truth)})).rename(columns={"estimate": "value"})
    files["truth.csv"] = to_csv(rows[["quantity", "year", "age", "fleet", "region", "value"]], 7).encode()
    folders.write_folder(Path(out), files | {FILE_NAME: document.as_string().encode()})
    return Path(out) / FILE_NAME


def _replaced(table: Table, cells: xr.DataArray) -> Table:
    """The table with these cells in place of its own."""
    column, keys = cells.attrs.get("column", "value"), list(table.keys)
    new: Any = cells.to_dataframe(column).reset_index().dropna(subset=column)
    for key in set(keys) - set(new):
        dims = [str(dim) for dim in cells.dims if str(dim).rpartition("_")[2] == key.partition("_")[0]]
        new[key] = new[dims[0]] if dims else cells.attrs["fleet"]
    if "length" in keys:  # The table's own lengths need not be the bins, and it lists no zeros.
        return Table(
            table.source,
            new.loc[new[column] > 0, [*keys, column]].assign(value=new[column] * _sizes(table, new)),
            table.keys,
        )
    frame = table.frame.set_index(keys)
    frame.update(new.set_index(keys)[[column]])
    return Table(table.source, frame.reset_index(), table.keys)


def _sizes(table: Table, new: pd.DataFrame) -> pd.Series:
    sample = [key for key in table.keys if key != "length"]
    return new.join(table.frame.groupby(sample)["value"].sum().rename("size"), on=sample)["size"]
