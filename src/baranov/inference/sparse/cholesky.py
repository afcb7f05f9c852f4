"""Q = L L' for a sparse Q, with solves and the adjoint. Everything lives in one array, and nothing is allocated.

Q is cut into tiles. Each column of tiles starts with its diagonal tile, which is stored whole.
"""

from typing import NamedTuple

import numpy as np

from baranov.inference.jit import kernel
from baranov.inference.sparse import tiles
from baranov.inference.sparse.tiles import AREA, SIDE


class Tiling(NamedTuple):
    """The tiles of L that are not zero."""

    starts: np.ndarray  # Each column's first tile, and the end.
    rows: np.ndarray  # Each tile's row.
    targets: np.ndarray  # For each column, and each pair of its lower tiles, the tile that their product changes.

    def new_work(self, extra: int = 0) -> np.ndarray:
        """Zeros, aligned with the lines of the cache."""
        size = places(self).end + extra
        room = np.zeros(size + SIDE)
        return room[-room.ctypes.data % 64 // 8 :][:size]

    def positions(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where these elements of Q are stored. Each must lie in a tile on or below the diagonal."""
        count = len(self.starts) - 1
        keys = np.repeat(np.arange(count), np.diff(self.starts)) * count + self.rows
        tile = np.searchsorted(keys, columns // SIDE * count + rows // SIDE)
        return tile * AREA + rows % SIDE * SIDE + columns % SIDE

    @property
    def multiplications(self) -> int:
        """In factoring Q and carrying a gradient back through that."""
        below = np.diff(self.starts) - 1
        return int(SIDE * AREA * (1.5 * below**2 + 4 * below + 8).sum())


class Places(NamedTuple):
    """Offsets in the work. Q starts at 0, and becomes L, with the inverse of each diagonal tile in its place."""

    v: int  # A vector g, and then L^-1 g.
    upper: int  # The transposes of the tiles at 0.
    pivots: int  # The transposes of L's own diagonal tiles.
    y: int
    a: int
    adjoint: int  # The gradient by Q,
    b: int  # and straight after it that by g.
    spare: int
    end: int


@kernel
def places(t: Tiling) -> Places:
    matrix, vector = AREA * len(t.rows), SIDE * (len(t.starts) - 1)
    upper = matrix + vector
    y = upper + matrix + SIDE * vector
    adjoint = y + 2 * vector
    spare = adjoint + matrix + vector
    return Places(matrix, upper, upper + matrix, y, y + vector, adjoint, adjoint + matrix, spare, spare + AREA)


@kernel
def factor(t: Tiling, w: np.ndarray) -> float:
    """Turn Q into L, and return the log of L's determinant. That is NaN unless Q is positive definite."""
    at, log_determinant, target = places(t), 0.0, 0
    for j in range(len(t.starts) - 1):
        diagonal = AREA * t.starts[j]
        log_determinant += np.log(tiles.eliminate(w, diagonal, at.pivots + AREA * j))
        tiles.transpose(w, at.upper + diagonal, diagonal)
        for p in range(t.starts[j] + 1, t.starts[j + 1]):
            tiles.product(w, AREA * p, AREA * p, at.upper + diagonal)
            tiles.transpose(w, at.upper + AREA * p, AREA * p)
            for q in range(t.starts[j] + 1, p + 1):
                tiles.less_product(w, AREA * t.targets[target], AREA * p, at.upper + AREA * q)
                target += 1
    return log_determinant


@kernel
def solve_lower(t: Tiling, w: np.ndarray, x: int) -> None:
    """Multiply the vector at offset x by L^-1."""
    upper = places(t).upper
    for j in range(len(t.starts) - 1):
        own = x + SIDE * j
        tiles.row_product(w, own, own, upper + AREA * t.starts[j])
        for p in range(t.starts[j] + 1, t.starts[j + 1]):
            tiles.less_row_product(w, x + SIDE * t.rows[p], own, upper + AREA * p)


@kernel
def solve_upper(t: Tiling, w: np.ndarray, x: int) -> None:
    """Multiply the vector at offset x by the inverse of L'."""
    for j in range(len(t.starts) - 2, -1, -1):
        own = x + SIDE * j
        for p in range(t.starts[j + 1] - 1, t.starts[j], -1):
            tiles.less_row_product(w, own, x + SIDE * t.rows[p], AREA * p)
        tiles.row_product(w, own, own, AREA * t.starts[j])


@kernel
def adjoint(t: Tiling, w: np.ndarray) -> None:
    """Carry back to Q a gradient by L of y a' + b v', with that of the log of its determinant.

    A tile below the diagonal stands for its mirror image too, so it gets twice what a diagonal one does.
    If the four vectors are 0, the lower tiles therefore hold the inverse of Q, and the diagonal ones half of it.
    """
    at, target = places(t), len(t.targets)
    for j in range(len(t.starts) - 2, -1, -1):
        first, end = t.starts[j], t.starts[j + 1]
        for p in range(first, end):
            tiles.outer(w, at.adjoint + AREA * p, at.y + SIDE * t.rows[p], at.a + SIDE * j)
            tiles.more_outer(w, at.adjoint + AREA * p, at.b + SIDE * t.rows[p], at.v + SIDE * j)
        for p in range(end - 1, first, -1):
            for q in range(p, first, -1):
                target -= 1
                changed = at.adjoint + AREA * t.targets[target]
                tiles.less_product(w, at.adjoint + AREA * p, changed, AREA * q)
                if q < p:
                    tiles.less_transposed_product(w, at.adjoint + AREA * q, changed, AREA * p)
        own, inverse = at.adjoint + AREA * first, AREA * first
        for p in range(first + 1, end):
            tiles.product(w, at.adjoint + AREA * p, at.adjoint + AREA * p, inverse)
            tiles.less_transposed_product(w, own, at.adjoint + AREA * p, AREA * p)
        tiles.product(w, at.spare, at.pivots + AREA * j, own)
        tiles.transpose(w, own, at.spare)
        tiles.mirror(w, at.spare, own)
        tiles.product(w, at.spare, at.spare, inverse)
        tiles.product(w, own, at.upper + inverse, at.spare)
    w[at.spare] = 0.5
    for first in t.starts[:-1]:
        for row in range(at.adjoint + AREA * first, at.adjoint + AREA * (first + 1), SIDE):
            tiles.scaled_row(w, row, at.spare, row)
