"""The Hessian of a tape in the elements that are not hyperparameters, at a cost that follows its pattern."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from baranov.inference.autodiff import Tape
from baranov.inference.autodiff.paths import Graph, TooDense
from baranov.inference.sparse import cholesky
from baranov.inference.sparse.cholesky import Tiling
from baranov.inference.sparse.ordering import banded_order, colours
from baranov.inference.sparse.tiles import SIDE

Gradient = Callable[[np.ndarray], tuple[float, np.ndarray]]

STEP, PROBE = 1e-5, 1e-3  # For first and second differences of the gradient.
SHIFTS = (0.0, *10.0 ** np.arange(-4, 7))  # Of the diagonal, tried in turn until a matrix is positive definite.


class Sparsity:
    """Where the Hessian is not zero. `order` lists the model's elements as they are factored.

    `rows` and `columns` are places in that order, of each entry in a tile on or below the diagonal.
    """

    def __init__(self, pattern: sparse.csr_array, order: np.ndarray, band: int, tiling: Tiling) -> None:
        self.order, self.tiling, entries = order, tiling, pattern.tocoo()
        kept = entries.row // SIDE >= entries.col // SIDE
        self.rows, self.columns = entries.row[kept].astype(int), entries.col[kept].astype(int)
        self.positions = tiling.positions(self.rows, self.columns)
        # One difference of the gradient gives all columns of a colour. Each column of the border has its own.
        in_band = colours(pattern[:band][:, :band])
        self._colours = np.append(in_band, in_band.max() + 1 + np.arange(len(order) - band))
        self._moved, self._read = np.maximum(self.rows, self.columns), np.minimum(self.rows, self.columns)

    @staticmethod
    def of(tape: Tape, varying: np.ndarray, most: float) -> "Sparsity | None":
        """None if a factor and its adjoint would need over `most` multiplications."""
        size = int(varying.sum())
        try:
            graph = Graph(tape, varying)
            terms = graph.follow(graph.tape.outputs[:1].astype(int), graph.linear).slot
            paths = graph.follow(terms, graph.varies)
        except TooDense:
            return None
        if (np.bincount(paths.origin) ** 2).sum() > most:
            return None
        element = (np.cumsum(varying) - 1)[paths.slot - graph.first_input]
        touched = sparse.csr_array((np.ones(len(element), bool), (paths.origin, element)), (len(terms), size))
        pattern = (touched.T @ touched + sparse.eye_array(size, dtype=bool)).tocsr()
        found = banded_order(pattern, most)
        if found is None:
            return None
        order, band, tiling = found
        return Sparsity(pattern[order][:, order], np.flatnonzero(varying)[order], band, tiling)

    def _directions(self, size: int) -> Iterator[np.ndarray]:
        for colour in range(self._colours.max() + 1):
            direction = np.zeros(size)
            direction[self.order[self._colours == colour]] = 1.0
            yield direction

    def precision(self, gradient: Gradient, x: np.ndarray) -> np.ndarray:
        """The entries of minus the Hessian."""
        changes = [gradient(x - STEP * along)[1] - gradient(x + STEP * along)[1] for along in self._directions(len(x))]
        entries = np.array(changes)[self._colours[self._moved], self.order[self._read]] / (2 * STEP)
        return np.nan_to_num(entries, posinf=0.0, neginf=0.0)

    def slope_of_log_root(self, gradient: Gradient, x: np.ndarray, root: "SparseRoot") -> np.ndarray:
        """The gradient of the log determinant of the root: half of the Hessian's, weighted by its inverse."""
        weights, total = np.zeros((self._colours.max() + 1, len(x))), np.zeros(len(x))
        np.add.at(weights, (self._colours[self._moved], self.order[self._read]), root.half_inverse())
        for along, weight in zip(self._directions(len(x)), weights, strict=True):
            size = np.abs(weight).max()
            for sign in (1, -1):
                step = PROBE * (along + sign * weight / size)
                total += sign * size * (gradient(x + step)[1] + gradient(x - step)[1]) / (4 * PROBE**2)
        return total


class SparseRoot(LinearOperator):
    """A square root of the inverse of a sparse matrix, over the `free` elements in the model's order.

    If the matrix is not `definite`, its diagonal is first raised until it is.
    """

    def __init__(self, sparsity: Sparsity, entries: np.ndarray, free: np.ndarray) -> None:
        super().__init__(float, (int(free.sum()),) * 2)
        self._sparsity, self._tiling = sparsity, sparsity.tiling
        self._work, self._at = self._tiling.new_work(), cholesky.places(self._tiling)
        used, diagonal = free[sparsity.order], sparsity.rows == sparsity.columns
        self._places = self._at.y + np.flatnonzero(used)[np.argsort(sparsity.order[used])]
        entries = np.where(used[sparsity.rows] & used[sparsity.columns], entries, diagonal)
        padding = np.arange(len(used), self._at.a - self._at.y)
        for shift in SHIFTS:
            self._work[: self._at.v] = 0.0
            self._work[sparsity.positions] = entries + shift * diagonal * np.maximum(np.abs(entries), 1e-2)
            self._work[self._tiling.positions(padding, padding)] = 1.0
            self.log_determinant = -cholesky.factor(self._tiling, self._work)
            self.definite = shift == 0
            if np.isfinite(self.log_determinant):
                break

    def _solved(self, solve: Any, vector: np.ndarray) -> np.ndarray:
        self._work[self._at.y : self._at.a] = 0.0
        self._work[self._places] = vector.ravel()
        solve(self._tiling, self._work, self._at.y)
        return self._work[self._places]

    def _matvec(self, z: np.ndarray) -> np.ndarray:
        return self._solved(cholesky.solve_upper, z)

    def _rmatvec(self, slope: np.ndarray) -> np.ndarray:
        return self._solved(cholesky.solve_lower, slope)

    def half_inverse(self) -> np.ndarray:
        """Half of the inverse at each entry of the pattern; all of it, where the entry stands for its mirror too."""
        self._work[self._at.y : self._at.a] = 0.0
        cholesky.adjoint(self._tiling, self._work)
        return self._work[self._at.adjoint + self._sparsity.positions]

    def standard_deviations(self) -> np.ndarray:
        diagonal, variances = self._sparsity.rows == self._sparsity.columns, np.zeros(len(self._sparsity.order))
        variances[self._sparsity.rows[diagonal]] = 2 * self.half_inverse()[diagonal]
        return np.sqrt(variances[self._places - self._at.y])
