"""What a fit learns before it draws: where to start, and for NUTS the transport.

No random number enters it, so it is kept under a hash of the density, data included, and of this code.
"""

import time
from dataclasses import dataclass

import numpy as np
import scipy

from baranov.inference import geometry
from baranov.inference.jit import CODE_HASH
from baranov.inference.optimise import Counted
from baranov.inference.program import FlatModel, Program
from baranov.inference.progress import Stages
from baranov.inference.rivals import best_start
from baranov.inference.store import Arrays, Store, digest
from baranov.inference.tape import Tape
from baranov.inference.transport import Transport

WORTH_KEEPING = 0.2  # CPU seconds.


@dataclass(frozen=True)
class Found:
    """`cost` is that of the search when it was made, whether now or for an earlier fit."""

    start: np.ndarray
    rivals: np.ndarray  # The elements along which another mode is nearly as high.
    transport: Transport | None
    whitened: bool
    cost: dict[str, float]


def search(flat: FlatModel, density: Program, for_nuts: bool, stages: Stages, cache: Store, checkpoint: Store) -> Found:
    name = _name(flat, density, for_nuts) if cache.folder and isinstance(density, Tape) else None
    kept = checkpoint.get("search") or (cache.get(name) if name else None)
    arrays = kept or _search(flat, Counted(density.gradient), for_nuts, stages)
    checkpoint.put("search", arrays)
    if name and not kept and arrays["seconds"] > WORTH_KEEPING:
        cache.put(name, arrays)
    transport = Transport(*(arrays[field] for field in Transport._fields)) if for_nuts else None
    cost = {"gradients": int(arrays["gradients"]), "cpu_seconds": float(arrays["seconds"]), "reused": bool(kept)}
    return Found(arrays["start"], arrays["rivals"], transport, bool(arrays["whitened"]), cost)


def _search(flat: FlatModel, gradient: Counted, for_nuts: bool, stages: Stages) -> Arrays:
    began = time.process_time()
    found = {"start": flat.start, "rivals": np.zeros(len(flat.start), bool), "whitened": False}
    if any(offsets := (flat.offsets("starts"), flat.offsets("rivals"))):
        with stages.stage("mode", "Searching for rival modes"):
            found["start"], found["rivals"] = best_start(gradient, flat.start, ~flat.spreads, *offsets)
    if for_nuts:
        with stages.stage("mode", "Finding the mode"):
            transport, whitened = geometry.learn(
                gradient, np.asarray(found["start"]), flat.leaders, flat.bounded, flat.tagged("summed")
            )
        found |= transport._asdict() | {"whitened": whitened}
    found |= {"gradients": gradient.calls, "seconds": round(time.process_time() - began, 3)}
    return {key: np.asarray(value) for key, value in found.items()}


def _name(flat: FlatModel, tape: Tape, for_nuts: bool) -> str:
    tags = (
        flat.spreads,
        flat.leaders,
        flat.bounded,
        flat.tagged("summed"),
        repr([flat.offsets("starts"), flat.offsets("rivals")]),
    )
    code = (CODE_HASH, np.__version__, scipy.__version__, for_nuts)
    return digest(tape.runs, tape.left, tape.right, tape.constants, tape.outputs, flat.start, *tags, *code)
