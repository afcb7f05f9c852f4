"""Each fishery's part in the fishing, so that advice can project the fleets apart."""

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Tensor
from baranov.blocks.processes import labelled
from baranov.blocks.quantities import known, quantity
from baranov.blocks.stock import YEAR_AGE
from baranov.models.catch_at_age.schema import CatchAtAgeSpec


def report_fisheries(spec: CatchAtAgeSpec, data: xr.Dataset, f: dict[str, Tensor]) -> None:
    """From F (year, age) by fishery. The weights are those landed and discarded for each fish that dies."""
    if len(f) < 2:
        return
    dims, units = (labelled("fishing_fleet", list(f)), *YEAR_AGE), spec.units
    parts = pt.stack(list(f.values()))
    quantity("fishery_share", parts / pt.maximum(parts.sum(axis=0), 1e-100), dims, units="proportion")

    weight = data["catch_weight"]
    if any(fleet.release_mortality is not None for fleet in spec.fisheries.values()):
        share = data["dead_release_share"]
        landed, discarded = (1 - share) * weight, share * data["release_weight"]
    else:  # Any discards are known only for the fisheries together.
        share = data.get("discarded_share", 0 * weight)
        discarded = (share * data.get("discard_weight", weight)).clip(max=weight)
        landed = weight - discarded

    def by_fishery(values: xr.DataArray) -> np.ndarray:
        return values.broadcast_like(weight).sel(fishery=list(f)).transpose("fishery", *YEAR_AGE).values

    each = f"{units.biomass} per {units.numbers}"
    known("fishery_discard_share", by_fishery(share), dims, units="proportion")
    known("fishery_landed_weight", by_fishery(landed) * units.biomass_factor, dims, units=each)
    known("fishery_discard_weight", by_fishery(discarded) * units.biomass_factor, dims, units=each)
