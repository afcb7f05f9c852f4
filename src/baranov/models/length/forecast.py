"""The recent fishing by fleet, region and quarter, so that advice can project them apart."""

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import quantity
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.exact_catch import mean_alive
from baranov.blocks.mortality import grow_older
from baranov.blocks.movement import move
from baranov.blocks.processes import labelled
from baranov.models.length.dynamics import History, Processes
from baranov.models.length.incidents import Incidents
from baranov.models.length.schema import LengthSpec

QUARTERS, RECENT_YEARS, TINY = 4, 3, 1e-100


def report_forecast(
    spec: LengthSpec,
    data: xr.Dataset,
    incidents: Incidents,
    *,
    life: Processes,
    history: History,
    caught: Tensor,
    total: Tensor,
) -> None:
    """`caught` is (incident, age), and `total` the numbers (year, age).

    Advice steps by years, so it keeps the regions apart only if fish recruit and move once a year, as it begins.
    """
    fished = np.unique(incidents.year[incidents.fishes])[-RECENT_YEARS:]
    rows = np.flatnonzero(incidents.fishes & np.isin(incidents.year, fished))
    fleets, fleet = np.unique(incidents.fleet[incidents.fishes]), incidents.fleet[rows]
    by_fleet = labelled("fishing_fleet", [data.attrs["fleets"][i] for i in fleets])
    fleet, quarter, ages = (
        np.searchsorted(fleets, fleet),
        (QUARTERS * incidents.time[rows]).astype(int),
        data.sizes["age"],
    )
    if len(fleets) > 1:
        taken = pt.zeros((len(fleets), QUARTERS, ages))[fleet, quarter].inc(caught[rows] / total[incidents.year[rows]])
        shares = taken / pt.maximum(taken.sum(axis=0), TINY)
        quantity("seasonal_fleet_share", shares.transpose(0, 2, 1), (by_fleet, "age", "season"), units="proportion")
    if len(spec.regions) == 1 or len(life.timeline.year) != data.sizes["year"]:
        return

    f = caught[rows] / (history.met * mean_alive(history.z))[rows]
    fishing = pt.zeros((len(fleets), len(spec.regions), QUARTERS, ages))[fleet, incidents.region[rows], quarter].inc(f)
    dims = by_fleet, "region", "age", "season"
    quantity("recent_fishing", fishing.transpose(0, 1, 3, 2) / len(fished), dims, units="per year")
    _report_regions(spec, life, history, recent=fished, last_year_fished=data.attrs["last_year_fished"])


def _report_regions(
    spec: LengthSpec, life: Processes, history: History, *, recent: Array, last_year_fished: bool
) -> None:
    """Where the fish of each age are: of late, and as the first year without a catch begins."""
    matrices, recruits = (
        life.moves[life.timeline.move[-1]],
        (life.recruits / life.recruits.sum(axis=1, keepdims=True)).mean(axis=0),
    )
    following = move(matrices, grow_older(history.ending[-1], recruits))
    places = {
        "recent": history.starting[recent].mean(axis=0),
        "next": following if last_year_fished else history.starting[-1],
    }
    for name, numbers in places.items():
        quantity(f"{name}_region_share", numbers / numbers.sum(axis=0), ("region", "age"), units="proportion")
    settled = move(matrices[:, :, :1], recruits[:, None])[:, 0]
    quantity("recruit_region_share", settled, ("region",), units="proportion")
    dims = "region", labelled("origin", spec.regions), "age"
    quantity("movement_matrix", matrices, dims, units="proportion")
