"""Run and time commands, and keep the results."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from benchmarks.speed import PEERS, WORK

Record = dict[str, Any]


@dataclass(frozen=True)
class Options:
    """What the command line may change. A length of None is the peer's default."""

    seeds: list[int]
    cores: int
    chains: int
    warmup: int | None
    draws: int | None
    limit: int
    keep_caches: bool

    def lengths(self, warmup: int, draws: int) -> Record:
        return {"chains": self.chains, "warmup": self.warmup or warmup, "draws": self.draws or draws}


class FailedError(Exception):
    """A measurement gave no result."""


def folder(*names: str, empty: bool = False) -> Path:
    path = WORK.joinpath(*names)
    if empty and path.exists():
        shutil.rmtree(path)
    path.mkdir(parents=True, exist_ok=True)
    return path


def timed(*command: object, caches: Path | None = None, until: str = "", limit: int = 0) -> Record:
    """The cost of a command in a new process: see timed.py. Exit status 3 is a fit that did not converge."""
    settings = {"R_MAKEVARS_USER": str(PEERS / "Makevars"), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    if caches:
        settings |= {
            "XDG_CACHE_HOME": str(caches),
            "NUMBA_CACHE_DIR": str(caches / "numba"),
            "PYTENSOR_FLAGS": f"base_compiledir={caches / 'pytensor'}",
        }
    launcher = [sys.executable, str(Path(__file__).with_name("timed.py")), until, str(limit)]
    place = PEERS if command[0] == "Rscript" else WORK
    cost = json.loads(subprocess.check_output([*launcher, *map(str, command)], env=os.environ | settings, cwd=place))
    if cost["status"] not in (0, 3):
        said = "\n".join(mark["line"] for mark in cost["marks"][-20:])
        name = " ".join(map(str, command))
        raise FailedError(f"{name} ended with status {cost['status']} after {cost['cpu']:.0f} CPU s\n{said}")
    return cost


def totals(cost: Record) -> Record:
    return {key: cost[key] for key in ("wall", "cpu", "peak_gb", "load")}


def before_sampling(cost: Record) -> Record:
    first = next(mark for mark in cost["marks"] if mark["line"].startswith("Sampling"))
    return {"start_wall": first["wall"], "start_cpu": first["cpu"]}


def read(store: Path) -> list[Record]:
    return [json.loads(line) for line in store.read_text().splitlines()] if store.exists() else []


def keep(store: Path, name: str, record: Record, *, replace: bool) -> None:
    """Add a record to the store, and with `replace`, drop the earlier ones of its name."""
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    where = {"processor": found[1] if found else "unknown", "cores": len(os.sched_getaffinity(0))}
    records = [held for held in read(store) if not (replace and held["name"] == name)]
    records.append({"name": name, "date": str(date.today()), **where, **_rounded(record)})
    lines = (json.dumps(held, separators=(",", ":")) for held in sorted(records, key=lambda held: held["name"]))
    partial = store.with_suffix(".partial")
    partial.write_text("\n".join(lines) + "\n")
    partial.replace(store)


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.5g}") if isinstance(value, float) else value
