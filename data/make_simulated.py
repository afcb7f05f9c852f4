"""Rewrite the two simulated data sets: python data/make_simulated.py

Each starts from a design with placeholder observations, which `baranov.simulate` then replaces.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import baranov as bv

DATA = Path(__file__).resolve().parent
SEED = 1


def albacore() -> pd.DataFrame:
    """The paper's counts of incidents (591), with effort (566) and with lengths (381). The rest is made up."""
    rng, quarters = np.random.default_rng(0), (2, 5, 8, 11)
    calendar = {
        **{f"longline_{region}": (1962, quarters) for region in ("north", "central", "south")},
        "longline_domestic": (1983, quarters),
        "troll_coastal": (1968, (1, 2, 3)),
        "troll_offshore": (1986, (1, 2, 3, 4, 12)),
        "driftnet": (1985, (1, 2, 3, 11, 12)),
    }
    rows = [(y, m, fleet) for fleet, (first, months) in calendar.items() for y in range(first, 1994) for m in months]
    table = pd.DataFrame(rows, columns=["year", "month", "fleet"])
    table["effort"] = np.round((0.4 + (table["year"] - 1962) / 30) * rng.lognormal(0, 0.3, len(table)), 3)
    table.loc[rng.choice(len(table), 25, replace=False), "effort"] = np.nan
    table["sample_size"] = 0
    table.loc[rng.choice(len(table), 381, replace=False), "sample_size"] = rng.integers(100, 1001, 381)
    return table.assign(catch=1.0)


def pacific_cod() -> pd.DataFrame:
    """The printed fisheries and sample sizes. Effort follows the printed landings over the printed biomass."""
    folder = DATA / "pacific-cod-length-simulated"
    table = pd.read_csv(folder / "design" / "length_sample_sizes.csv").query("year <= 1997")
    landed = pd.read_csv(folder / "design" / "landings.csv").query("area == 'HS'").set_index("year")["landings_t"]
    biomass = pd.read_csv(folder / "design" / "biomass.csv").query("common_selectivity_cm == 60").set_index("year")
    era = np.searchsorted([1972, 1993], table["year"], "right")
    fisheries = pd.DataFrame(
        {
            "year": table["year"],
            "month": 3 * table["quarter"] - 1,
            "fleet": [f"era{e + 1}_quarter{q}" for e, q in zip(era, table["quarter"], strict=True)],
            "effort": table["year"].map(landed / biomass["biomass_3plus_t"] / 4).round(4),
            "sample_size": table["n_fish"],
            "catch": table["year"].map(landed / 4),
        }
    )
    surveys = {"year": [1984, 1987, 1989, 1991, 1993, 1995, 1996], "month": 6, "fleet": "survey"}
    return pd.concat([fisheries, pd.DataFrame(surveys | {"index": 1.0, "cv": 0.3, "sample_size": 500})])


for name, design in (("albacore-simulated", albacore()), ("pacific-cod-length-simulated", pacific_cod())):
    with tempfile.TemporaryDirectory() as scratch:
        paths = {table: Path(scratch, f"{table}.csv") for table in ("incidents", "lengths")}
        sampled = design.loc[design["sample_size"] > 0, ["year", "month", "fleet", "sample_size"]]
        # The placeholders need some spread, since it sets the scale of the priors.
        placeholders = [sampled.assign(length=x, value=sampled["sample_size"].clip(upper=1000) / 2) for x in (40, 90)]
        pd.concat(placeholders).drop(columns="sample_size").to_csv(paths["lengths"], index=False)
        design.drop(columns="sample_size").to_csv(paths["incidents"], index=False)
        assessment = bv.load(name, {f"data.{table}": path for table, path in paths.items()})
        made = bv.simulate(assessment, Path(scratch, "out"), SEED).parent
        for table in ("incidents", "lengths", "truth"):
            shutil.copy(made / f"{table}.csv", DATA / name)
