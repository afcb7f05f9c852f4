"""`Refit`: a manager who refits the assessment inside the closed loop of `harvest`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.tokenize import tokenize

from baranov.advice.harvest.closed_loop import Fished, Loop, Tried, first_estimate
from baranov.advice.harvest.rules import Sweep
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.future import Future
from baranov.advice.stock.initial_state import read_initial_state
from baranov.analyses.mse.future_data import FutureData, require_tables
from baranov.analyses.mse.monitoring import Monitor, State
from baranov.analyses.refitting import Model, joined, parameters_of, require_some, require_whole, troubles
from baranov.assessment import Assessment, rebuild
from baranov.errors import InputError
from baranov.inference.fit import Method, check_options, fit
from baranov.inference.parallel.runner import Runner, Worker
from baranov.run import Run

MAX_RUNS = 10_000
ESTIMATE_DRAWS = 400


@dataclass(frozen=True)
class Refit:
    """For `harvest(run, refit=Refit())`: quotas come from refits to simulated data, and not from a stand-in error.

    The assessment is refitted by `method` once in `every` years, in `runs` runs of each rule and rate.
    `docs/harvest.md` says how the data are simulated, and `docs/refits.md` explains the last four options.
    """

    method: Method = "mode"
    every: int = 1
    runs: int = 20
    workers: int | None = None
    scheduler: str | None = None
    store: str | Path | None = None
    progress: bool = True

    def __call__(self, run: Run, loop: Loop, sweeps: list[Sweep], seed: int) -> Tried:
        size, runner = loop.future.initial.size, Runner(self.workers, self.scheduler, self.store, self.progress)
        check_options(self.method, seed, None, 4)
        require_whole("the years between refits", self.every, 1, len(loop.errors) - 1)
        require_whole("the runs with refits", self.runs, 1, min(size, MAX_RUNS))
        if loop.future.initial.virgin is not None:
            raise InputError("refits in the loop cannot yet simulate an integrated model's data; leave out --refit")
        assessment, rows = rebuild(run), np.arange(self.runs) * size // self.runs
        require_tables(assessment)
        model, free = Model.of(assessment), parameters_of(run, assessment)
        chain, draw = np.divmod(Draws(run.trace, size).rows[rows], free.sizes["draw"])
        truths = free.isel(chain=xr.DataArray(chain, dims="run"), draw=xr.DataArray(draw, dims="run"))

        job = Trials(model, truths, rows.tolist(), loop, sweeps, self.method, self.every, seed)
        tasks = {
            f"rule {i + 1} ({sweep.name}), rate {j + 1} ({rate:.3g}), run {k + 1}": (i, j, k)
            for k in range(self.runs)
            for i, sweep in enumerate(sweeps)
            for j, rate in enumerate(sweep.rates)
        }
        outcome = runner.run(job, tasks, seed)
        require_some(outcome)
        # All rates must meet the same futures, so a run that failed at one is left out at all.
        whole = sorted(set(range(self.runs)) - {tasks[name][2] for name in outcome.failures})
        if not whole:
            raise InputError("no run ended at every rate", *(f"{k}: {cause}" for k, cause in outcome.failures.items()))
        trials = {tasks[name]: result for name, result in outcome.results.items() if tasks[name][2] in whole}

        results, records = [], []
        for i, sweep in enumerate(sweeps):
            own = [[trials[i, j, k] for k in whole] for j in range(len(sweep.rates))]
            totals = map(str, own[0][0]["totals"].data_vars)
            each = {key: np.array([[float(x["totals"][key]) for x in row] for row in own]) for key in totals}
            results.append(loop.table(sweep, each))
        for (i, j, k), trial in sorted(trials.items()):
            about = {"rule": sweeps[i].name, "harvest_rate": sweeps[i].rates[j], "run": k + 1}
            records += [about | row for row in trial["refits"].to_dataset().to_dataframe().to_dict("records")]
        table = pd.DataFrame(records).astype({"converged": bool})
        warning, notes = troubles(int((~table["converged"]).sum()), len(table), outcome.failures)
        warning = joined(warning, loop.future.initial.warning)
        return Tried(results, len(whole), [self._account(table), *notes], warning, {"harvest_refits": table})

    def _account(self, table: pd.DataFrame) -> str:
        errors = np.log(table["estimate"] / table["truth"])
        before = errors.groupby([table["rule"], table["harvest_rate"], table["run"]]).shift()
        pattern = (
            f", and their correlation from one refit to the next {errors.corr(before):.2f}"
            if before.count() > 2
            else ""
        )
        when = "every year" if self.every == 1 else f"every {self.every} years"
        return (
            f"The manager refits the assessment by {self.method} {when}, to SIMULATED data: {len(table):,} refits. "
            f"The log errors in exploitable biomass have mean {errors.mean():.2f} "
            f"and SD {errors.std(ddof=0):.2f}{pattern}."
        )


@dataclass(frozen=True)
class Trials:
    """One task is one run of one rule at one rate. `truths` holds the parameters of the loop's `rows`."""

    model: Model
    truths: xr.Dataset
    rows: list[int]
    loop: Loop
    sweeps: list[Sweep]
    method: Method
    every: int
    seed: int

    def identity(self) -> Any:
        return [
            "feedback",
            self.model.files,
            tokenize(self.truths, self.loop, self.sweeps),
            self.rows,
            self.method,
            self.every,
        ]

    def prepare(self) -> Worker:
        assessment = self.model.build()
        monitor = Monitor(assessment.model, assessment._spec.units.numbers_factor)

        def work(task: tuple[int, int, int], _: int) -> xr.DataTree:
            sweep, rate, row = self.sweeps[task[0]], task[1], self.rows[task[2]]
            monitor.adopt(self.truths.isel(run=task[2]))
            manager = Manager(self, assessment, monitor, row)
            totals = self.loop.run(replace(sweep, rates=sweep.rates[rate : rate + 1]), slice(row, row + 1), manager)
            groups = {
                "totals": xr.Dataset({key: float(value[0, 0]) for key, value in totals.items()}),
                "refits": xr.Dataset.from_dataframe(pd.DataFrame(manager.refits)),
            }
            return xr.DataTree.from_dict(groups)

        return work


class Manager:
    """Gathers a year's data, and refits when that is due. Between refits, the last estimate stands."""

    def __init__(self, job: Trials, assessment: Assessment, monitor: Monitor, row: int) -> None:
        self._job, self._row, self._estimate = job, row, job.loop.first_estimate
        self._data, self._first = FutureData(assessment, monitor), job.loop.future.initial.year
        self.refits: list[dict[str, Any]] = []

    def __call__(self, fished: Fished) -> tuple[float, float]:
        rng = self._rng(fished.year)
        self._data.add(fished.year, State.of(fished), rng)
        if (fished.year - self._first + 1) % self._job.every == 0:
            model = replace(self._job.model, files=self._data.files()).build().model
            done = fit(model, self._job.method, seed=int(rng.integers(2**31)), cores=1)
            with np.errstate(all="ignore"):
                initial = read_initial_state(done.trace, "resample", "resample", draws=ESTIMATE_DRAWS)
                estimate = first_estimate(Future(initial, 1, rng))
            usable = bool(np.isfinite(estimate).all())
            self._estimate = estimate if usable else self._estimate
            truth, converged = float(fished.stock.exploitable(fished.after)[0, 0]), usable and done.verdict.converged
            self.refits.append(
                {"year": fished.year + 1, "truth": truth, "estimate": self._estimate[0], "converged": int(converged)}
            )
        return self._estimate

    def _rng(self, year: int) -> np.random.Generator:
        """Every rule and rate meets the same errors of observation."""
        return np.random.default_rng([self._job.seed, self._row, year])
