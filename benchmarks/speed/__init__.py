"""Baranov's speed beside JAGS, Stan, TMB and plain PyMC. docs/performance.md gives the method."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PEERS = ROOT / "benchmarks" / "peers"
WORK = ROOT / "runs" / "bench"

sys.path.insert(0, str(ROOT / "tests"))  # The tests hold the set-ups of other people's models.
