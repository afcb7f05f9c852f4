"""A weighted mixture of runs, as a run of its own."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import tomlkit

from baranov.analyses.compare.mixture import mixture
from baranov.errors import InputError
from baranov.inference.verdict import Verdict
from baranov.io.assessment_file import FILE_NAME
from baranov.run import Run

WORST: dict[str, Any] = {"max_rhat": max, "min_ess_bulk": min, "min_ess_tail": min, "divergences": sum}
COMMON = ("format", "method", "versions")


def warning_of(runs: Mapping[str, Run]) -> str:
    """Every warning that any of the runs carries."""
    return "; ".join(sorted({x for run in runs.values() for x in run.trace.attrs.get("warning", "").split("; ") if x}))


def ensemble_run(runs: Mapping[str, Run], weights: np.ndarray, seed: int) -> Run:
    """It has converged only if every member has, whatever its weight: a bad fit's weight is as doubtful as the fit."""
    records = [run.record for run in runs.values()]
    if len(methods := sorted({record["method"] for record in records})) > 1:
        raise InputError(f"these runs cannot form one ensemble: they were fitted by {' and '.join(methods)}")
    trace = mixture({name: run.trace for name, run in runs.items()}, weights, np.random.default_rng(seed))
    members = [
        {"run": name, "weight": float(weight), "seed": run.record["seed"], "input_hash": run.record["input_hash"]}
        for (name, run), weight in zip(runs.items(), weights, strict=True)
    ]
    held = _description(records, members)
    if "stock_recruit_a" not in trace["posterior"] and any(
        "stock_recruit_a" in r.trace["posterior"] for r in runs.values()
    ):
        held["notes"].append("The members share no stock-recruit curve, so advice makes its own model of recruitment.")

    problems = [f"its member {name} has not converged" for name, run in runs.items() if not run.verdict]
    remedy, remarks = "Fit that member again, or leave it out." * bool(problems), ["This is a verdict on the members."]
    worst = {
        key: None if any(record[key] is None for record in records) else combine(record[key] for record in records)
        for key, combine in WORST.items()
    }
    verdict = Verdict(methods[0], tuple(problems), remedy, remarks=tuple(remarks), **worst)
    doubts = " ".join(dict.fromkeys(filter(None, (record.get("scale", {}).get("text") for record in records))))
    listing = tomlkit.dumps({"format": 1, "name": held["name"], "model": "ensemble", "members": members}).encode()
    record = {
        **{key: records[0][key] for key in COMMON},
        "converged": verdict.converged,
        **worst,
        "objective": None,
        "seed": seed,
        **{key: sum(record[key] for record in records) for key in ("parameters", "gradients")},
        "seconds": {"total": 0.0},
        "verdict": {"text": str(verdict), "problems": problems, "remedy": remedy, "remarks": remarks},
        "scale": {"settled": not doubts, "text": doubts},
        "input_hash": hashlib.sha256(listing).hexdigest(),
        "assessment": held,
        "priors": [],
        "ensemble": members,
    }
    for node in (trace, trace["posterior"]):
        node.attrs |= {"method": methods[0], "converged": int(verdict.converged), "verdict": str(verdict)}
    notes = " ".join(filter(None, [*held["notes"], doubts]))
    trace.attrs |= {"name": held["name"], "warning": warning_of(runs), "notes": notes}
    return Run(trace, record, {FILE_NAME: b"# A record of an ensemble's members. It cannot be fitted.\n" + listing})


def _description(records: list[dict[str, Any]], members: list[dict[str, Any]]) -> dict[str, Any]:
    each = [record["assessment"] for record in records]
    shares = ", ".join(f"{member['run']} ({member['weight']:.0%})" for member in members)
    return each[0] | {
        "name": f"Ensemble: {'; '.join(dict.fromkeys(held['name'] for held in each))}",
        "model": "ensemble",
        "observations": {},
        "simulated": any(held["simulated"] for held in each),
        "notes": [
            *dict.fromkeys(
                note for held in sorted(each, key=lambda held: not held["simulated"]) for note in held["notes"]
            ),
            f"A weighted mixture of {shares}.",
        ],
    }
