"""The map from the space that NUTS explores, where the posterior is nearly N(0, I), to the model's."""

from collections.abc import Mapping

import numpy as np

from baranov.inference.mode.optimise import Gradient
from baranov.inference.program import Program
from baranov.inference.transport.dense import DenseTransport
from baranov.inference.transport.sparse import SparseTransport

Transport = DenseTransport | SparseTransport


def from_arrays(arrays: Mapping[str, np.ndarray]) -> Transport:
    """The transport whose fields these are."""
    kind = DenseTransport if "turns" in arrays else SparseTransport
    return kind(*(arrays[field] for field in kind._fields))


def to_model(transport: Transport, points: np.ndarray) -> np.ndarray:
    """The model's vector for each point along the last axis."""
    flat = np.ascontiguousarray(points.reshape(-1, len(transport.order)))
    result, work = np.empty_like(flat), transport.new_work()
    for z, x in zip(flat, result, strict=True):
        transport.push(z, x, work)
    return result.reshape(points.shape)


def transported(density: Program, transport: Transport) -> Gradient:
    """The log density of z, with its gradient."""
    work = transport.new_work()

    def gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        z = np.array(z)
        x, by_z = np.empty_like(z), np.empty_like(z)
        log_jacobian = transport.push(z, x, work)
        value, by_x = density.gradient(x)
        transport.pull_back(z, by_x, by_z, work)
        return value + log_jacobian, by_z

    return gradient
