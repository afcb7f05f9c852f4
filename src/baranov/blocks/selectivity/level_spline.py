"""Cubic splines on evenly spaced nodes that are level at both ends, as sums of B-splines.

Places are counted in nodes from 0, and may depend on parameters. Nodes are the last axis.
"""

import numpy as np

from baranov.blocks.arrays import Array, Value, array_library


def _basis(places: Value, nodes: int) -> Value:
    """What each coefficient adds at each place. Mirroring the second and the last but one makes the ends level."""
    library = array_library(places)

    def bump(centres: Array) -> Value:
        distance = abs(places[..., None] - centres)  # type: ignore[index]
        return (library.maximum(2 - distance, 0) ** 3 - 4 * library.maximum(1 - distance, 0) ** 3) / 6

    node = np.arange(nodes)
    return bump(node) + bump(np.array([-1])) * (node == 1) + bump(np.array([nodes])) * (node == nodes - 2)


def node_weights(nodes: int) -> Array:
    """The matrix (node, coefficient) that gives the values at the nodes."""
    return np.asarray(_basis(np.arange(float(nodes)), nodes))


def coefficients_of(values: Value, nodes: int) -> Value:
    """The coefficients of the spline that has these values at its nodes."""
    return values @ np.linalg.inv(node_weights(nodes)).T


def level_spline(coefficients: Value, places: Value, nodes: int) -> Value:
    """Splines (curve, place) from their coefficients (curve, node)."""
    return coefficients @ _basis(places, nodes).T  # type: ignore[union-attr]


def smooth_interpolation(values: Array, places: Value) -> Value:
    """The spline through known values, at places of any shape."""
    return array_library(places).dot(_basis(places, len(values)), coefficients_of(values, len(values)))
