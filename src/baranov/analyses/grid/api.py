"""`grid`: a fit for each combination of settings, side by side."""

import json
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.analyses.compare.api import compare
from baranov.analyses.refitting import Model, joined, require_some, troubles
from baranov.assessment import Assessment
from baranov.errors import InputError
from baranov.findings import Findings
from baranov.inference.fit import Method, check_options
from baranov.inference.parallel.runner import Outcome, Runner, Worker
from baranov.io import folders, run_folder
from baranov.report.page import render_findings
from baranov.run import Run, open_run
from baranov.summary import estimates, summarise

MAX_FITS = 500
SHOWN = ("biomass", "spawning_biomass", "depletion", "recruitment", "fishing_mortality")


def grid(
    assessment: Assessment,
    settings: Mapping[str, Iterable[Any]],
    *,
    out: str | Path | None = None,
    method: Method = "nuts",
    draws: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    store: str | Path | None = None,
    progress: bool = True,
) -> Findings:
    """Fit every combination of `settings`, as in `{"natural_mortality": [0.15, 0.2]}`, and score the fits.

    The folder `out` gets the tables, a report, and a run folder for each fit. Tables: `grid`, `grid_trajectories`,
    and for modes `likelihood_ratios`. `docs/refits.md` explains `workers`, `scheduler` and `store`.
    """
    check_options(method, seed, draws, 4)
    runner, combinations = Runner(workers, scheduler, store, progress), _combinations(settings)
    if out is not None:
        folders.require_room(Path(out))
    variants = {name: _variant(assessment, chosen) for name, chosen in combinations.items()}
    outcome = runner.run(Variants(method, draws), {name: Model.of(one) for name, one in variants.items()}, seed)
    require_some(outcome)
    files = {
        f"{name}/{file.attrs['path']}": file.values.tobytes()
        for name, result in outcome.results.items()
        for file in result.to_dataset().values()
    }
    with tempfile.TemporaryDirectory() as scratch:
        folders.write_folder(Path(scratch, "runs"), files)
        runs = {
            name: open_run(Path(scratch, "runs", name), allow_code=assessment._allow_code) for name in outcome.results
        }
    found = _findings(combinations, runs, outcome, {"seed": seed, "method": method, "keys": list(settings)})
    if out is not None:
        files |= run_folder.encode_findings(found) | {run_folder.REPORT: render_findings(found).encode()}
        folders.write_folder(Path(out), files)
    return found


@dataclass(frozen=True)
class Variants:
    """Each task is a model of its own. Its result holds the files of its run folder."""

    method: Method
    draws: int | None

    def identity(self) -> Any:
        return ["grid", self.method, self.draws]

    def prepare(self) -> Worker:
        return self._fit

    def _fit(self, model: Model, seed: int) -> xr.DataTree:
        run, files = model.build().fit(self.method, seed=seed, draws=self.draws, progress=False), xr.Dataset()
        with tempfile.TemporaryDirectory() as scratch:
            folder = run.save(Path(scratch, "run"))
            for i, path in enumerate(path for path in sorted(folder.rglob("*")) if path.is_file()):
                about = {"path": path.relative_to(folder).as_posix()}
                files[f"file_{i}"] = f"byte_{i}", np.frombuffer(path.read_bytes(), np.uint8), about
        return xr.DataTree(files)


def _combinations(settings: Mapping[str, Iterable[Any]]) -> dict[str, dict[str, Any]]:
    choices = {}
    for key, given in settings.items():
        values = [] if isinstance(given, str | Mapping) or not isinstance(given, Iterable) else list(given)
        if not values or len({_text(value) for value in values}) < len(values):
            raise InputError(f"{key}: give a list of different values to try, not {given!r}")
        choices[key] = values
    count = prod(map(len, choices.values()))
    if not 2 <= count <= MAX_FITS:
        raise InputError(f"a grid must have from 2 to {MAX_FITS} combinations of settings, not {count:,}")
    return {
        f"run-{i:0{len(str(count))}}": dict(zip(choices, values, strict=True))
        for i, values in enumerate(product(*choices.values()), start=1)
    }


def _variant(assessment: Assessment, chosen: dict[str, Any]) -> Assessment:
    """Every combination is checked before any is fitted."""
    try:
        return Model.of(assessment).build(chosen)
    except InputError as error:
        about = ", ".join(f"{key}={_text(value)}" for key, value in chosen.items())
        raise InputError(*(f"with {about}: {fault}" for fault in error.faults)) from None


def _text(value: Any) -> str:
    return str(value) if isinstance(value, str | Path | np.number) else json.dumps(value, default=str)


def _findings(
    combinations: dict[str, dict[str, Any]], runs: dict[str, Run], outcome: Outcome, settings: dict[str, Any]
) -> Findings:
    rows = []
    for name, chosen in combinations.items():
        row = {
            key: x if isinstance(x, int | float) and not isinstance(x, bool) else _text(x) for key, x in chosen.items()
        }
        rows.append({"run": name, **row, "converged": False} | (_outcome(runs[name]) if name in runs else {}))
    table, tables = pd.DataFrame(rows), {}
    warning, notes = troubles(sum(not run.verdict for run in runs.values()), len(runs), outcome.failures)
    try:
        scored = compare(runs)
    except InputError as error:
        notes.append(f"The fits are not scored against each other: {error.faults[0]}.")
    else:
        scores = scored["checks/comparison"]
        table = table.merge(scores[["run", *scores.columns.difference([*table, "warning"], sort=False)]], how="left")
        notes += scored.notes
        if (tests := scored.tables.get("checks/likelihood_ratios")) is not None:
            tables["likelihood_ratios"] = _single_steps(tests.drop(columns="warning", errors="ignore"), combinations)
    columns = ["run", "quantity", "year", "unit", "estimate", "q025", "q975"]
    paths = [summarise(run.trace, _shown(run)).assign(run=name)[columns] for name, run in runs.items() if _shown(run)]
    tables |= {"grid_trajectories": pd.concat(paths, ignore_index=True)} if paths else {}
    notes += dict.fromkeys(note for run in runs.values() for note in run.record["assessment"]["notes"])
    warning = joined(warning, *(run.trace.attrs["warning"] for run in runs.values()))
    return Findings("grid", {"grid": table, **tables}, notes, warning, settings)


def _shown(run: Run) -> list[str]:
    posterior = run.trace["posterior"].dataset
    return [name for name in SHOWN if name in posterior and posterior[name].dims[2:] == ("year",)]


def _outcome(run: Run) -> dict[str, Any]:
    row = {"converged": bool(run.verdict), "parameters": run.record["parameters"]}
    if run.record["objective"] is not None:
        row |= {key: run.record[key] for key in ("objective", "log_likelihood")}
    if "biomass" in _shown(run):
        last = estimates(run.trace, "biomass").sel(year=run.record["assessment"]["last_year"])
        row |= {"year": int(last["year"]), "biomass": float(last["estimate"])}
        row |= {f"biomass_{key}": float(last[key]) for key in ("q025", "q975")}
    if "depletion" in _shown(run):
        last = estimates(run.trace, "depletion").sel(year=run.record["assessment"]["last_year"])
        row |= {"depletion": float(last["estimate"])} | {
            f"depletion_{key}": float(last[key]) for key in ("q025", "q975")
        }
    return row


def _single_steps(tests: pd.DataFrame, combinations: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """The tests between fits that differ in one setting alone, with its name."""
    changed = [
        [key for key, value in combinations[a].items() if _text(value) != _text(combinations[b][key])]
        for a, b in zip(tests["simpler"], tests["richer"], strict=True)
    ]
    named = tests.assign(setting=[keys[0] for keys in changed])
    return named.loc[[len(keys) == 1 for keys in changed], ["setting", *tests.columns]].reset_index(drop=True)
