"""What a fit learns before it draws: where to start, and for NUTS the transport.

No random number enters it, so it is kept under a hash of the density, data included, and of this code.
"""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from baranov.inference.autodiff import Tape
from baranov.inference.jit import CODE_HASH
from baranov.inference.mode.multistart import best_start, in_phases
from baranov.inference.mode.optimise import Counted
from baranov.inference.program import FlatModel, Program
from baranov.inference.progress import Stages
from baranov.inference.store import Arrays, Store, digest
from baranov.inference.transport import geometry
from baranov.inference.transport.mapping import Geometry
from baranov.inference.transport.steering import with_steering

WORTH_KEEPING = 0.2  # CPU seconds.


@dataclass(frozen=True)
class Found:
    """`cost` is that of the search when it was made, whether now or for an earlier fit."""

    start: np.ndarray
    other_modes: np.ndarray  # The elements along which another mode is nearly as high.
    geometry: Geometry | None
    cost: dict[str, float]


def search(flat: FlatModel, density: Program, for_nuts: bool, stages: Stages, cache: Store, checkpoint: Store) -> Found:
    name = _name(flat, density, for_nuts) if cache.folder and isinstance(density, Tape) else None
    kept = checkpoint.get("search") or (cache.get(name) if name else None)
    arrays = kept or _search(flat, Counted(density), for_nuts, stages)
    checkpoint.put("search", arrays)
    if name and not kept and arrays["seconds"] > WORTH_KEEPING:
        cache.put(name, arrays)
    learnt = Geometry.from_arrays(arrays) if for_nuts else None
    cost = {"gradients": int(arrays["gradients"]), "cpu_seconds": float(arrays["seconds"]), "reused": bool(kept)}
    return Found(arrays["start"], arrays["other_modes"], learnt, cost)


def _search(flat: FlatModel, gradient: Counted, for_nuts: bool, stages: Stages) -> Arrays:
    began = time.process_time()
    found: dict[str, Any] = {"start": flat.start, "other_modes": np.zeros(len(flat.start), bool)}
    if np.ptp(flat.phases):
        with stages.stage("mode", "Freeing the parameters in phases"):
            found["start"] = in_phases(gradient, flat.start, flat.phases, ~flat.hyperparameters, flat.bounded)
    if any(flat.multistart):
        with stages.stage("mode", "Searching for other modes"):
            found["start"], found["other_modes"] = best_start(
                gradient, found["start"], ~flat.hyperparameters, *flat.multistart
            )
    if for_nuts:
        with stages.stage("mode", "Finding the mode"):
            learnt = geometry.learn(gradient, np.asarray(found["start"]), flat.leaders, flat.bounded, flat.summed)
            if steering := flat.steering:
                learnt = with_steering(learnt, gradient, *steering)
        found |= learnt.arrays()
    found |= {"gradients": gradient.calls, "seconds": round(time.process_time() - began, 3)}
    return {key: np.asarray(value) for key, value in found.items()}


def _name(flat: FlatModel, tape: Tape, for_nuts: bool) -> str:
    hints = (
        flat.hyperparameters,
        flat.leaders,
        flat.bounded,
        flat.summed,
        flat.phases,
        flat.shocks,
        repr(flat.multistart),
    )
    code = (CODE_HASH, np.__version__, scipy.__version__, for_nuts)
    return digest(tape.runs, tape.left, tape.right, tape.constants, tape.outputs, flat.start, *hints, *code)
