"""Steer an unstable recursion, so that the posterior of its shocks is no longer a thin, curved sheet.

A stock that must yield known catches is such a recursion: a small change early on grows, year by year, into a crash or
a boom. Whitening keeps the first order of all changes in balance, but the second order then grows unchecked. So each
shock is written as v + gain . (state - tangent), where the state is that which the earlier shocks really lead to, and
the tangent its linear prediction. The gain is how the shock's conditional mean responds to the state. NUTS explores v.
The map is triangular: its Jacobian is 1, and at the centre it changes no slope.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, special

from baranov.inference.autodiff import Tape
from baranov.inference.autodiff import operations as k
from baranov.inference.autodiff.recorder import Recorder
from baranov.inference.jit import kernel
from baranov.inference.mode.optimise import Gradient, curvature
from baranov.inference.transport.mapping import Geometry

STEP = 1e-6
RIDGE = 1e-6  # Relative, in the regression for the gains.


def steered(density: Tape, states: Tape, shocks: np.ndarray, x: np.ndarray, bounded: np.ndarray, gradient: Gradient, columns=slice(None)) -> Tape | None:
    """The density as a function of v, with the model's vector as a second output.

    `states` gives (shock, state) for the elements `shocks`, in the order of time. `x` is the centre.
    """
    size = len(x)
    nudges = STEP * np.eye(size)
    slopes = (states.values(x + nudges)[0] - states.values(x - nudges)[0]).transpose(1, 2, 0)[:, columns] / (2 * STEP)
    gains = _gains(curvature(gradient, x, np.isin(np.arange(size), shocks))[np.argsort(np.argsort(shocks))][:, shocks], slopes[..., shocks])
    if gains is None:
        return None

    # The tangent is linear in a bounded parameter itself, as the transport is, and not in its logit.
    place = np.where(bounded, special.expit(x), x)
    tangent = np.einsum("ts,tse->te", gains, slopes) / np.where(bounded, place * (1 - place), 1.0)
    offset = (gains * states.values(x[None])[0][0][:, columns]).sum(axis=1) - tangent @ place
    recorder, inputs = Recorder(size), np.arange(size)
    record, number = recorder.record, recorder.constants
    places = np.where(bounded, record(k.SIGMOID, inputs), inputs)
    predicted = record(k.ADD, _dot(recorder, number(tangent), places), number(offset))

    first, outputs = len(states.constants), states.outputs.reshape(states.shapes[0])[:, columns]
    slots = np.zeros(len(states.left), int)
    slots[:first], slots[first : first + size] = number(states.constants), inputs
    active = np.flatnonzero(gains.any(axis=1))
    stages = _stages(states, first + shocks[active], outputs[active])
    if stages is None:
        return None
    for t, runs in zip(active, stages, strict=False):
        recorder.record_runs(runs, states.left, states.right, slots)
        error = record(k.SUB, _dot(recorder, number(gains[t]), slots[outputs[t]]), predicted[t])
        slots[first + shocks[t]] = record(k.ADD, inputs[shocks[t]], error)
    vector = slots[first : first + size]
    return recorder.finish(np.append(density.replay(recorder, vector)[density.outputs[0]], vector), [(), x.shape])


def _gains(precision: np.ndarray, slopes: np.ndarray) -> np.ndarray | None:
    """(shock, state): each shock's conditional mean, given the earlier ones, regressed on what those do to its states."""
    try:
        root = linalg.cholesky((precision + precision.T)[::-1, ::-1] / 2)[::-1, ::-1]
    except (linalg.LinAlgError, ValueError):
        return None
    responses, gains = -root / np.diag(root)[:, None], np.zeros(slopes.shape[:2])
    for t in range(1, len(gains)):
        effects = slopes[t, :, :t]
        if effects.any():
            normal = effects @ effects.T
            gains[t] = linalg.solve(normal + RIDGE * np.trace(normal) * np.eye(len(normal)), effects @ responses[t, :t])
    return gains if np.isfinite(gains).all() else None


def _stages(tape: Tape, shocks: np.ndarray, states: np.ndarray) -> list[np.ndarray] | None:
    """The tape's runs, cut up by the last of these shocks that each slot needs. None if a state needs its own."""
    stage = np.zeros(len(tape.left), np.int64)
    stage[shocks] = 1 + np.arange(len(shocks))
    _latest(tape.runs, tape.left, tape.right, stage)
    if (stage[states].max(axis=1) > np.arange(len(shocks))).any():
        return None
    starts = np.union1d(tape.runs[:, 1], 1 + np.flatnonzero(np.diff(stage)))
    starts = starts[starts >= tape.runs[0, 1]]
    ops = tape.runs[np.searchsorted(tape.runs[:, 1], starts, side="right") - 1, 0]
    runs = np.column_stack([ops, starts, np.append(starts[1:], len(stage))])
    return [runs[stage[starts] == own] for own in range(len(shocks))]


@kernel
def _latest(runs: np.ndarray, left: np.ndarray, right: np.ndarray, stage: np.ndarray) -> None:
    for i in range(runs[0, 1], len(stage)):
        stage[i] = max(stage[left[i]], stage[right[i]])


def _dot(recorder: Recorder, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return recorder.record(k.DOT, recorder.lists(a), recorder.lists(b))
