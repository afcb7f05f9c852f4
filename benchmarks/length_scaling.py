"""Compile time and time per gradient of the simulated albacore, at 1 and 10 times its incidents."""

import tempfile
import time
import timeit
from pathlib import Path

import pandas as pd

import baranov as bv
from baranov.inference.program import FlatModel
from baranov.io.bundled import ROOT

NAME = "albacore-simulated"


def split(folder: Path, parts: int) -> bv.Assessment:
    """Each incident becomes several, a day apart, each with its own length sample."""
    for name in ("incidents", "lengths"):
        table = pd.read_csv(ROOT / "data" / NAME / f"{name}.csv")
        table[table.columns.intersection(["catch", "effort"])] /= parts
        copies = [table.assign(month=table["month"] + day / 30) for day in range(parts)]
        pd.concat(copies).to_csv(folder / f"{name}.csv", index=False)
    return bv.load(NAME, {f"data.{name}": folder / f"{name}.csv" for name in ("incidents", "lengths")})


print("| incidents | parameters | compiling, CPU s | one gradient, ms |\n|---|---|---|---|")
for parts in (1, 10):
    with tempfile.TemporaryDirectory() as scratch:
        assessment = split(Path(scratch), parts)
    began, flat = time.process_time(), FlatModel(assessment.model)
    flat.log_density.gradient(flat.start)
    compiling = time.process_time() - began
    timer = timeit.Timer("flat.log_density.gradient(flat.start)", timer=time.process_time, globals={"flat": flat})
    each = 1000 * min(timer.repeat(10, 20)) / 20
    print(f"| {assessment.data.sizes['incident']:,} | {len(flat.start):,} | {compiling:.1f} | {each:.2f} |")
