"""`calibrate`: fit many simulated data sets, and count how often the intervals hold the truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.analyses.calibrate import coverage
from baranov.analyses.graph.masks import Masks
from baranov.analyses.graph.simulator import Simulator, reported
from baranov.analyses.refitting import Model, final_year, joined, parameters_of, require_some, require_whole, troubles
from baranov.assessment import Assessment, rebuild
from baranov.errors import InputError
from baranov.findings import Findings
from baranov.inference.fit import check_options, fit
from baranov.inference.parallel.runner import Runner, Worker
from baranov.inference.program import FlatModel, label
from baranov.run import Run

QUANTITIES = ("biomass", "spawning_biomass", "fishing_mortality", "recruitment", "msy")
METHODS = ("nuts", "laplace")
MAX_SIMULATIONS = 100_000


def calibrate(
    source: Assessment | Run,
    simulations: int = 100,
    *,
    methods: Sequence[str] | str = METHODS,
    draws: int | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    store: str | Path | None = None,
    progress: bool = True,
) -> Findings:
    """Simulate data as `simulate` does, fit each set by NUTS and by mode plus Hessian, and score the intervals.

    From an assessment's priors this is simulation-based calibration; from a run it is a self-test.
    Tables: `calibration` and `simulations`. `docs/refits.md` explains `workers`, `scheduler` and `store`.
    """
    methods = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    if not methods or not set(methods) <= set(METHODS):
        raise InputError(
            f"only {' and '.join(METHODS)} give intervals to calibrate; got {', '.join(methods) or 'none'}"
        )
    check_options(methods[0], seed, draws, 4)
    require_whole("simulations", simulations, 1, MAX_SIMULATIONS)
    runner = Runner(workers, scheduler, store, progress)
    assessment = rebuild(source) if isinstance(source, Run) else source
    truths = parameters_of(source, assessment) if isinstance(source, Run) else None
    job = Simulations(Model.of(assessment), truths, tuple(methods), draws)
    next(job.simulator(assessment).draws(np.random.default_rng(seed)))  # If none can be drawn, say so once.

    outcome = runner.run(job, {f"simulation {i}": i for i in range(1, simulations + 1)}, seed)
    require_some(outcome)
    fits = pd.concat([result.to_dataset().to_dataframe() for result in outcome.results.values()], ignore_index=True)
    fits = fits.astype({"converged": bool, "year": "Int64"})
    stuck = fits.loc[~fits["converged"], ["simulation", "method"]].drop_duplicates()
    warning, notes = troubles(len(stuck), len(outcome.results) * len(methods), outcome.failures)
    from_prior = job.posterior is None and not assessment._spec.truth
    origin = "the priors" if from_prior else "the run's posterior" if isinstance(source, Run) else "the [truth] table"
    meaning = (
        "A right posterior holds the truth as often as its intervals claim."
        if from_prior
        else "This is a self-test: the priors did not make the truths, so even a right posterior may miss its levels."
    )
    notes = [f"Each truth is drawn from {origin}, and its data from the model that is then fitted. {meaning}", *notes]
    tables = {"calibration": coverage.coverage(fits, len(outcome.failures)), "simulations": fits}
    settings = {"seed": seed, "simulations": simulations, "draws": draws, "from_prior": from_prior}
    return Findings("calibration", tables, notes, joined(warning, "SIMULATED DATA"), settings)


@dataclass(frozen=True)
class Simulations:
    model: Model
    posterior: xr.Dataset | None
    methods: tuple[str, ...]
    draws: int | None

    def identity(self) -> Any:
        truths = None if self.posterior is None else [x.values.tobytes() for x in self.posterior.values()]
        return ["calibration", self.model.files, truths, self.methods, self.draws]

    def simulator(self, assessment: Assessment) -> Simulator:
        if self.posterior is None and assessment._spec.truth:
            assessment = self.model.build(assessment._spec.truth)
        model = assessment.model
        return Simulator(model, _scored(model), self.posterior)

    def prepare(self) -> Worker:
        assessment = self.model.build()
        model, simulator = assessment.model, self.simulator(assessment)
        names, masks = [variable.name for variable in _scored(model)], Masks(model)
        flat = FlatModel(model, live=masks.live)

        def work(number: int, seed: int) -> xr.DataTree:
            drawn, rows = next(simulator.draws(np.random.default_rng([seed, 1]))), []
            masks.observe(drawn)
            for method in self.methods:
                done = fit(flat, method, seed=seed, draws=self.draws if method == "nuts" else None, cores=1, keep=names)  # type: ignore[arg-type]
                about = {"simulation": number, "method": method, "converged": int(done.verdict.converged)}
                for name in names:
                    truth = label(model, model[name], drawn[name])
                    cell = {"year": final_year(assessment, name)} if truth.dims else {}
                    rows += [
                        about | {"year": cell.get("year", np.nan)} | x for x in _score(done.trace, name, cell, truth)
                    ]
            return xr.DataTree(xr.Dataset.from_dataframe(pd.DataFrame(rows)))

        return work


def _scored(model: Any) -> list[Any]:
    known = {variable.name: variable for variable in (*reported(model), *model.deterministics)}
    names = [name for name in QUANTITIES if name in known]
    if not names:
        raise InputError(f"the model reports none of {', '.join(QUANTITIES)}")
    return [known[name] for name in names]


def _score(trace: xr.DataTree, name: str, cell: dict[str, int], truth: xr.DataArray) -> list[dict[str, Any]]:
    """One row, or none for a quantity that is fixed."""
    draws, true = trace["posterior"].dataset[name].sel(cell).values.ravel(), float(truth.sel(cell))
    if np.allclose(draws, true, rtol=1e-12, atol=0):
        return []
    low, median, high = np.nanquantile(draws, [0.025, 0.5, 0.975])
    estimate = float(trace["mode"][name].sel(cell)) if "mode" in trace.children else median
    rank = coverage.rank(draws, true)
    return [{"quantity": name, "truth": true, "estimate": estimate, "q025": low, "q975": high, "rank": rank}]
