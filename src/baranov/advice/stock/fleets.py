"""The fisheries that make up a stock's fishing, each with its own selectivity, landings and discards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from baranov.errors import InputError, suggest

TINY = 1e-300


@dataclass(frozen=True)
class Fleets:
    """Arrays are (draw, fleet, cell, season), with cells as in `dynamics`.

    `dying` is the mortality that a fleet causes at an intensity of 1. Of the fish that it kills, `discard_share` are
    thrown back. `landed` and `discarded` are the weights landed and thrown back dead, for each fish killed.
    """

    names: tuple[str, ...]
    dying: np.ndarray
    discard_share: np.ndarray
    landed: np.ndarray
    discarded: np.ndarray

    @property
    def selectivity(self) -> np.ndarray:
        """Of all the fleets together, (draw, cell, season)."""
        return self.dying.sum(axis=-3)

    @property
    def catch_weight(self) -> np.ndarray:
        """The mean weight of a dead fish, (draw, cell, season)."""
        return (self.dying * (self.landed + self.discarded)).sum(axis=-3) / np.maximum(self.selectivity, TINY)

    def scaled(self, effort: np.ndarray) -> "Fleets":
        """With each fleet's fishing multiplied by its `effort` (..., draw, fleet)."""
        return replace(self, dying=self.dying * effort[..., None, None])

    def reweighed(self, ratio: np.ndarray) -> "Fleets":
        """With every weight multiplied by `ratio` (draw, cell, season)."""
        return replace(self, landed=self.landed * ratio[:, None], discarded=self.discarded * ratio[:, None])


def shares_by_fleet(fleets: Fleets | None, given: Mapping[str, float], what: str) -> np.ndarray:
    """A user's shares, in the order of the fleets and summing to 1. Every fleet must be named."""
    if fleets is None or len(fleets.names) < 2:
        raise InputError(f"{what}: this run projects one fleet, so there is nothing to share")
    for name, share in given.items():
        if name not in fleets.names:
            raise InputError(f"{what}: fleet '{name}' is unknown; {suggest(str(name), fleets.names)}")
        if not isinstance(share, int | float) or not 0 <= share < np.inf:
            raise InputError(f"{what}: {share!r} for '{name}' is not possible; it must be a number, at least 0")
    if missing := [name for name in fleets.names if name not in given]:
        raise InputError(f"{what}: give a share, if only 0, to {', '.join(missing)}")
    shares = np.array([given[name] for name in fleets.names], float)
    if not shares.any():
        raise InputError(f"{what}: at least one must be above 0")
    for name, share, dying in zip(fleets.names, shares, fleets.dying[0], strict=True):
        if share and not dying.any():
            raise InputError(f"{what}: '{name}' did not fish in the years that go forward, so it has no selectivity")
    return shares / shares.sum()
