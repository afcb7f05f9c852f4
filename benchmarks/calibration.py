"""The coverage of intervals for final biomass, by NUTS and by mode plus Hessian: python benchmarks/calibration.py DIR

DIR keeps each fit as it ends, so the same command goes on after an interruption. The tables are written there too.
"""

import argparse
from pathlib import Path

from calibration_models import MODELS

import baranov as bv

NAMES = {"nuts": "NUTS", "laplace": "mode + Hessian"}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
parser.add_argument(
    "--simulations", type=int, help="by default 200; 100 for state-space, and 20 for size-age and length"
)
parser.add_argument("--workers", type=int)
parser.add_argument("--scheduler")
options = parser.parse_args()

print("| model | method | fits | 50% | 80% | 95% | truth below, above the 95% | unconverged | failed |")
print("|---" * 9 + "|")
for name in options.models:
    make, simulations = MODELS[name]
    folder = options.folder / name
    found = bv.calibrate(
        make(folder),
        options.simulations or simulations,
        workers=options.workers,
        scheduler=options.scheduler,
        store=folder / "fits",
    )
    for key, table in found.tables.items():
        table.to_csv(folder / f"{key}.csv", index=False)
    for method, rows in found["calibration"].query("quantity == 'biomass'").groupby("method", sort=False):
        last = rows.iloc[-1]
        levels = [f"{100 * row.coverage:.1f} ± {100 * row.se:.1f}" for row in rows.itertuples()]
        tails = f"{100 * last.truth_below:.1f}, {100 * last.truth_above:.1f}"
        cells = [name, NAMES[method], last.simulations, *levels, tails, last.unconverged, last.failed]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
