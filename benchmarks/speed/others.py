"""Measure the peers. Each function yields a record for each seed."""

import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed import PEERS, scoring, stocks
from benchmarks.speed.running import FailedError, Options, Record, before_sampling, folder, timed, totals
from benchmarks.speed.stocks import Draws

JAGS_LENGTHS = {"albacore": (5_000, 120_000), "albacore-tuned": (2_000, 30_000)}  # For a worst ESS of about 1,000.
JAGS_KEPT = 5_000
POINTS = 8
BATCHES = {"batches": 20, "calls": 1000}


def jags(form: str, options: Options) -> Iterator[Record]:
    lengths = options.lengths(*JAGS_LENGTHS[form])
    for seed in options.seeds:
        rng = np.random.default_rng(seed)
        job = {
            "model": PEERS / f"{form}.jags",
            "data": stocks.albacore_data(),
            "starts": {i + 1: stocks.albacore_start(rng, form != "albacore") for i in range(options.chains)},
            "monitor": ["K", "r", "log_q", "process_precision", "index_precision", "P"],
            "thin": max(1, lengths["draws"] // JAGS_KEPT),
        }
        record, draws = _sample_in_r("jags.R", form, job, lengths | {"seed": seed}, options)
        yield record | scoring.score(stocks.flat("albacore"), stocks.albacore_as_ours(draws), 0)


def stan(metric: str, options: Options) -> Iterator[Record]:
    built, build = _built("cod.stan", "stan")
    for seed in options.seeds:
        rng = np.random.default_rng(seed)
        job = {
            "built": built,
            "data": stocks.cod_data(),
            "starts": {i + 1: stocks.cod_start(rng) for i in range(options.chains)},
            "metric": f"{metric}_e",
        }
        lengths = options.lengths(1000, 4000) if metric == "diag" else options.lengths(3000, 1000)
        record, draws = _sample_in_r("stan.R", f"cod-{metric}", job, lengths | {"seed": seed}, options)
        yield (
            record
            | {"build": build}
            | scoring.score(stocks.flat("cod"), stocks.cod_as_ours(draws), record["divergences"])
        )


def pymc(case: str, options: Options) -> Iterator[Record]:
    """With `pm.sample`'s own lengths. The first seed finds the caches empty."""
    caches = folder("caches", f"pymc-{case}", empty=not options.keep_caches)
    for seed in options.seeds:
        settings = options.lengths(400, 1000) | {"seed": seed, "caches": "warm" if any(caches.iterdir()) else "cold"}
        job = _write_job(f"{case}-pymc-{seed}", settings | {"model": stocks.locate(case), "cores": options.cores})
        cost = timed(sys.executable, Path(__file__).with_name("plain_pymc.py"), job, caches=caches, limit=options.limit)
        record = settings | totals(cost) | before_sampling(cost) | _result(job, cost)
        draws = dict(np.load(job.with_name("draws.npz")))
        yield record | scoring.score(stocks.flat(case), draws, record["divergences"])


def gradient(program: str, options: Options) -> Iterator[Record]:
    """Time the gradient of the cod model, if the density and its slopes agree with ours at random points."""
    runner, source = ("stan.R", "cod.stan") if program == "stan" else ("tmb.R", "cod.cpp")
    built, build = _built(source, program)
    flat = stocks.flat("cod")
    for seed in options.seeds:
        rng = np.random.default_rng(seed)
        starts = [stocks.cod_start(rng) for _ in range(POINTS)]
        points = np.array([np.concatenate([np.ravel(x, order="F") for x in start.values()]) for start in starts])
        task = {"built": built, "data": stocks.cod_data(), "starts": {1: starts[0]}, "points": points, **BATCHES}
        job = _write_job(f"gradient-{program}", task)
        theirs = _result(job, timed("Rscript", runner, job))

        # Their parameters are a linear function of our unconstrained ones, so the Jacobian is a constant.
        shapes = {name: np.shape(x) for name, x in starts[0].items()}
        mapped = stocks.cod_as_ours(_split(np.vstack([points, np.eye(points.shape[1])])[None], shapes))
        ours, jacobian = np.split(scoring.unconstrained(flat, mapped)[0], [POINTS])
        values, slopes = zip(*((value, jacobian @ x) for value, x in map(flat.log_density.gradient, ours)), strict=True)
        gaps = {
            "density_gap": float(np.ptp(np.subtract(values, theirs["values"]))),
            "slope_gap": float(abs(np.subtract(slopes, theirs["slopes"])).max()),
        }
        if not all(gap < 1e-6 for gap in gaps.values()):
            raise FailedError(f"{source} is not Baranov's density: {gaps}")
        yield {"seed": seed, "seconds": theirs["seconds"], "build": build, **gaps}


def _built(source: str, kind: str) -> tuple[Path, Record]:
    """A compiled model, and what compiling it cost. It is compiled again only when its files change."""
    files = b"".join((PEERS / name).read_bytes() for name in (source, "Makevars", "build.R"))
    place = folder("built", f"{kind}-{hashlib.sha256(files).hexdigest()[:8]}")
    if not (cost := place / "cost.json").exists():
        cost.write_text(json.dumps(timed("Rscript", "build.R", source, place, kind)))
    return place, totals(json.loads(cost.read_text()))


def _write_job(name: str, job: Record) -> Path:
    path = folder("jobs", name, empty=True) / "job.json"
    path.write_text(json.dumps(job, default=lambda x: str(x) if isinstance(x, Path) else x.tolist()))
    return path


def _result(job: Path, cost: Record) -> Record:
    job.with_name("cost.json").write_text(json.dumps(cost))
    return json.loads(job.with_name("result.json").read_text())


def _sample_in_r(runner: str, name: str, task: Record, settings: Record, options: Options) -> tuple[Record, Draws]:
    job = _write_job(f"{name}-{settings['seed']}", task | settings | {"cores": options.cores})
    cost = timed("Rscript", runner, job, limit=options.limit)
    result, shapes = _result(job, cost), {}
    columns = result.pop("columns")
    for column in columns:  # The last cell of a variable, such as log_f[53,6], gives its shape.
        variable, _, cell = column.rstrip("]").partition("[")
        shapes[variable] = tuple(map(int, cell.split(","))) if cell else ()
    draws = np.fromfile(job.with_name("draws.bin")).reshape(settings["chains"], -1, len(columns))
    return settings | {"caches": "warm"} | totals(cost) | result, _split(draws, shapes)


def _split(vectors: np.ndarray, shapes: dict[str, tuple[int, ...]]) -> Draws:
    """Named arrays from (chain, draw, element), with each variable's elements in R's order."""
    parts = np.split(vectors, np.cumsum([int(np.prod(shape)) for shape in shapes.values()])[:-1], axis=2)
    return {
        name: part.reshape(*part.shape[:2], *shape, order="F")
        for (name, shape), part in zip(shapes.items(), parts, strict=True)
    }
