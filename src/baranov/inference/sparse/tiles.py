"""Products of 8 x 8 tiles and of rows of 8, as vector instructions.

Numba does not vectorise loops this short, so they are written out in LLVM's own terms. Each function takes one
array, and the offsets in it of the result and of its operands. A tile is stored row by row.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# inference.jit hashes this file, which is compiled into its kernels.
SIDE = 8
AREA = SIDE * SIDE
ROWS_AT_ONCE = 4  # Their sums fill half of the registers of AVX2.

_ROW, _LANES = ir.VectorType(ir.DoubleType(), SIDE), ir.VectorType(ir.IntType(32), SIDE)


class _Memory:
    """Loads and stores at fixed distances from each offset."""

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        self.builder, self._bases = builder, [builder.gep(data, [offset]) for offset in args[1:]]

    def _address(self, operand: int, place: int, kind: Any) -> Any:
        address = self.builder.gep(self._bases[operand], [ir.Constant(ir.IntType(64), place)])
        return self.builder.bitcast(address, kind.as_pointer())

    def row(self, operand: int, row: int) -> Any:
        return self.builder.load(self._address(operand, SIDE * row, _ROW), align=8, typ=_ROW)

    def repeated(self, operand: int, place: int) -> Any:
        value = self.builder.load(self._address(operand, place, ir.DoubleType()), typ=ir.DoubleType())
        first = self.builder.insert_element(ir.Constant(_ROW, None), value, ir.Constant(ir.IntType(32), 0))
        return self.builder.shuffle_vector(first, first, ir.Constant(_LANES, None))

    def store(self, row: int, value: Any, operand: int = 0) -> None:
        self.builder.store(value, self._address(operand, SIDE * row, _ROW), align=8)

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        kind = ir.FunctionType(_ROW, [_ROW] * 3)
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, kind, "llvm.fmuladd.v8f64"), [a, b, c]
        )


def _product(rows: int, inner: int, sign: int = 0, *, transposed: bool = False) -> Any:
    """C = A B, or with a `sign` C += A B or C -= A B. A is (rows, inner), and C may be A unless it is transposed."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        memory = _Memory(context, builder, signature, args)
        for first in range(0, rows, ROWS_AT_ONCE):
            group = range(first, min(first + ROWS_AT_ONCE, rows))
            sums = {row: memory.row(0, row) if sign else ir.Constant(_ROW, None) for row in group}
            for k in range(inner):
                of_b = memory.row(2, k)
                for row in group:
                    of_a = memory.repeated(1, k * rows + row if transposed else row * inner + k)
                    sums[row] = memory.multiply_add(builder.fneg(of_a) if sign < 0 else of_a, of_b, sums[row])
            for row in group:
                memory.store(row, sums[row])

    return intrinsic(lambda typing, w, c, a, b: (types.void(w, types.int64, types.int64, types.int64), generate))


def _transpose(context: Any, builder: Any, signature: Any, args: Any) -> None:
    memory = _Memory(context, builder, signature, args)
    rows = [memory.row(1, row) for row in range(SIDE)]
    for gap in (1, 2, 4):  # Exchange the corners of squares of 2, 4 and 8.
        low = ir.Constant(_LANES, [SIDE + i - gap if i & gap else i for i in range(SIDE)])
        high = ir.Constant(_LANES, [SIDE + i if i & gap else i + gap for i in range(SIDE)])
        for row in (row for row in range(SIDE) if not row & gap):
            pair = rows[row], rows[row + gap]
            rows[row], rows[row + gap] = builder.shuffle_vector(*pair, low), builder.shuffle_vector(*pair, high)
    for row in range(SIDE):
        memory.store(row, rows[row])


def _eliminate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """For a symmetric tile L L', put the inverse of L in its place and L' in the other. Returns L's determinant."""
    memory = _Memory(context, builder, signature, args)
    root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_ROW, [_ROW]), "llvm.sqrt.v8f64")
    one, pivots = ir.Constant(_ROW, [1.0] * SIDE), ir.Constant(_ROW, None)
    upper = [memory.row(0, row) for row in range(SIDE)]
    inverse = [ir.Constant(_ROW, [float(i == row) for i in range(SIDE)]) for row in range(SIDE)]

    def lane(row: Any, i: int) -> Any:
        return builder.shuffle_vector(row, row, ir.Constant(_LANES, [i] * SIDE))

    for row in range(SIDE):
        pivot = lane(upper[row], row)
        pivots = builder.shuffle_vector(
            pivots, pivot, ir.Constant(_LANES, [i + SIDE * (i == row) for i in range(SIDE)])
        )
        shares = builder.fneg(builder.fdiv(upper[row], pivot))
        for later in range(row + 1, SIDE):
            for rows in (upper, inverse):
                rows[later] = memory.multiply_add(lane(shares, later), rows[row], rows[later])
    diagonal, determinant = builder.call(root, [pivots]), ir.Constant(ir.DoubleType(), 1.0)
    scales = builder.fdiv(one, diagonal)
    for row in range(SIDE):
        memory.store(row, builder.fmul(inverse[row], lane(scales, row)))
        memory.store(row, builder.fmul(upper[row], lane(scales, row)), 1)
        determinant = builder.fmul(determinant, builder.extract_element(diagonal, ir.Constant(ir.IntType(32), row)))
    return determinant


def _mirror(context: Any, builder: Any, signature: Any, args: Any) -> None:
    """Copy a tile's lower triangle to its upper, and add the identity. The second tile is the first's transpose."""
    memory = _Memory(context, builder, signature, args)
    for row in range(SIDE):
        lanes = ir.Constant(_LANES, [i + SIDE * (i > row) for i in range(SIDE)])
        whole = builder.shuffle_vector(memory.row(0, row), memory.row(1, row), lanes)
        memory.store(row, builder.fadd(whole, ir.Constant(_ROW, [float(i == row) for i in range(SIDE)])))


eliminate = intrinsic(lambda typing, w, c, a: (types.float64(w, types.int64, types.int64), _eliminate))
mirror = intrinsic(lambda typing, w, c, a: (types.void(w, types.int64, types.int64), _mirror))
transpose = intrinsic(lambda typing, w, c, a: (types.void(w, types.int64, types.int64), _transpose))
product = _product(SIDE, SIDE)
less_product = _product(SIDE, SIDE, -1)
less_transposed_product = _product(SIDE, SIDE, -1, transposed=True)
outer = _product(SIDE, 1)
more_outer = _product(SIDE, 1, +1)
row_product = _product(1, SIDE)
less_row_product = _product(1, SIDE, -1)
scaled_row = _product(1, 1)
