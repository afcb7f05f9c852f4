"""How the years are cut up.

A *season* runs from one recruitment to the next. Moves between regions cut it into *stages*. Within a stage the
regions are apart, and each has its own *periods*, in which its incidents fish together.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from baranov.blocks.arrays import Array
from baranov.models.length.incidents import Incidents
from baranov.models.length.schema import LengthSpec

STAY = -1  # In place of the number of a move.
CLOSE = 1e-9


class Timeline(NamedTuple):
    """The first four are by stage."""

    year: Array
    season: Array
    move: Array  # which one opens it
    duration: Array  # (stage, region, period), in years
    first_move: int  # the one that opens the first stage of the equilibrium before the first year
    cell: tuple[Array, Array, Array]  # each incident's stage, region and period
    elapsed: Array  # how far through its period each incident falls

    @property
    def recruits(self) -> Array:
        """Whether fish age and recruit as a stage begins."""
        return np.diff(self.season, prepend=0) > 0

    @property
    def opening(self) -> Array:
        """The first stage of each season."""
        return np.unique(self.season, return_index=True)[1]

    @property
    def closing(self) -> Array:
        return np.append(self.opening[1:], len(self.season)) - 1


def timeline_of(spec: LengthSpec, data: xr.Dataset, incidents: Incidents) -> Timeline:
    n, equal = spec.recruitments_per_year, spec.periods == "equal"
    moves = _moves(spec, data)
    times = incidents.time
    if equal:  # An incident and a move of one month are at one time.
        times = np.maximum(times - 0.5 / 12, incidents.season % n / n)
    times = times.round(9)
    in_year = sorted({*moves, *(np.arange(n) / n).round(9)})
    stages = [(year, start, moves.get(start, STAY)) for year in range(data.sizes["year"]) for start in in_year]
    first_move = stages[0][2]
    if equal:
        stages, first_move = _from_first_incident(stages, min(times[incidents.year == 0].min(), 1 / n - 2 * CLOSE))
    year, start, move = (np.array(column) for column in zip(*stages, strict=True))
    season = year * n + np.floor(start * n + 1e-6).astype(int)
    stage = np.searchsorted(year + start, incidents.year + times + CLOSE, "right") - 1
    ends = np.append(year + start, year[-1] + 1)[1:] - year

    period, elapsed, spans = np.zeros(len(times), int), np.full(len(times), 0.5), {}
    for i, region in np.ndindex(len(stages), len(spec.regions)):
        own = (stage == i) & (incidents.region == region)
        if equal:
            distinct = np.unique([*times[own], *([start[i]] if move[i] != STAY else [])])
            spans[i, region], period[own] = np.ones(max(len(distinct), 1)), np.searchsorted(distinct, times[own])
        else:
            fished = np.unique(incidents.time[own & incidents.fishes])
            edges = np.array([start[i], *(fished[1:] + fished[:-1]) / 2, ends[i]])
            spans[i, region] = np.diff(edges)
            period[own] = np.searchsorted(edges[1:-1], incidents.time[own], "right")
            elapsed[own] = (incidents.time[own] - edges[period[own]]) / spans[i, region][period[own]]
    duration = np.zeros((len(stages), len(spec.regions), max(map(len, spans.values()))))
    for key, parts in spans.items():
        duration[key][: len(parts)] = parts
    if equal:
        counts = np.zeros((season[-1] + 1, len(spec.regions)))
        np.add.at(counts, season, duration.sum(axis=2))
        duration /= n * counts[season, :, None]
    return Timeline(year, season, move, duration, first_move, (stage, incidents.region, period), elapsed)


def _moves(spec: LengthSpec, data: xr.Dataset) -> dict[float, int]:
    """The number of the move at each time of the year."""
    if len(spec.regions) == 1 or not spec.movement.between_regions:
        return {}
    if "movement" not in data:
        return dict.fromkeys((np.arange(spec.recruitments_per_year) / spec.recruitments_per_year).round(9), 0)
    times = (data["movement_month"].values - spec.recruitment_month) % 12 / 12
    return {time: i for i, time in enumerate(times.round(9))}


def _from_first_incident(stages: list[tuple[int, float, int]], time: float) -> tuple[list[tuple[int, float, int]], int]:
    """MULTIFAN-CL's first season begins with the first incident, and has no move until after it."""
    passed = [move for year, start, move in stages if year == 0 and start <= time]
    return [(0, 0.0, STAY), *stages[len(passed) :]], passed[-1]
