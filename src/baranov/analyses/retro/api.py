"""`retro`: refit without the last years, and without each fleet."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.analyses.graph.masks import Masks
from baranov.analyses.graph.points import points_of, thinned
from baranov.analyses.graph.simulator import Simulator
from baranov.analyses.refitting import Model, final_year, joined, require_some, require_whole, troubles
from baranov.analyses.retro.peels import HINDCAST_COLUMNS, Peeler, mase, mohn
from baranov.analyses.retro.unseen import PeeledModel
from baranov.assessment import Assessment, rebuild
from baranov.blocks.quantities import YEAR_MASK
from baranov.errors import InputError, suggest
from baranov.findings import Findings
from baranov.inference.fit import Method, check_options, fit
from baranov.inference.parallel.runner import Outcome, Runner, Worker
from baranov.inference.program import FlatModel
from baranov.run import Run
from baranov.summary import estimates

QUANTITIES = ("biomass", "spawning_biomass", "exploitable_biomass", "recruitment", "fishing_mortality")
RATIOS = ("depletion", "b_over_bmsy", "f_over_fmsy")
PARTS = ("hindcast", "fleets")
MIN_YEARS = 3
PREDICTIVE_DRAWS = 200


def retro(
    run: Run,
    peels: int = 5,
    *,
    method: Method | None = None,
    skip: Sequence[str] | str = (),
    draws: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    store: str | Path | None = None,
    progress: bool = True,
) -> Findings:
    """Refit without the last 1 to `peels` years, hindcast each index, and leave out each fleet in turn.

    The method is the run's by default, and `skip` may name `hindcast` and `fleets`. Tables: `retro`, `mohn`, `refits`
    (each fit's verdict), `hindcast`, `mase` and `leave_out`. `docs/refits.md` explains them, and the last options.
    """
    method, skip = method or run.record["method"], [skip] if isinstance(skip, str) else list(skip)
    check_options(method, seed, draws, 4)
    for part in set(skip) - set(PARTS):
        raise InputError(f"skip: '{part}' is not a part of a retrospective; {suggest(part, PARTS)}")
    runner, assessment = Runner(workers, scheduler, store, progress), rebuild(run)
    job = Peels(Model.of(assessment), method, draws)
    peeler, names = _peeler(assessment), _quantities(assessment)
    require_whole("peels", peels, 1, peeler.last_catch - assessment.describe()["first_year"] + 1 - MIN_YEARS)

    own_fit = method == run.record["method"]
    tasks: dict[str, Any] = {f"peel {p}": ["peel", p] for p in range(own_fit, peels + 1)}
    for p in range(1, peels + 1) if "hindcast" not in skip else ():
        if any(peeler.targets(series, p)[0].any() for series in peeler.masks.series):
            tasks[f"hindcast {p}"] = ["hindcast", p]
    tasks |= {f"without {fleet}": ["leave_out", fleet] for fleet in peeler.fleets() if "fleets" not in skip}
    outcome = runner.run(job, tasks, seed)
    require_some(outcome)
    if own_fit:
        full = _result(_trajectories(run.trace, assessment, names, 0), run.verdict)
        outcome, tasks = Outcome({"peel 0": full} | outcome.results, outcome.failures), {"peel 0": ["peel", 0]} | tasks

    verdicts, tables = _verdicts(outcome, tasks), _tables(outcome, tasks)
    stuck = sum(not result.attrs["converged"] for result in outcome.results.values())
    warning, failures = troubles(stuck, len(outcome.results), outcome.failures)
    notes = [f"{peels} peels, fitted by {method}. Each keeps the priors of the full fit.", *failures]
    if "mase" not in tables and "hindcast" not in skip:
        notes.append("No index has values to hindcast in the peeled years.")
    if not peeler.fleets() and "fleets" not in skip:
        notes.append("No fleet is left out, since fewer than two give more than their catch.")
    if YEAR_MASK not in peeler.masks.live and "catch" not in {series.role for series in peeler.masks.series}:
        notes.append(
            "The model has neither an observed catch nor a year_mask, so any exact catches stay in every peel."
        )
    units = {name: run.trace["posterior"][name].attrs.get("units", "") for name in names}
    settings = {"seed": seed, "peels": peels, "method": method, "units": units}
    return Findings(
        "retro", tables | {"refits": verdicts}, notes, joined(warning, run.trace.attrs["warning"]), settings
    )


@dataclass(frozen=True)
class Peels:
    model: Model
    method: Method
    draws: int | None

    def identity(self) -> Any:
        return ["retro", self.model.files, self.method, self.draws]

    def prepare(self) -> Worker:
        assessment = self.model.build()
        peeler, names = _peeler(assessment), _quantities(assessment)
        flat = PeeledModel(assessment.model, live=peeler.masks.live)

        def work(task: list[Any], seed: int) -> xr.DataTree:
            kind, which = task
            getattr(peeler, kind)(which)
            done = fit(flat, self.method, seed=seed, draws=self.draws, cores=1, keep=names)
            if kind == "hindcast":
                return _result(self._predictions(flat, peeler, which, done.trace, seed), done.verdict)
            return _result(_trajectories(done.trace, assessment, names, which if kind == "peel" else 0), done.verdict)

        return work

    def _predictions(self, flat: FlatModel, peeler: Peeler, peel: int, trace: xr.DataTree, seed: int) -> pd.DataFrame:
        """The median of what the fit expects of each hidden value; of what it predicts, for a plain observation."""
        model, parts = flat.model, []
        posterior = trace["mode"].to_dataset().expand_dims(["chain", "draw"]) if "mode" in trace.children else None
        posterior = trace["posterior"].to_dataset() if posterior is None else posterior
        points = points_of(model, thinned(posterior, 1000))
        for series in peeler.masks.series:
            cells, naive = peeler.targets(series, peel)
            if not cells.any():
                continue
            if f"{series.name}_expected" in model.named_vars:
                values = flat.evaluate([model[f"{series.name}_expected"]], points[None]).to_dataarray().values[0, 0]
            else:
                whole = self.model.build().model
                drawn = Simulator(whole, [], posterior).draws(np.random.default_rng(seed))
                values = np.array([next(drawn)[series.name] for _ in range(PREDICTIVE_DRAWS)])
            columns = (series.year, series.age, series.values, np.nanmedian(values, axis=0), naive)
            parts.append(
                pd.DataFrame(dict(zip(HINDCAST_COLUMNS[1:], (series.name, *(x[cells] for x in columns)), strict=True)))
            )
        return pd.concat(parts, ignore_index=True)


def _peeler(assessment: Assessment) -> Peeler:
    return Peeler(Masks(assessment.model), final_year(assessment, "catch"))


def _quantities(assessment: Assessment) -> list[str]:
    dims = assessment.model.named_vars_to_dims
    names = [name for name in (*QUANTITIES, *RATIOS) if tuple(dims.get(name, ())) == ("year",)]
    if not names:
        raise InputError(f"a retrospective needs one of these by year: {', '.join(QUANTITIES)}")
    return [name for name in names if name != "exploitable_biomass" or "numbers" in dims]


def _trajectories(trace: xr.DataTree, assessment: Assessment, names: list[str], peel: int) -> pd.DataFrame:
    parts = []
    for name in names:
        values = estimates(trace, name).sel(year=slice(final_year(assessment, name) - peel))
        parts.append(values.to_dataframe().reset_index().assign(quantity=name).dropna(subset="estimate"))
    return pd.concat(parts, ignore_index=True)[["quantity", "year", "estimate", "q025", "q975"]]


def _result(table: pd.DataFrame, verdict: Any) -> xr.DataTree:
    about = {"converged": int(verdict.converged), "verdict": str(verdict)}
    return xr.DataTree(xr.Dataset.from_dataframe(table.rename_axis("row")).assign_attrs(about))


def _verdicts(outcome: Outcome, tasks: dict[str, Any]) -> pd.DataFrame:
    said = {name: (bool(found.attrs["converged"]), found.attrs["verdict"]) for name, found in outcome.results.items()}
    said |= {name: (False, f"FAILED: {cause}") for name, cause in outcome.failures.items()}
    return pd.DataFrame([(name, *said[name]) for name in tasks], columns=["fit", "converged", "verdict"])


def _tables(outcome: Outcome, tasks: dict[str, Any]) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {}
    for name, result in outcome.results.items():
        (kind, which), table = tasks[name], result.to_dataset().to_dataframe()
        table.insert(0, "fleet" if kind == "leave_out" else "peel", which)
        parts.setdefault(kind, []).append(table)
    found = {kind: pd.concat(tables, ignore_index=True) for kind, tables in parts.items()}
    if "peel" not in found:
        raise InputError("every peel failed", *(f"{name}: {cause}" for name, cause in outcome.failures.items()))
    tables = {"retro": found["peel"], "mohn": mohn(found["peel"])}
    if "hindcast" in found:
        hindcast = found["hindcast"].astype({"year": int, "age": "Int64"})
        tables |= {"hindcast": hindcast, "mase": mase(hindcast)}
    return tables | ({"leave_out": found["leave_out"]} if "leave_out" in found else {})
