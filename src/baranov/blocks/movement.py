"""Movement between regions, by one implicit step of diffusion (Fournier, Hampton & Sibert 1998, equation 8)."""

import numpy as np
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor


def movement_matrices(rates: Tensor, leaving: Tensor, adjacent: Array) -> Tensor:
    """(I + rate G)^-1 as (to, from, age), for a rate at each age. Its columns sum to 1, so fish are conserved.

    Fish leave a region for each `adjacent` one in proportion to its `leaving`.
    """
    n = len(adjacent)
    flows = adjacent * leaving[None, :]
    generator = np.eye(n) * flows.sum(axis=0)[None, :] - flows
    identity = pt.broadcast_to(np.eye(n)[:, :, None], (n, n, rates.shape[0]))
    system = pt.concatenate([identity + generator[:, :, None] * rates, identity], axis=1)
    rows = [system[i] for i in range(n)]
    for i in range(n):  # Gauss-Jordan. The matrix is diagonally dominant, so it needs no pivoting.
        pivot = rows[i] / rows[i][i]
        rows = [pivot if j == i else row - row[i] * pivot for j, row in enumerate(rows)]
    return pt.stack(rows)[:, n:]


def move(matrices: Tensor, numbers: Tensor) -> Tensor:
    """Numbers (region, age) after movement."""
    return (matrices * numbers[None]).sum(axis=1)
