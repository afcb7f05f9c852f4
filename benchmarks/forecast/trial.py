"""One model on one stock: its predictions of the hidden values, and Mohn's rho."""

import shutil
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit
from scipy import special, stats

import baranov as bv
from baranov.analyses.graph.masks import Masks, Series
from baranov.analyses.graph.points import points_of, thinned
from baranov.analyses.retro.peels import Peeler
from baranov.assessment import from_files
from baranov.inference.fit import fit
from baranov.inference.program import FlatModel
from baranov.io import formats

from .options import OPTIONS, plain

HIDDEN_YEARS, PEELS, DRAWS = 3, 7, 1000


def assessment_of(folder: Path, model: str) -> bv.Assessment:
    """`defaults` is the import of the data alone, and `configured` that with SAM's configuration."""
    with tempfile.TemporaryDirectory() as scratch:
        ignored = None if model == "configured" else shutil.ignore_patterns("*.cfg")
        files = formats.read("lowestoft", [shutil.copytree(folder, Path(scratch, "files"), ignore=ignored)]).files()
    if model not in ("defaults", "configured"):
        settings = tomllib.loads(files["assessment.toml"].decode())
        for change in (plain, *(OPTIONS[name] for name in model.split("+"))):
            change(settings)
        files["assessment.toml"] = tomlkit.dumps(settings).encode()
    return from_files(files)


def trial(folder: Path, model: str, method: str, peels: bool) -> dict[str, Any]:
    began, assessment = time.process_time(), assessment_of(folder, model)
    masks, last_catch = Masks(assessment.model), assessment.data.attrs["last_catch_year"]
    flat = FlatModel(assessment.model, live=masks.live)
    result = _forecast(assessment, flat, masks, last_catch, method)
    if peels:
        result |= _mohn(flat, Peeler(masks, last_catch))
    return result | {"cpu_seconds": round(time.process_time() - began, 1)}


def _forecast(assessment: bv.Assessment, flat: FlatModel, masks: Masks, last_catch: int, method: str) -> dict[str, Any]:
    """The last three years of catch are those scored. A survey that runs a year later is hidden then too."""
    masks.show(lambda series: (series.year <= last_catch - HIDDEN_YEARS) | (series.role == "catch"))
    done = fit(flat, method, seed=1, cores=1, draws=DRAWS, keep=[])  # type: ignore[arg-type]
    points = points_of(flat.model, thinned(done.trace["posterior"].to_dataset(), DRAWS))
    masks.show(lambda series: series.used)
    cells: dict[str, list[float]] = {"error": [], "log_score": [], "pit": []}
    for series in masks.series:
        if series.role == "index":
            hidden = series.used & (series.year > last_catch - HIDDEN_YEARS) & (series.year <= last_catch)
            freedom = assessment._spec.fleets[series.attrs["fleet"]].degrees_of_freedom
            for name, values in zip(cells, _scores(flat, series, hidden, points, freedom), strict=True):
                cells[name] += values.round(4).tolist()
    if "mode" in done.trace.children:  # The peels begin from here.
        flat.start = points_of(flat.model, done.trace["mode"].to_dataset())[0]
    return cells | {"converged": done.verdict.converged}


def _scores(flat: FlatModel, series: Series, hidden: np.ndarray, points: np.ndarray, freedom: float | None) -> tuple:
    """Of each hidden log alone: its error, its log predictive density and its predictive quantile."""
    node = series.variable.owner
    median_and_sd = flat.model.replace_rvs_by_values(list(node.op.dist_params(node)[1:3]))
    median, sd = (values[:, hidden] for values in flat.compile(median_and_sd).values(points))
    errors = np.log(series.values[hidden] / median)
    noise = stats.t(freedom, scale=sd) if freedom else stats.norm(scale=sd)
    log_score = special.logsumexp(noise.logpdf(errors), axis=0) - np.log(len(points))
    return np.median(errors, axis=0), log_score, noise.cdf(errors).mean(axis=0)


def _mohn(flat: FlatModel, peeler: Peeler) -> dict[str, Any]:
    """Of spawning biomass at the mode, in the last year of each peel, as SAM's study took it."""
    biomass, converged = [], True
    for peel in range(PEELS + 1):
        peeler.peel(peel)
        done = fit(flat, "mode", seed=1, keep=["spawning_biomass"])
        biomass.append(done.trace["mode"]["spawning_biomass"].values)
        flat.start, converged = (
            points_of(flat.model, done.trace["mode"].to_dataset())[0],
            converged and done.verdict.converged,
        )
    gaps = [biomass[peel][-1 - peel] / biomass[0][-1 - peel] - 1 for peel in range(1, PEELS + 1)]
    return {"rho": round(float(np.mean(gaps)), 4), "peels_converged": converged}
