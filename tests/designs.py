"""A small simulated stock of each family, and a model in plain PyMC. Each is built once in a process, and fitted once in a session."""

import runpy
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from helpers import ROOT
from sharing import once

import baranov as bv

DESIGNS = runpy.run_path(ROOT / "benchmarks/calibration_models.py")["MODELS"]
_scratch = tempfile.TemporaryDirectory()

# Log biomass is a line in time, seen by two surveys with known errors: every posterior has a closed form.
YEARS, SD = np.arange(2001, 2013), 0.2
PLAIN = """
import numpy as np
import pymc as pm
from baranov.blocks import quantity

ASSESSMENT = {"data": {"index": "index.csv"}, "settings": {"trend_sd": 0.1}, "simulated": True}

def build(data, settings):
    years = data["year"].values
    with pm.Model(coords={"year": years, "fleet": data["fleet"].values}) as model:
        log_biomass = pm.Normal("level", 5, 1) + pm.Normal("trend", 0, settings["trend_sd"]) * (years - years[0])
        quantity("biomass", pm.math.exp(log_biomass), ("year",), units="t")
        for fleet in data["fleet"].values:
            pm.Normal(f"{fleet}_index", log_biomass, 0.2, observed=np.log(data["index"].sel(fleet=fleet).values), dims="year")
    return model
"""
LOGS = {"north": 5 + 0.3 * np.sin(YEARS), "south": 5.4 - 0.05 * (YEARS - 2001) + 0.1 * np.cos(2.0 * YEARS)}


def plain_file(folder):
    rows = [pd.DataFrame({"year": YEARS, "fleet": fleet, "value": np.exp(logs)}) for fleet, logs in LOGS.items()]
    pd.concat(rows).to_csv(folder / "index.csv", index=False)
    (folder / "line.py").write_text(PLAIN)
    return folder / "line.py"


def line(last=2012, fleets=("north", "south"), trend_sd=0.1):
    """The posterior mean of log biomass in every year, by Bayesian regression on some of the data."""
    x = np.column_stack([np.ones(len(YEARS)), YEARS - 2001])
    kept, prior = x[last >= YEARS], np.diag([1, trend_sd**-2])
    pull = sum(kept.T @ LOGS[fleet][last >= YEARS] for fleet in fleets) / SD**2 + prior @ [5, 0]
    return pd.Series(x @ np.linalg.solve(len(fleets) * kept.T @ kept / SD**2 + prior, pull), YEARS)


@cache
def plain():
    return bv.load(plain_file(Path(_scratch.name)))


@cache
def stock(family):
    """Data drawn from the priors of the calibration's model."""
    folder = Path(_scratch.name, family)
    return bv.load(bv.simulate(DESIGNS[family][0](folder / "design"), folder / "simulated"))


def mode(family):
    """Of "plain", of a design, or of a bundled assessment."""

    def fitted():
        assessment = plain() if family == "plain" else stock(family) if family in DESIGNS else bv.load(family)
        return assessment.fit("mode", progress=False)

    return once(f"mode-{family}", fitted)
