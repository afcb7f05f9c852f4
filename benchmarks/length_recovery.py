"""Fit a simulated length assessment, and count the truths inside its 95% intervals.

Usage: python benchmarks/length_recovery.py NAME [SEED]. Without a seed, the bundled data are fitted.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import baranov as bv
from baranov.io.bundled import ROOT

QUANTITIES = (
    "biomass",
    "first_length",
    "last_length",
    "growth_k",
    "length_sd",
    "length_sd_slope",
    "density_dependence",
)

name, *seed = sys.argv[1:]
assessment, truth = bv.load(name), pd.read_csv(ROOT / "data" / name / "truth.csv")
if seed:
    with tempfile.TemporaryDirectory() as scratch:
        path = bv.simulate(assessment, Path(scratch, "data"), int(seed[0]))
        assessment, truth = bv.load(path), pd.read_csv(path.with_name("truth.csv"))
run = assessment.fit(seed=1)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
print(run.verdict, f"{time.process_time() / 60:.1f} CPU minutes, {peak:.1f} GB, {len(run.record['attempts'])} attempts")
for quantity in QUANTITIES:
    found, true = run.summary(quantity), truth.loc[truth["quantity"] == quantity, "value"].to_numpy()
    print(f"{quantity}: {((found['q025'] <= true) & (true <= found['q975'])).sum()} of {len(true)}")
