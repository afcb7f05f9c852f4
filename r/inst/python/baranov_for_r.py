"""The Python side of the R package. It turns R's values into Python's and back, and holds no model logic."""

import inspect
import re
import warnings
from collections.abc import Callable
from copy import copy
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import baranov as bv


def call(target: Any, name: str, arguments: list[Any], options: dict[str, Any]) -> dict[str, Any]:
    """Call a function or method. What it warned of or refused comes back beside its value, for R to signal."""
    function, outcome = getattr(target, name), {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", FutureWarning)  # Between libraries: nothing that a user can act on.
        warnings.simplefilter("always", bv.InputWarning)
        try:
            outcome["value"] = _for_r(function(*arguments, **_suited(function, options)))
        except bv.InputError as error:
            outcome |= {"error": str(error), "faults": list(error.faults)}
        except OSError as error:
            outcome["error"] = str(error)
    said = {str(warning.message): warning.category is bv.InputWarning for warning in caught}
    return outcome | {"warnings": list(said), "of_input": list(said.values())}


def _suited(function: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    """R has no scalars, tuples or numeric names, so each option takes the form that its annotation asks for."""
    parameters, suited = inspect.signature(function).parameters, {}
    for key, value in options.items():
        if key not in parameters:
            raise bv.InputError(f"there is no argument '{key}'; choose from {', '.join(parameters)}")
        wanted = re.sub(r"collections\.abc\.|typing\.", "", str(parameters[key].annotation))
        if isinstance(value, dict) and wanted.startswith("Mapping[int"):
            if not all(year.isdigit() for year in value):
                raise bv.InputError(f'{key}: name each value by its year, as in c("2025" = 1200)')
            value = {int(year): _pairs(x)[0] if isinstance(x, dict) else x for year, x in value.items()}
        elif isinstance(value, dict) and wanted.startswith("Iterable[tuple"):
            value = _pairs(value)
        elif isinstance(value, list) and "tuple[" in wanted and not wanted.startswith("Iterable"):
            value = tuple(value)
        elif isinstance(value, int | float | str) and wanted.startswith(("Iterable", "Sequence")):
            value = [value]
        suited[key] = value
    return suited


def _pairs(named: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(name, x) for name, values in named.items() for x in (values if isinstance(values, list) else [values])]


def frame(names: list[str], columns: list[list[Any]], labels: list[str] | None) -> pd.DataFrame:
    """A table from R's columns, and its row names if it has any of its own."""
    table = pd.DataFrame(dict(enumerate(columns)), index=labels).convert_dtypes(convert_floating=False)
    return table.set_axis(names, axis="columns")


def _for_r(value: Any) -> Any:
    """Tables go as plain columns, since reticulate does not know all of pandas's types."""
    if isinstance(value, pd.DataFrame):
        return {".columns": {str(name): _column(value[name].infer_objects()) for name in value.columns}}
    if isinstance(value, dict):
        return {key: _for_r(item) for key, item in value.items()}
    return value


def _column(values: pd.Series) -> dict[str, Any]:
    kind = pd.api.types.infer_dtype(values)
    kinds = {"boolean": "logical", "integer": "integer", "floating": "double", "mixed-integer-float": "double"}
    if kind in kinds:
        numbers = values.to_numpy(float, na_value=np.nan)
        return {"kind": "double" if (np.abs(numbers) >= 2**31).any() else kinds[kind], "values": numbers}
    codes, levels = pd.factorize(values)
    return {"kind": "character", "values": (codes + 1).astype(float), "levels": [str(level) for level in levels]}


def verify(assessment: bv.Assessment) -> dict[str, Any]:
    found = bv.verify(assessment)
    return {"table": found.table, "agrees": found.agrees, "verdict": found.verdict(), "text": str(found)}


def about(run: bv.Run) -> dict[str, Any]:
    """What R keeps of a run, beside the run itself."""
    held, warning = run.record["assessment"], run.trace.attrs.get("warning", "")
    notes = run.trace.attrs.get("notes", "")
    verdict = {"converged": bool(run.verdict), "verdict": str(run.verdict), "warning": warning}
    return {"name": held["name"], "method": run.record["method"], "notes": notes, **verdict}


def contents(found: bv.Findings) -> dict[str, Any]:
    view = found._view
    shown = {"shown": view.tables(found), "headline": view.headline(found) if view.headline else ""}
    return {"tables": found.tables, "notes": found.notes, "warning": found.warning, **shown}


def draws(run: bv.Run, quantities: list[str]) -> dict[str, Any]:
    """An array (draw, chain, variable). Cells that have no value, such as the catch of a survey's year, are omitted."""
    posterior = run.trace["posterior"].to_dataset()
    if posterior.sizes["draw"] == 1:
        raise bv.InputError("this run is a mode, and has no draws; fit it with method nuts or laplace")
    if unknown := [name for name in quantities if name not in posterior.data_vars]:
        run.summary(*unknown)  # It refuses them, and names the nearest.
    names, blocks = [], []
    for name in dict.fromkeys(quantities or posterior.data_vars):
        values = posterior[name].transpose("draw", "chain", ...)
        cells = product(*(values[dim].values.astype(str) for dim in values.dims[2:]))
        names += [f"{name}[{','.join(cell)}]" if cell else name for cell in cells]
        blocks.append(values.values.reshape(*values.shape[:2], -1).astype(float))
    values = np.concatenate(blocks, axis=2)
    held = ~np.isnan(values).all(axis=(0, 1))
    return {"values": values[..., held], "names": np.array(names)[held].tolist()}


def age_ranges(run: bv.Run) -> dict[str, Any]:
    """What an FLStock's range needs beyond its table."""
    posterior = run.trace["posterior"]
    mean_f, has_plus_group = posterior["fishing_mortality"].attrs, posterior["numbers"].attrs.get("plus_group", 1)
    plus_group = posterior["age"].values[-1] if has_plus_group else np.nan
    return {"plusgroup": float(plus_group), "minfbar": float(mean_f["first_age"]), "maxfbar": float(mean_f["last_age"])}


def save(run: bv.Run, folder: str, findings: list[bv.Findings], force: bool) -> None:
    """R's user does not expect a call to change its arguments, so the findings go into a copy."""
    run = copy(run)
    run.findings = dict(run.findings)
    for found in findings:
        run.add(found)
    run.save(folder, force=force)


def draw(source: bv.Run | bv.Findings, name: str | None, path: str) -> None:
    figure = source.plot(name) if name else source.plot()
    try:
        figure.savefig(path, dpi=200)
    except ValueError as error:
        raise bv.InputError(f"{path}: {error}") from None
