"""Three accepted Stock Synthesis assessments, from import to report, and the cost of a gradient as the years grow.

python -m benchmarks.ss3 [CASE ...] [--seeds 1 2 3]
"""

import argparse
import json
import sys
import time
from pathlib import Path

import pandas as pd

import baranov as bv
from baranov.inference.program import FlatModel
from benchmarks.speed import ROOT
from benchmarks.speed.running import folder, timed

EXTERNAL = ROOT.parent / "shared" / "external"
STOCKS = {
    "hake": "ss3/hake-2020",
    "hake-sd": "ss3/hake-2020",
    "petrale": "ss3/petrale-2023",
    "cod": "aleutian-cod-2024",
}
ESTIMATED_SD = '\n[shared]\nselectivity_sd = { dist = "HalfNormal", sigma = 1.5 }\n'
HAKE_NAMES = {
    "NatM_p_1_Fem_GP_1": "both_natural_mortality",
    "SR_LN(R0)": "recruitment_log_r0",
    "SR_BH_steep": "recruitment_steepness",
    "Q_extraSD_Acoustic_Survey(2)": "Acoustic_Survey_index_extra_sd",
    "ln(EffN_mult)_1": "Fishery_ages_log_theta",
    "ln(EffN_mult)_2": "Acoustic_Survey_ages_log_theta",
}


def imported(case: str) -> Path:
    out = folder("ss3", case, empty=True)
    bv.import_files("ss3", EXTERNAL / STOCKS[case], out=out)
    if case == "hake-sd":
        file = out / "assessment.toml"
        file.write_text(file.read_text().replace("sd = 1.4, years", 'sd = "selectivity_sd", years') + ESTIMATED_SD)
    return out


def fit(case: str, seed: int) -> dict[str, object]:
    """In a new process, with the kernels compiled, and with no search kept from an earlier fit."""
    out, cache = folder("ss3", "runs") / f"{case}-{seed}", folder("ss3", "cache", empty=True)
    command = [sys.executable, "-m", "baranov", "fit", imported(case), "--out", out, "--seed", seed, "--force"]
    cost, record = timed("env", f"XDG_CACHE_HOME={cache}", *command), json.loads((out / "run.json").read_text())
    found = {"case": case, "seed": seed} | {key: cost[key] for key in ("wall", "cpu", "peak_gb", "load")}
    found |= {key: record[key] for key in ("converged", "gradients", "min_ess_bulk", "divergences")}
    return found | {"attempts": len(record["attempts"])} | (beside_published(out) if case == "hake" else {})


def beside_published(run: Path) -> dict[str, float]:
    """The largest gaps to the assessment's own posterior: in medians, in its SDs; in the limits of depletion."""
    theirs = pd.read_csv(EXTERNAL / STOCKS["hake"] / "mcmc_quantiles.csv").replace({"quantity": HAKE_NAMES})
    ours = pd.read_csv(run / "summary.csv", low_memory=False)
    both = theirs.merge(ours, on=["quantity", "year"], suffixes=("", "_ours"))
    depletion = both[both["quantity"] == "depletion"]
    limits = [(depletion[f"{end}_ours"] / depletion[end] - 1).abs().max() for end in ("q025", "q975")]
    return {"median_gap": ((both["estimate"] - both["median"]) / both["sd"]).abs().max(), "limit_gap": max(limits)}


def gradient_seconds(repeats: int) -> float:
    """Of the bundled example, with its years and all their data repeated."""
    example = bv.load("ss3-simple")
    first, last = example.describe()["first_year"], example.describe()["last_year"]
    span, shift = last - first + 1, (last - first + 1) * (repeats - 1)
    settings: dict[str, object] = {"years": [first - shift, last], "recruitment.main.years": [first - shift, last]}
    for name, table in example.tables().items():
        if "year" in table and not name.startswith("source"):
            settings[f"data.{name}"] = pd.concat(table.assign(year=table["year"] - span * i) for i in range(repeats))
    flat = FlatModel(bv.load("ss3-simple", settings).model)
    density, spent = flat.log_density, []
    for _ in range(200):
        began = time.process_time()
        density.gradient(flat.start)
        spent.append(time.process_time() - began)
    return float(pd.Series(spent).median())


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.ss3", description=__doc__)
    parser.add_argument("cases", nargs="*", choices=[*STOCKS, "years"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    given = parser.parse_args()
    cases = given.cases or [*STOCKS, "years"]
    if "years" in cases:
        once, tenfold = gradient_seconds(1), gradient_seconds(10)
        print(f"A gradient takes {1e3 * once:.2f} ms, and {tenfold / once:.1f} times that with ten times the years.")
    if set(cases) & set(STOCKS) and not EXTERNAL.is_dir():
        sys.exit(f"These assessments are other people's, and are not in {EXTERNAL}")
    for case in (case for case in cases if case in STOCKS):
        for seed in given.seeds:
            print(
                ", ".join(
                    f"{key} {x:.4g}" if isinstance(x, float) else f"{key} {x}" for key, x in fit(case, seed).items()
                ),
                flush=True,
            )


if __name__ == "__main__":
    main()
