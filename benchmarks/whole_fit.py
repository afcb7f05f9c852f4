"""The whole wait for a fit, from the command to the saved run, with empty and with warm caches.

Usage: python benchmarks/whole_fit.py MODEL... [--seeds 1 2 3]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd


def measure(model: str, seed: int, scratch: Path) -> dict[str, object]:
    """Run the command in a new process, with its caches under `scratch`."""
    caches = {"NUMBA_CACHE_DIR": str(scratch / "numba"), "PYTENSOR_FLAGS": f"base_compiledir={scratch / 'pytensor'}"}
    out = scratch / "run"
    command = [sys.executable, "-m", "baranov", "fit", model, "--out", str(out), "--seed", str(seed), "--force"]
    began, before_sampling = time.perf_counter(), None
    process = subprocess.Popen(
        command, env=os.environ | caches, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    for line in process.stderr or ():
        if before_sampling is None and line.startswith("Sampling"):
            before_sampling = time.perf_counter() - began
    _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise SystemExit(f"failed: {' '.join(command)}")
    record = json.loads((out / "run.json").read_text())
    return {
        "converged": record["converged"],
        "attempts": len(record["attempts"]),
        "before sampling, s": before_sampling,
        "sampling, s": record["seconds"]["sample"],
        "whole wait, s": time.perf_counter() - began,
        "peak GB": usage.ru_maxrss / 2**20,
        "worst bulk ESS": record["min_ess_bulk"],
        "gradients per ESS": record["gradients"] / record["min_ess_bulk"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for model in arguments.models:
            for seed in arguments.seeds:
                caches = "warm" if rows else "empty"
                rows.append({"model": model, "seed": seed, "caches": caches, **measure(model, seed, Path(scratch))})
                print(rows[-1], file=sys.stderr)
    print(pd.DataFrame(rows).round(1).to_string(index=False))


if __name__ == "__main__":
    main()
