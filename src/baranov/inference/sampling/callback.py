"""The log density in the transported space, as a C function that nutpie calls without Python."""

from functools import cache
from typing import Any

import numpy as np
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic

from baranov.inference.autodiff import Tape
from baranov.inference.autodiff.kernels import gradient
from baranov.inference.autodiff.vectorised import inlined
from baranov.inference.jit import c_function
from baranov.inference.transport import dense, sparse
from baranov.inference.transport.mapping import Transport

NOT_FINITE = 4  # nutpie takes a positive code as a divergence.
MOST_DIMENSIONS = 3
F8, I8, U4 = np.float64, np.int64, np.uint32


def pack(tape: Tape, transport: Transport) -> tuple[np.ndarray, list[np.ndarray]]:
    """One chain's table of each array's address and shape, and the arrays, which must outlive its use."""
    size, ends = len(transport.order), np.array([len(tape.plan.constants), tape.plan.outputs[0]], dtype=I8)
    scratch = [*tape.new_scratch(), np.zeros(size), np.zeros(size)]
    arrays = [*tape.plan[:3], ends, *scratch, transport.new_work(), *transport]
    assert all(array.flags.c_contiguous for array in arrays)
    table = [[array.ctypes.data, *array.shape, *[0] * (MOST_DIMENSIONS - array.ndim)] for array in arrays]
    return np.array(table, dtype=I8).ravel(), arrays


@intrinsic
def _at(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], cgutils.voidptr_t)

    return types.voidptr(address), generate


@inlined
def _vector(p: np.ndarray, row: int, kind: Any) -> np.ndarray:
    return carray(_at(p[row, 0]), p[row, 1], kind)


@inlined
def _matrix(p: np.ndarray, row: int, kind: Any) -> np.ndarray:
    return carray(_at(p[row, 0]), (p[row, 1], p[row, 2]), kind)


@inlined
def _stack(p: np.ndarray, row: int, kind: Any) -> np.ndarray:
    return carray(_at(p[row, 0]), (p[row, 1], p[row, 2], p[row, 3]), kind)


@inlined
def _model(p: np.ndarray, x: np.ndarray, by_x: np.ndarray) -> float:
    layout, ends = (_matrix(p, 0, U4), _vector(p, 1, U4), _vector(p, 2, U4)), _vector(p, 3, I8)
    return gradient(layout[0], layout[1], layout[2], ends[0], ends[1], _vector(p, 4, F8), _vector(p, 5, F8), x, by_x)


@inlined
def _status(value: float, by_z: np.ndarray) -> int:
    for slope in by_z:
        value += 0.0 * slope  # NaN unless the slope is finite.
    return 0 if np.isfinite(value) else NOT_FINITE


def _through_dense(dim: int, z_at: Any, slope_at: Any, value_at: Any, table_at: Any) -> int:
    p, z, by_z = carray(table_at, (18, 4), I8), carray(z_at, dim), carray(slope_at, dim)
    x, by_x, work = _vector(p, 6, F8), _vector(p, 7, F8), _matrix(p, 8, F8)
    transport = dense.DenseTransport(
        _vector(p, 9, I8), _vector(p, 10, F8), _vector(p, 11, F8), _matrix(p, 12, F8), _matrix(p, 13, F8),
        _matrix(p, 14, F8), _matrix(p, 15, F8), _stack(p, 16, np.float32), _stack(p, 17, F8),
    )  # fmt: skip
    value_at[0] = dense.push(transport, z, x, work) + _model(p, x, by_x)
    dense.pull_back(transport, z, by_x, by_z, work)
    return _status(value_at[0], by_z)


def _through_sparse(dim: int, z_at: Any, slope_at: Any, value_at: Any, table_at: Any) -> int:
    p, z, by_z = carray(table_at, (24, 4), I8), carray(z_at, dim), carray(slope_at, dim)
    x, by_x, work = _vector(p, 6, F8), _vector(p, 7, F8), _vector(p, 8, F8)
    transport = sparse.SparseTransport(
        _vector(p, 9, I8), _vector(p, 10, F8), _vector(p, 11, F8), _matrix(p, 12, F8),
        _vector(p, 13, I8), _vector(p, 14, I8), _vector(p, 15, I8),
        _matrix(p, 16, U4), _vector(p, 17, U4), _vector(p, 18, U4), _vector(p, 19, F8),
        _vector(p, 20, U4), _vector(p, 21, U4), _vector(p, 22, U4), _vector(p, 23, F8),
    )  # fmt: skip
    value_at[0] = sparse.push(transport, z, x, work) + _model(p, x, by_x)
    sparse.pull_back(transport, z, by_x, by_z, work)
    return _status(value_at[0], by_z)


def _store(dim: int, stored: int, z_at: Any, draw_at: Any, table_at: Any) -> int:
    for i in range(dim):
        draw_at[i] = z_at[i]
    return 0


@cache
def callbacks(is_dense: bool) -> tuple[Any, Any]:
    """The density with its gradient, and the function that stores a draw."""
    through = _through_dense if is_dense else _through_sparse
    count, doubles = types.uint64, types.CPointer(types.double)
    return (
        c_function(through, types.int64(count, doubles, doubles, doubles, types.voidptr)),
        c_function(_store, types.int64(count, count, doubles, doubles, types.voidptr)),
    )
