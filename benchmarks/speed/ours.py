"""Measure Baranov, through its command wherever that can be done."""

import json
import shutil
import sys
import time
import timeit
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import xarray as xr

import baranov as bv
from baranov.inference.program import FlatModel
from benchmarks.speed import scoring, stocks
from benchmarks.speed.others import BATCHES
from benchmarks.speed.running import Options, Record, before_sampling, folder, timed, totals
from models import simulated_ages

BARANOV = (sys.executable, "-m", "baranov")
YEARS = (15, 150)
DRAWS_MODEL, DRAWS = "cod-3ps", (1000, 10_000)
STATE_SPACE = """
[survival]
[fleets.trawl]
kind = "fishery"
f_walk = {}
[fleets.survey]
kind = "survey"
timing = 0.5
"""


def fit(case: str, options: Options) -> Iterator[Record]:
    """`baranov fit` with no options: once with empty caches, and then for each seed with the kernels compiled."""
    for seed, caches, state in _cold_then_warm(options):
        record, run = _fit(stocks.locate(case), seed, caches, options)
        with xr.open_datatree(run / "posterior.nc") as trace:
            yield (
                record | {"caches": state} | scoring.describe(trace["posterior"].dataset, trace["diagnostics"].dataset)
            )


def imported(stock: str, options: Options) -> Iterator[Record]:
    """A real stock, as `baranov import` writes it."""
    for seed in options.seeds:
        yield _fit(stocks.locate(stock), seed, folder("caches", "baranov"), options)[0]


def retro(options: Options) -> Iterator[Record]:
    """Five peels of North Sea cod, beside the fit that they start from."""
    caches = folder("caches", "baranov")
    for seed in options.seeds:
        record, run = _fit(stocks.locate("cod"), seed, caches, options)
        cost = timed(
            *BARANOV, "retro", run, "--peels", 5, "--skip", "hindcast", "fleets", "--seed", seed, caches=caches
        )
        yield totals(cost) | {"seed": seed, "converged": cost["status"] == 0, "fit_wall": record["wall"]}


def start(name: str, options: Options) -> Iterator[Record]:
    """The wait before sampling starts, and the wait for `check`."""
    for seed, caches, state in _cold_then_warm(options):
        command = (*BARANOV, "fit", name, "--out", folder("fit", empty=True) / "run", "--seed", seed)
        cost = timed(*command, caches=caches, until="Sampling", limit=options.limit)
        record = {"seed": seed, "caches": state, "load": cost["load"], "stages": _stages(cost)} | before_sampling(cost)
        if state == "warm":
            check = timed(*BARANOV, "check", name, caches=caches)
            record |= {"check_wall": check["wall"], "check_cpu": check["cpu"]}
        yield record


def help_(options: Options) -> Iterator[Record]:
    for _ in options.seeds:
        yield totals(timed(*BARANOV, "--help"))


def gradient(options: Options) -> Iterator[Record]:
    for seed in options.seeds:
        yield {"seed": seed, "seconds": _gradient_seconds(stocks.flat("cod"), seed)}


def more_years(options: Options) -> Iterator[Record]:
    """A simulated state-space stock: the model's gradient alone, and a whole fit."""
    for seed in options.seeds:
        for years in YEARS:
            stock = simulated_ages.simulate(seed, years, n_ages=5)
            survey = simulated_ages.at_age(stock, stock.survey)
            model = simulated_ages.write(folder("stocks", "years", empty=True), stock, STATE_SPACE, index_at_age=survey)
            record, _ = _fit(str(model), seed, folder("caches", "baranov"), options)
            yield record | {"size": years, "seconds": _gradient_seconds(FlatModel(bv.load(model).model), seed)}


def more_draws(options: Options) -> Iterator[Record]:
    for seed in options.seeds:
        for draws in DRAWS:
            yield _fit(DRAWS_MODEL, seed, folder("caches", "baranov"), options, "--draws", draws)[0] | {"size": draws}


def _cold_then_warm(options: Options) -> Iterator[tuple[int, Path, str]]:
    caches = folder("caches", "baranov", empty=not options.keep_caches)
    if not any(caches.iterdir()):
        yield options.seeds[0], caches, "cold"
    for seed in options.seeds:
        yield seed, caches, "warm"


def _fit(model: str, seed: int, caches: Path, options: Options, *more: object) -> tuple[Record, Path]:
    run = folder("fit", empty=True) / "run"
    shutil.rmtree(caches / "baranov", ignore_errors=True)  # The search for the mode is made afresh, as for new data.
    cost = timed(*BARANOV, "fit", model, "--out", run, "--seed", seed, *more, caches=caches, limit=options.limit)
    saved, stages = json.loads((run / "run.json").read_text()), _stages(cost)
    record = {
        "seed": seed,
        **totals(cost),
        **before_sampling(cost),
        **{key: saved[key] for key in ("converged", "divergences", "gradients", "parameters")},
        "ess": saved["min_ess_bulk"],
        "rhat": saved["max_rhat"],
        "attempts": len(saved["attempts"]),
        "sampler_cpu": saved["search"]["cpu_seconds"] + stages["Sampling"],
        "step_seconds": stages["Sampling"] / sum(attempt["gradients"] for attempt in saved["attempts"]),
        "stages": stages,
    }
    return record, run


def _stages(cost: Record) -> dict[str, float]:
    """CPU seconds by the first word of the message that begins a stage. The last stage runs to the command's end."""
    marks = [mark for mark in cost["marks"] if mark["line"].endswith(" ...")]
    stages: dict[str, float] = {}
    for this, following in pairwise([{"line": "Loading", "cpu": 0.0}, *marks, cost]):
        name = this["line"].split()[0]
        stages[name] = stages.get(name, 0.0) + following["cpu"] - this["cpu"]
    return stages


def _gradient_seconds(flat: FlatModel, seed: int) -> float:
    x = flat.start + 0.2 * np.random.default_rng(seed).standard_normal(len(flat.start))
    timer = timeit.Timer("slope(x)", timer=time.thread_time, globals={"slope": flat.log_density.gradient, "x": x})
    return min(timer.repeat(BATCHES["batches"], BATCHES["calls"])) / BATCHES["calls"]
