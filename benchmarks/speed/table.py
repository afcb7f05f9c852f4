"""The results as Markdown tables."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed.results import Results, ess_per_second, gradients_per_ess

Rows = Iterator[tuple[str, ...]]
HALIBUT = ("halibut-3a", "halibut-3a-age")
CASES = {
    "albacore": "albacore production",
    "cod": "North Sea cod",
    **{name: f"`{name}`" for name in (*HALIBUT, "albacore-simulated")},
}
SIDES = {
    "baranov": "Baranov",
    "jags": "JAGS, as published",
    "jags-tuned": "JAGS, reparameterised",
    "stan": "Stan",
    "stan-diag": "Stan, diagonal",
    "stan-dense": "Stan, dense",
    "tmb-cppad": "TMB with CppAD",
    "tmb-tmbad": "TMB with TMBad",
    "pymc": "`pm.sample`",
}
ABSENT = "not measured"


def targets(r: Results) -> Rows:
    yield "case", "target", "measured", "met"

    def row(case: str, target: str, measured: str, margin: float) -> tuple[str, ...]:
        """The target is met if the margin is not negative."""
        return (
            (case, target, ABSENT, "") if np.isnan(margin) else (case, target, measured, "no" if margin < 0 else "yes")
        )

    def faster(case: str, peer: str, times: int) -> tuple[str, ...]:
        ours, theirs = f"{case}/baranov", f"{case}/{peer}"
        ratio = r.median(ours, ess_per_second) / r.median(theirs, ess_per_second)
        target = f"{times} x the ESS per second of {SIDES[peer]}"
        return row(CASES[case], target, f"{_number(ratio)} x{_caveats(r, ours, theirs)}", ratio - times)

    def within(case: str, limit: int, caches: str) -> tuple[str, ...]:
        name = f"{case}/baranov"
        margin = limit - r.median(name, "wall", caches=caches)
        margin = margin if all(run["converged"] for run in r.runs(name)) else -1
        return row(CASES[case], f"converged in {limit} s, {caches}", _wait(r, name, caches=caches), margin)

    for peer in ("jags", "jags-tuned"):
        yield faster("albacore", peer, 100)
        pair = "albacore/baranov", f"albacore/{peer}"
        waits = (f"{_wait(r, name, caches='warm')} to ESS {_number(r.median(name, 'ess'))}" for name in pair)
        ours, theirs = (r.median(name, "wall", caches="warm") for name in pair)
        margin = -1 if r.median(pair[0], "ess") < 1000 else theirs - ours
        yield row(CASES["albacore"], "a shorter warm wait than that, to ESS 1,000", " against ".join(waits), margin)
    better = max(("stan-diag", "stan-dense"), key=lambda side: np.nan_to_num(r.median(f"cod/{side}", ess_per_second)))
    yield faster("cod", better, 50)
    each = r.median("cod/baranov", gradients_per_ess)
    yield row(CASES["cod"], "80 gradients per ESS", _number(each) + _caveats(r, "cod/baranov"), 80 - each)
    yield within("cod", 20, "warm")
    ratio = r.median("retro/baranov", lambda run: run["wall"] / run["fit_wall"])
    yield row(
        CASES["cod"], "5 peels in 3 x the wait of a fit", f"{_number(ratio)} x{_caveats(r, 'retro/baranov')}", 3 - ratio
    )
    ours, *tmb = (1e6 * r.median(f"gradient/{side}", "seconds") for side in ("baranov", "tmb-cppad", "tmb-tmbad"))
    theirs = np.fmin(*tmb)
    yield row(CASES["cod"], "a gradient no slower than TMB's", f"{ours:.0f} against {theirs:.0f} µs", theirs - ours)
    for case in HALIBUT:
        yield from (faster(case, "pymc", 20), within(case, 30, "warm"), within(case, 120, "cold"))
    yield within("albacore-simulated", 900, "warm")

    runs = [run for name in r.names("imported") for run in r.runs(name)]
    good = sum(_at_once(run) and run["wall"] <= 45 and run["peak_gb"] <= 1 for run in runs)
    target = "converged at the first attempt, in 45 s and 1 GB"
    yield row("eight imported stocks", target, f"{good} of {len(runs)} fits", good - len(runs) if runs else np.nan)
    long, short = (Results(r.select("growth/years", size=size)) for size in (150, 15))
    for what, measure, limit in (("gradients per ESS", gradients_per_ess, 2), ("CPU time", "cpu", 15)):
        ratio = long.median("growth/years", measure) / short.median("growth/years", measure)
        measured = f"{_number(ratio)} x{_caveats(long, 'growth/years')}"
        yield row("150 years beside 15", f"at most {limit} x the {what}", measured, limit - ratio)
    for case in ("cod", *HALIBUT):
        share = r.median(
            f"{case}/baranov", lambda run: (run["stages"]["Judging"] + run["stages"]["Computing"]) / run["cpu"]
        )
        yield row(CASES[case], "judging, results and report in 10% of the CPU time", f"{share:.0%}", 0.1 - share)

    starts = r.names("start")
    late = [
        name
        for name in starts
        if r.median(name, "start_wall", caches="warm") > np.fmax(5, r.median(name, "start_wall", caches="cold") / 5)
    ]
    measured, margin = f"{len(starts) - len(late)} of {len(starts)} models", -len(late) if starts else np.nan
    yield row("a second fit", "sampling starts in 5 s, or a fifth of the first fit's time", measured, margin)
    yield row("`--help`", "0.3 s", _wait(r, "help/baranov"), 0.3 - r.median("help/baranov", "wall"))
    slowest = max(starts, key=lambda name: r.median(name, "check_wall"), default="")
    yield row("`check`", "5 s", f"at most {_wait(r, slowest, 'check_')}", 5 - r.median(slowest, "check_wall"))


def fits(r: Results) -> Rows:
    yield (
        "case", "program", "chains x (warm-up + draws)", "seeds converged", "worst R-hat", "worst bulk ESS",
        "ESS per CPU s", "the same, whole command", "gradients per ESS", "cold wait", "warm wait", "peak GB",
    )  # fmt: skip
    for case, title in CASES.items():
        for name in r.names(case):
            runs = r.runs(name)
            first = runs[0]
            cold = _wait(r, name, caches="cold")
            if build := first.get("build"):
                cold = f"{_number(build['cpu'])} CPU s more"
            diverged = sum(run["divergences"] for run in runs)
            yield (
                title,
                SIDES[name.split("/")[1]],
                f"{first['chains']} x ({first['warmup']:,} + {first['draws']:,})" if "warmup" in first else "its own",
                f"{sum(run['converged'] for run in runs)} of {len(runs)}" + f"; {diverged} divergent" * (diverged > 0),
                f"{r.median(name, lambda run: run['rhat'] or np.nan):.3f}".replace("nan", ""),
                _number(r.median(name, lambda run: run["ess"])),
                _number(r.median(name, ess_per_second)),
                _number(r.median(name, lambda run: run["ess"] / run["cpu"])),
                _number(r.median(name, gradients_per_ess)) if "gradients" in first else "",
                cold.replace(ABSENT, ""),
                _wait(r, name, caches="warm").replace(ABSENT, ""),
                f"{r.median(name, lambda run: run['peak_gb']):.2f}",
            )


def imported(r: Results) -> Rows:
    yield "stock", "parameters", "converged", "at the first attempt", "gradients per ESS", "wait", "longest", "peak GB"
    for name in r.names("imported"):
        runs = r.runs(name)
        yield (
            name.split("/")[1],
            _number(runs[0]["parameters"]),
            f"{sum(run['converged'] for run in runs)} of {len(runs)}",
            str(sum(map(_at_once, runs))),
            _number(r.median(name, gradients_per_ess)),
            _wait(r, name),
            f"{_number(max(run['wall'] for run in runs))} s",
            f"{max(run['peak_gb'] for run in runs):.2f}",
        )


def stages(r: Results) -> Rows:
    yield "CPU s", "importing and reading", "tracing", "finding the mode", "sampling", "judging", "results and report"
    for case, title in CASES.items():
        if runs := r.select(f"{case}/baranov", caches="warm"):
            parts = (
                ("Loading",),
                ("Preparing",),
                ("Searching", "Finding"),
                ("Sampling",),
                ("Judging",),
                ("Computing",),
            )
            spent = [[sum(run["stages"].get(name, 0) for name in part) for part in parts] for run in runs]
            yield title, *map(_number, np.median(spent, axis=0))


def _at_once(run: dict) -> bool:
    return run["converged"] and run["attempts"] == 1


def agreement(r: Results) -> Rows:
    yield "case", "program", "cells", "RMS z", "largest z", "its SD over Baranov's"
    for case, title in CASES.items():
        for name in r.names(case):
            if found := r.agreement(name):
                z, ratios = (f"{z:.1f}" for z in (found.rms_z, found.largest_z)), found.sd_ratios
                yield title, SIDES[name.split("/")[1]], str(found.cells), *z, f"{ratios[0]:.2f} to {ratios[1]:.2f}"


def gradients(r: Results) -> Rows:
    yield "program", "one gradient, µs", "compiling, CPU s", "largest gap in log density", "largest gap in a slope"
    for name in r.names("gradient"):
        runs, peer = r.runs(name), ("", "", "")
        if "build" in runs[0]:
            gaps = (f"{max(run[key] for run in runs):.0e}" for key in ("density_gap", "slope_gap"))
            peer = (_number(runs[0]["build"]["cpu"]), *gaps)
        yield SIDES[name.split("/")[1]], _number(1e6 * r.median(name, "seconds")), *peer


def starts(r: Results) -> Rows:
    yield "model", "first fit", "second fit", "CPU s of that in finding the mode", "`check`", "seeds"
    for name in r.names("start"):
        mode = r.median(name, lambda run: sum(run["stages"].get(stage, 0) for stage in ("Finding", "Searching")))
        waits = (_wait(r, name, "start_", caches=caches) for caches in ("cold", "warm"))
        yield f"`{name.split('/')[1]}`", *waits, _number(mode), _wait(r, name, "check_"), str(len(r.runs(name)))


def growth(r: Results) -> Rows:
    yield "what grows", "measure", "small", "large", "factor"
    for what, title, key, scale in (
        ("years", "parameters", "parameters", 1),
        ("years", "the model's gradient, µs", "seconds", 1e6),
        ("years", "a step of the sampler, µs", "step_seconds", 1e6),
        ("years", "before sampling, CPU s", "start_cpu", 1),
        ("years", "attempts", "attempts", 1),
        ("years", "whole command, CPU s", "cpu", 1),
        ("draws", "peak GB", "peak_gb", 1),
        ("draws", "whole command, CPU s", "cpu", 1),
    ):
        name = f"growth/{what}"
        if len(sizes := sorted({record["size"] for record in r.select(name)})) == 2:
            small, large = (scale * r.median(name, key, size=size) for size in sizes)
            yield (
                f"{sizes[0]:,} to {sizes[1]:,} {what}{_caveats(r, name)}",
                title,
                *map(_number, (small, large, large / small)),
            )


TABLES = (targets, stages, fits, imported, agreement, gradients, starts, growth)


def render(results: Results) -> str:
    machines = sorted({f"{record['processor']}, {record['date']}" for record in results.records})
    legend = "Waits are wall time, with CPU time in brackets. † Other work was competing for the cores."
    tables = (f"## {table.__name__}\n\n{_markdown(table(results))}" for table in TABLES)
    return "\n\n".join([*tables, f"{legend}\nMeasured on {'; '.join(machines)}."])


def write_into(page: Path, results: Results) -> None:
    """Replace the table that follows each comment such as <!-- targets -->."""
    text = page.read_text()
    for table in TABLES:
        mark = f"<!-- {table.__name__} -->\n"
        text = re.sub(rf"{mark}(\|.*\n)*", f"{mark}{_markdown(table(results))}\n", text)
    page.write_text(text)


def _markdown(rows: Rows) -> str:
    header, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([header, "|---" * (header.count("|") - 1) + "|", *body])


def _number(x: float) -> str:
    return ABSENT if np.isnan(x) else f"{x:,.0f}" if x >= 10 else f"{x:.1f}" if x >= 1 else f"{x:.2g}"


def _wait(r: Results, name: str, part: str = "", **wanted: object) -> str:
    wall, cpu = (r.median(name, part + clock, **wanted) for clock in ("wall", "cpu"))
    return ABSENT if np.isnan(wall) else f"{_number(wall)} s{'†' * r.busy(name, **wanted)} ({_number(cpu)})"


def _caveats(r: Results, *names: str) -> str:
    """What a figure from these sides must be read with."""
    notes = []
    for name in names:
        runs, side = r.runs(name), SIDES.get(name.split("/")[1])
        seeds = len({run.get("seed") for run in runs})
        parts = [f"{seeds} seed{'s' * (seeds != 1)}"] * (seeds < 3)
        if runs and (chains := runs[0].get("chains", 4)) < 4:
            parts.append(f"{chains} chain{'s' * (chains > 1)}")
        if failed := sum(not run["converged"] for run in runs):
            parts.append("not converged" + f" in {failed} of {len(runs)}" * (len(runs) > 1))
        if parts:
            notes.append(f"{side}: " * bool(side) + ", ".join(parts))
    return f" ({'; '.join(notes)})" if notes else ""
