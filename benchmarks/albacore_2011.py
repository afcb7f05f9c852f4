"""Fit the 2011 South Pacific albacore, which is nearly the model of Fournier, Hampton & Sibert (1998).

Usage: python benchmarks/albacore_2011.py FOLDER OUT [METHOD]. FOLDER has the Pacific Community's run as tables:
incidents.csv, fisheries.csv with the fish flags, and results/. The run's .par file is not at hand, so the form of its
selectivity (a spline of 4 nodes) and its first year (an equilibrium) are read off its results.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import tomlkit

import baranov as bv

LARGEST_SAMPLE = 1000


def tables(folder: Path, fisheries: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rows = pd.read_csv(folder / "incidents.csv")
    rows = rows.assign(
        fleet=rows["fishery"].map("fishery_{:03d}".format), month=rows["month"] + (rows["week"] - 1) / 10
    )
    rows = rows.set_index(["year", "month", "fleet"])
    flags = fisheries.loc[rows["fishery"]].set_index(rows.index)
    counts = rows.filter(regex=r"^L\d+").clip(lower=0).rename(columns=lambda name: int(name[1:]))
    weight = flags["effort_penalty"] * rows["effort_weight"].where(rows["effort_weight"] > 0)
    incidents = pd.DataFrame(
        {
            "catch": rows["catch"].where(rows["catch"] >= 0),
            "effort": rows["effort"].where((rows["effort"] > 0) & (weight > 0)),
            "cv": np.sqrt(np.expm1(np.minimum(1 / (2 * weight), 25))),
            "sample_size": counts.sum(axis=1).clip(upper=LARGEST_SAMPLE) / flags["sample_size_divisor"],
        }
    )
    lengths = counts.rename_axis(columns="length").stack().rename("value")
    return {"incidents": incidents.reset_index(), "lengths": lengths[lengths > 0].reset_index()}


def fleet(flags: pd.Series, fisheries: pd.DataFrame) -> dict[str, object]:
    settings = {"selectivity": f"group_{flags['selectivity_group']}", "no_effort_sd": 3.0}
    settings["measures"] = "weight" if flags["catch_in_weight"] else "numbers"
    owner = fisheries.index[fisheries["catchability_group"] == flags["catchability_group"]][0]
    if owner != flags.name:
        return settings | {"catchability_of": f"fishery_{owner:03d}"}
    if flags["catchability_walk"]:
        every = int(flags["walk_months_flag"]) // 12 + 1
        sd = float(np.sqrt(every / (2 * flags["walk_penalty"])))
        settings |= {"catchability": {"process": "random-walk", "sd": sd}, "catchability_every": every}
    return settings | {"seasonal": bool(flags["seasonal_catchability"])}


def write(folder: Path, out: Path) -> Path:
    fisheries = pd.read_csv(folder / "fisheries.csv", index_col="fishery")
    known = pd.read_csv(folder / "results/parameters.csv", index_col="quantity")["value"]
    groups = sorted(set(fisheries["selectivity_group"]))
    settings = {
        "format": 1,
        "name": "South Pacific albacore, 2011",
        "model": "length",
        "age_classes": 20,
        "recruitment_month": 7,
        "periods": "equal",
        "catches": "exact",
        "likelihood": "robust-observed",
        "natural_mortality": float(known["M"]),
        "mean_f_ages": [6, 12],
        "maturity": pd.read_csv(folder / "results/biology.csv")["maturity"].tolist(),
        "weight": {"a": float(known["weight_a"]), "b": float(known["weight_b"])},
        "bins": {"first": 30, "width": 1, "count": 100, "widened": False},
        "growth": {"at_month_start": True, "free_classes": 4},
        "equilibrium": {"recruitment_years": 2},
        "units": {"counts": "fish", "numbers_factor": 0.001},
        "data": {name: f"{name}.csv" for name in ("incidents", "lengths")},
        "selectivity": {f"group_{group}": {"shape": "spline", "nodes": 4, "last_class": 19} for group in groups},
        "fleets": {f"fishery_{number:03d}": fleet(flags, fisheries) for number, flags in fisheries.iterrows()},
    }
    out.mkdir(parents=True)
    for name, table in tables(folder, fisheries).items():
        table.to_csv(out / f"{name}.csv", index=False)
    (out / "assessment.toml").write_text(tomlkit.dumps(settings))
    return out


if __name__ == "__main__":
    folder, out, *method = sys.argv[1:]
    run = bv.load(write(Path(folder), Path(out) / "stock")).fit(*method or ["mode"], seed=1)
    run.save(Path(out) / "run")
    theirs = pd.read_csv(Path(folder) / "results/time_series.csv")
    for quantity, column in (("biomass", "total_biomass_t"), ("spawning_biomass", "adult_biomass_t")):
        ratio = run.summary(quantity)["estimate"].to_numpy() / theirs[column].to_numpy()
        print(f"{quantity}: {ratio.min():.2f} to {ratio.max():.2f} of MULTIFAN-CL's")
    print(run.verdict, run.record["scale"]["text"], f"{time.process_time() / 60:.0f} CPU minutes")
