"""Each preparation on a million simulated tows, from the command to the written index."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

N = 1_000_000

rng = np.random.default_rng(1)
tows = pd.DataFrame(
    {
        "date": pd.Timestamp("1990-01-01") + pd.to_timedelta(rng.integers(0, 7305, N), "D"),
        "catch": rng.gamma(0.5, 200, N).round(1),
        "effort": rng.uniform(0.5, 4, N).round(2),
        "latitude": rng.uniform(52, 54.5, N).round(4),
        "longitude": rng.uniform(-132, -130, N).round(4),
    }
)
with tempfile.TemporaryDirectory() as scratch:
    tows.to_csv(Path(scratch, "tows.csv"), index=False)
    for method in ("ratio", "standardise", "swept-area", "survey"):
        began = time.perf_counter()
        command = [sys.executable, "-m", "baranov", "prepare", method, "tows.csv", "--out", f"{method}.csv"]
        subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        print(f"{method:14}{time.perf_counter() - began:6.1f} s")
