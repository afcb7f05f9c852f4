"""Simulated data, with the truth beside them."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit
import xarray as xr

from baranov.analyses.graph.masks import Series, series_of
from baranov.analyses.graph.simulator import FOR_TABLE, Simulator, reported
from baranov.analyses.simulate.samples import with_samples
from baranov.assessment import Assessment, from_files, rebuild
from baranov.blocks.metadata import Observation, read
from baranov.errors import InputError
from baranov.inference.program import label
from baranov.io import folders
from baranov.io.assessment_file import FILE_NAME
from baranov.io.tables.reader import to_csv
from baranov.run import Run
from baranov.spec.source import SOURCE_TABLES
from baranov.spec.tables import Table
from baranov.summary import LABELS, summarise

DIGITS = 7
MAX_REFUSED = 20


def simulate(source: Assessment | Run, out: str | Path, seed: int = 1) -> Path:
    """Write an assessment with new observations, and `truth.csv`. Returns the assessment file's path.

    The truth is a draw from a run's posterior, or from an assessment's priors after its `[truth]`
    table has been applied. Whatever the model takes as exact, and the pattern of gaps, stay as they are.
    """
    folders.require_room(Path(out))
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    assessment = rebuild(source) if isinstance(source, Run) else source
    posterior = source.trace["posterior"].to_dataset() if isinstance(source, Run) else None
    settings = {} if isinstance(source, Run) else assessment._spec.truth
    allowed = assessment._allow_code
    model = from_files(assessment._inputs.files(""), settings, allowed).model if settings else assessment.model
    results, series = reported(model), series_of(model)

    for attempt, drawn in enumerate(Simulator(model, results, posterior).draws(np.random.default_rng(seed))):
        files = with_tables(assessment, with_observations(assessment._tables, series, drawn))
        try:
            from_files(files, allow_code=allowed)
            break
        except InputError as error:  # A lognormal proportion can pass 1, say.
            if attempt == MAX_REFUSED:
                raise InputError("the simulated tables cannot be read back:", *error.faults) from None

    truth = {v.name: label(model, v, drawn[v.name][None, None], ("chain", "draw")) for v in results}
    rows = summarise(xr.DataTree.from_dict({"posterior": xr.Dataset(truth)})).rename(columns={"estimate": "value"})
    files["truth.csv"] = to_csv(rows.filter(["quantity", *LABELS, "value"]), DIGITS).encode()
    folders.write_folder(Path(out), files)
    return Path(out) / FILE_NAME


def with_tables(assessment: Assessment, tables: Mapping[str, Table]) -> dict[str, bytes]:
    """The assessment's files with these tables in place of its own, marked as simulated.

    What another program found in the real data is left out.
    """
    files = assessment._inputs.files("")
    document: Any = tomlkit.parse(files[FILE_NAME].decode())
    for name, table in tables.items():
        if table is not assessment._tables[name]:
            del files[str(document["data"][name])]
            document["data"][name], files[f"{name}.csv"] = f"{name}.csv", to_csv(table.frame, DIGITS).encode()
    for name in set(SOURCE_TABLES) & set(document["data"]):
        files.pop(str(document["data"].pop(name)), None)
    document.pop("source", None)
    document["simulated"] = True
    return files | {FILE_NAME: document.as_string().encode()}


def with_observations(
    tables: Mapping[str, Table], series: list[Series], drawn: Mapping[str, np.ndarray]
) -> dict[str, Table]:
    """The tables with drawn values in place of those that were fitted."""
    tables = dict(tables)
    for one in series:
        name, cells = one.attrs.get("table", ""), read(one.variable, Observation).cells
        values = drawn.get(one.name + FOR_TABLE, drawn[one.name])
        if name in tables and cells is not None and "sample_size" in cells.coords:
            if one.used.any():
                tables[name] = with_samples(tables[name], cells.copy(data=values * one.used.any(axis=1)[:, None]))
        elif name in tables and cells is not None:
            cells = cells.copy(data=np.where(one.used, values, np.nan))
            if "age_class" in cells.dims:  # Shares of the fish aged at one length.
                cells.data *= np.asarray(read(one.variable, Observation).sizes)[:, None]
            tables[name] = _replaced(tables[name], cells)
        elif "role" not in one.attrs:
            tables |= _found_and_replaced(tables, one, drawn[one.name])
    return tables


def _found_and_replaced(tables: Mapping[str, Table], series: Series, drawn: np.ndarray) -> dict[str, Table]:
    """For an observation that names no table: find the rows that hold its values, or their exponentials."""
    old, new, years = series.values[series.used], drawn[series.used], series.year[series.used][:, None]
    scales: list[Any] = [np.asarray, np.exp]
    for (name, table), back in product(tables.items(), scales):
        if "value" in (frame := table.frame.copy()):
            with np.errstate(over="ignore"):
                alike = np.isclose(back(old)[:, None], frame["value"].to_numpy(float), rtol=1e-9, atol=0)
            alike &= np.isnan(years) | (years == frame["year"].to_numpy())
            if (alike.sum(axis=1) == 1).all():
                frame.iloc[alike.argmax(axis=1), frame.columns.get_loc("value")] = back(new)
                return {name: Table(table.source, frame, table.keys)}
    raise InputError(
        f"{series.name}: cannot tell which rows of the tables it observes, so its simulated values cannot be written; "
        "observe a table's own values or their logs, with the dimension year"
    )


def _replaced(table: Table, cells: xr.DataArray) -> Table:
    """The table with these cells in place of its own."""
    column, keys = cells.attrs.get("column", "value"), list(table.keys)
    new: Any = cells.to_dataframe(column).reset_index().dropna(subset=column)
    for key in set(keys) - set(new):
        dims = [str(dim) for dim in cells.dims if str(dim).rpartition("_")[2] == key.partition("_")[0]]
        if dims or "fleet" in cells.attrs:
            new[key] = new[dims[0]] if dims else cells.attrs["fleet"]
    if sizes := {"length", "weight"} & set(keys):  # The table's own sizes need not be the bins, and it lists no zeros.
        if "age_class" not in keys:
            new = new.assign(value=new[column] * _totals(table.frame, new, [key for key in keys if key not in sizes]))
        return Table(table.source, new.loc[new[column] > 0, [*keys, column]], table.keys)
    shared, frame = [key for key in keys if key in new], table.frame.copy()
    labels = frame[shared].assign(sex=frame["sex"].str.casefold()) if "sex" in shared else frame[shared]
    values = labels.join(new.set_index(shared)[column], on=shared)[column]
    if shared != keys:  # A total over the fleets is shared out as before.
        values *= frame[column] / _totals(frame, frame, shared)
    frame[column] = values.fillna(frame[column])
    return Table(table.source, frame, table.keys)


def _totals(frame: pd.DataFrame, rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    """For each of the rows, the sum of the frame's values with the same keys."""
    return rows[keys].join(frame.groupby(keys)["value"].sum(), on=keys)["value"]
