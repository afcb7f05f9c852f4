"""The log density in the transported space, as a C function that nutpie calls without Python."""

from functools import cache
from typing import Any

import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic

from baranov.inference.autodiff import Tape
from baranov.inference.autodiff.kernels import gradient
from baranov.inference.jit import c_function
from baranov.inference.transport.mapping import EXTRA_ROWS, Transport, pull_back, push

NOT_FINITE = 4  # nutpie takes a positive code as a divergence.
N_ARRAYS = 17


def pack(tape: Tape, transport: Transport) -> tuple[np.ndarray, list[np.ndarray]]:
    """One chain's table of addresses and sizes, and the arrays that must outlive its use."""
    size = len(transport.order)
    scratch = [*tape.new_scratch(), np.zeros(size), np.zeros(size), transport.new_work()]
    arrays = [tape.runs, tape.left, tape.right, *transport, *scratch]
    sizes = [
        len(tape.runs),
        len(tape.left),
        len(tape.constants),
        tape.outputs[0],
        len(transport.links),
        len(transport.turns),
        transport.bends.shape[1],
    ]
    return np.array([array.ctypes.data for array in arrays] + sizes, dtype=np.int64), arrays


@intrinsic
def _at(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], cgutils.voidptr_t)

    return types.voidptr(address), generate


def _log_density(dim: int, z_at: Any, slope_at: Any, value_at: Any, table_at: Any) -> int:
    p = carray(table_at, N_ARRAYS + 7, np.int64)
    n_runs, n_slots, first_input, output, k, n_turns = p[17], p[18], p[19], p[20], p[21], p[22]
    size = np.int64(dim)
    n = size - k
    runs = carray(_at(p[0]), (n_runs, 3), np.int64)
    left, right = carray(_at(p[1]), n_slots, np.uint32), carray(_at(p[2]), n_slots, np.uint32)
    transport = Transport(
        carray(_at(p[3]), size, np.int64),
        carray(_at(p[4]), size, np.float64),
        carray(_at(p[5]), size, np.float64),
        carray(_at(p[6]), (k, k), np.float64),
        carray(_at(p[7]), (k, 2), np.float64),
        carray(_at(p[8]), (k, n), np.float64),
        carray(_at(p[9]), (k, n), np.float64),
        carray(_at(p[10]), (n_turns, n, n), np.float32),
        carray(_at(p[11]), (k, p[23], n), np.float64),
    )
    slots, derivatives = carray(_at(p[12]), n_slots, np.float64), carray(_at(p[13]), n_slots, np.float64)
    x, by_x = carray(_at(p[14]), size, np.float64), carray(_at(p[15]), size, np.float64)
    work = carray(_at(p[16]), (k + EXTRA_ROWS, size), np.float64)
    z, by_z = carray(z_at, size), carray(slope_at, size)

    value = push(transport, z, x, work) + gradient(runs, left, right, first_input, output, slots, derivatives, x, by_x)
    pull_back(transport, z, by_x, by_z, work)
    value_at[0] = value
    for i in range(size):
        value += 0.0 * by_z[i]  # NaN unless the slope is finite.
    return 0 if np.isfinite(value) else NOT_FINITE


def _store(dim: int, stored: int, z_at: Any, draw_at: Any, table_at: Any) -> int:
    for i in range(dim):
        draw_at[i] = z_at[i]
    return 0


@cache
def callbacks() -> tuple[Any, Any]:
    """The density with its gradient, and the function that stores a draw."""
    count, doubles = types.uint64, types.CPointer(types.double)
    return (
        c_function(_log_density, types.int64(count, doubles, doubles, doubles, types.voidptr)),
        c_function(_store, types.int64(count, count, doubles, doubles, types.voidptr)),
    )
