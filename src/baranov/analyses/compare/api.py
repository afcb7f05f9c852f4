"""`compare`: rival runs side by side, their scores, and their ensemble."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from threadpoolctl import threadpool_limits

from baranov.analyses.compare import same_data, scoring
from baranov.analyses.compare.ensemble import ensemble_run, warning_of
from baranov.analyses.graph import loo
from baranov.assessment import rebuild
from baranov.blocks.metadata import Observation, read
from baranov.errors import InputError, suggest
from baranov.findings import Findings
from baranov.inference.program import FlatModel
from baranov.io import folders
from baranov.run import Run, open_run
from baranov.summary import TRAJECTORIES, summarise

WITHOUT_SCORES = "overlay or combine them without scores (--skip-scores)"


def compare(
    runs: Iterable[Run | str | Path] | Mapping[str, Run | str | Path],
    *,
    scores: bool = True,
    sources: Iterable[str] | None = None,
    weights: Iterable[float] | None = None,
    ensemble: str | Path | None = None,
    seed: int = 1,
) -> Findings:
    """Score runs of the same data against each other, and overlay their results. Runs may be given as folders.

    Posteriors get LOO, stacking weights and Aitkin's factor; `sources` limits LOO to those named. Modes get AIC,
    Akaike's weights, likelihood-ratio tests and Aitkin's factor. Without `scores` the data may differ, and the weights
    are equal. `weights` replace any of these. `ensemble` is a new folder in which to save the weighted mixture as a
    run. The tables are `checks/comparison`, `overlay`, and `comparison_by_source` or `likelihood_ratios`.
    """
    if ensemble is not None:
        folders.require_room(Path(ensemble))
    if seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    named = _named(runs)
    given, chosen = _weights(weights, len(named)), [sources] if isinstance(sources, str) else list(sources or ())
    if scores:
        tables, notes = _scores(named, chosen)
    elif chosen:
        raise InputError("sources choose what is scored, so they cannot go with skipping the scores")
    else:
        tables = {"comparison": pd.DataFrame({"run": list(named), "weight": 1 / len(named)})}
        notes = ["The runs were not scored." + " Their weights are equal." * (given is None)]
    table = tables["comparison"]
    table.insert(1, "converged", [bool(run.verdict) for run in named.values()])
    if given is not None:
        table["weight"] = given
        notes.append("The weights are as given.")
    if failed := [name for name, run in named.items() if not run.verdict]:
        notes.append(f"Not converged: {', '.join(failed)}.")

    tables["overlay"] = pd.concat([_trajectories(name, run) for name, run in named.items()], ignore_index=True)
    mixed = None
    if ensemble is not None:
        mixed = ensemble_run(named, table["weight"].to_numpy(), seed)
        label = "ensemble" if "ensemble" not in named else "this ensemble"
        tables["overlay"] = pd.concat([tables["overlay"], _trajectories(label, mixed)], ignore_index=True)
    tables = {f"checks/{name}": table for name, table in tables.items()}
    found = Findings(
        "comparison", tables, notes, warning_of(named), {"seed": seed, "runs": list(named), "sources": chosen}
    )
    if mixed is not None and ensemble is not None:
        mixed.add(found)
        mixed.save(ensemble)
    return found


def _named(runs: Any) -> dict[str, Run]:
    """Folders go by their names, or by their paths if two share a name. Runs in memory are numbered."""
    if isinstance(runs, Mapping):
        names, items = [str(name) for name in runs], list(runs.values())
    else:
        items = [runs] if isinstance(runs, Run | str | Path) else list(runs)
        paths = [Path(item).resolve() for item in items if not isinstance(item, Run)]
        if twice := [path for path in paths if paths.count(path) > 1]:
            raise InputError(f"{twice[0]}: this run is named twice")
        names = [f"run {i}" if isinstance(x, Run) else Path(x).resolve().name for i, x in enumerate(items, start=1)]
        names = [
            str(x) if names.count(n) > 1 and not isinstance(x, Run) else n for n, x in zip(names, items, strict=True)
        ]
    if len(items) < 2:
        raise InputError("a comparison needs at least two runs")
    return {name: x if isinstance(x, Run) else open_run(x) for name, x in zip(names, items, strict=True)}


def _weights(weights: Iterable[float] | None, count: int) -> np.ndarray | None:
    if weights is None:
        return None
    values = np.array(list(weights), dtype=float)
    if len(values) != count:
        raise InputError(f"weights: give one for each of the {count} runs, not {len(values)}")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.max() > 0):
        raise InputError("weights: each must be a finite number of at least 0, and one above 0")
    return values / values.sum()


def _scores(runs: dict[str, Run], chosen: list[str]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    sampled = [name for name, run in runs.items() if run.record["method"] == "nuts"]
    for name, run in runs.items():
        if "ensemble" in run.record:
            raise InputError(f"{name} is an ensemble, which has no likelihood; {WITHOUT_SCORES}")
        if sampled and name not in sampled:
            raise InputError(f"{sampled[0]} is a posterior and {name} a mode; fit them alike, or {WITHOUT_SCORES}")
        sizes = run.trace["posterior"].sizes
        if sampled and sizes["chain"] * sizes["draw"] < loo.MIN_DRAWS:
            raise InputError(f"{name} has fewer than the {loo.MIN_DRAWS} draws that LOO needs")
    if chosen and not sampled:
        raise InputError("sources can be chosen only for LOO, which needs runs by NUTS")
    models = {name: rebuild(run).model for name, run in runs.items()}
    _require_same_data({name: same_data.data_signature(model) for name, model in models.items()}, chosen, bool(sampled))
    first, *others = (same_data.weights(model) for model in models.values())
    reweighted = ", ".join(x for x in chosen or first if any(other[x] != first[x] for other in others))
    if reweighted and not sampled:
        cause = f"the runs give different weights to {reweighted}, so their likelihoods cannot be compared"
        raise InputError(f"{cause}; score posteriors, or {WITHOUT_SCORES}")
    tables, notes = _posterior_scores(runs, models, chosen, reweighted) if sampled else _mode_scores(runs)
    quasi = [name for name, model in models.items() if any(read(rv, Observation).quasi for rv in model.observed_RVs)]
    if quasi:
        notes.append(f"A quasi-likelihood is no exact density, so the scores of {', '.join(quasi)} are only a guide.")
    return tables, notes


def _posterior_scores(
    runs: dict[str, Run], models: dict[str, pm.Model], chosen: list[str], reweighted: str
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    found = {}
    with threadpool_limits(1), np.errstate(all="ignore"):
        for name, model in models.items():
            terms = loo.log_likelihoods(FlatModel(model), runs[name].trace["posterior"].to_dataset())
            found[name] = scoring.score({source: terms[source] for source in chosen or terms}, same_data.weights(model))
    table = scoring.compare_posteriors(found)
    if chosen or reweighted:  # Aitkin's factor is for the whole of one likelihood.
        table = table.drop(columns=["log10_aitkin", "evidence_against", "aitkin_reliable"])
    notes = list(_loo_notes(table, chosen))
    if reweighted:
        notes.append(f"The runs give different weights to {reweighted}. LOO scores each point without its weight.")
    return {"comparison": table, "comparison_by_source": scoring.by_source(found)}, notes


def _require_same_data(signatures: dict[str, dict[str, str]], chosen: list[str], sampled: bool) -> None:
    for name, own in signatures.items():
        for source in chosen:
            if source not in own:
                raise InputError(f"sources: {name} was not fitted to '{source}'; {suggest(source, own)}")
    kept = {name: {source: own[source] for source in chosen or own} for name, own in signatures.items()}
    if faults := same_data.differences(kept):
        shared = sorted(source for source, _ in set.intersection(*(set(own.items()) for own in signatures.values())))
        partly = f"score what they share (--sources {' '.join(shared)}), or " * bool(shared and sampled)
        raise InputError(*faults, f"runs on different data cannot be scored together; {partly}{WITHOUT_SCORES}")


def _mode_scores(runs: dict[str, Run]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    modes = {name: (run.record["log_likelihood"], run.record["parameters"]) for name, run in runs.items()}
    table = scoring.compare_modes(modes)
    notes = [
        f"{table.loc[table['aic'].idxmin(), 'run']} has the lowest AIC.",
        "The log likelihood is that of the data at the mode. Every free parameter counts as one, however tight its "
        "prior, so these scores overcharge a model for its random effects; LOO on posteriors does not.",
        "A likelihood-ratio test holds only if the simpler model is a special case of the richer.",
    ]
    return {"comparison": table, "likelihood_ratios": scoring.likelihood_ratios(modes)}, notes


def _loo_notes(table: pd.DataFrame, chosen: list[str]) -> Iterable[str]:
    best, *others = table.sort_values("elpd", ascending=False).itertuples()
    close = [row.run for row in others if -row.elpd_diff < max(4, 2 * row.elpd_diff_se)]
    margin = f"but not clearly better than {', '.join(close)}" if close else "by a clear margin"
    yield f"{best.run} best predicts data that are left out, {margin}."
    if chosen:
        yield f"Only {', '.join(chosen)} {'was' if len(chosen) == 1 else 'were'} scored."
    if bad := int(table["unreliable"].max()):
        yield (
            f"LOO is unreliable at up to {bad:,} of {best.points:,} points. That flatters the runs which follow their "
            "data most closely, in the stacking weights too."
        )
    if "aitkin_reliable" in table and not table["aitkin_reliable"].all():
        yield "Aitkin's factor is left unjudged where a few draws decide it. Fits by mode give its large-sample form."


def _trajectories(name: str, run: Run) -> pd.DataFrame:
    posterior = run.trace["posterior"].dataset
    held = [key for key in TRAJECTORIES if key in posterior and posterior[key].dims[2:] == ("year",)]
    columns = ["run", "quantity", "year", "unit", "estimate", "q025", "q975"]
    return summarise(run.trace, held).assign(run=name)[columns] if held else pd.DataFrame(columns=columns)
