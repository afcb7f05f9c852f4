"""Catchability, and each incident's F (Fournier, Hampton & Sibert 1998, equations 10-12)."""

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Tensor
from baranov.blocks.observations.robust import robust_draw, robust_logp
from baranov.blocks.priors import REAL, Scale, parameter
from baranov.blocks.processes import labelled, through_time, through_years
from baranov.blocks.states import latent
from baranov.models.length.incidents import Guesses, Incidents
from baranov.models.length.schema import LengthSpec
from baranov.spec.priors import PriorSet


def catchability(
    spec: LengthSpec, data: xr.Dataset, priors: PriorSet, incidents: Incidents, guess: Guesses
) -> tuple[Tensor, Tensor]:
    """q (fleet, year), and each incident's log q with its season. A fleet with only exact catches has none."""
    years, angle = data["year"].values, 2 * np.pi * data["month"].values / 12
    owners = [spec.fleets[name].catchability_of or name for name in data.attrs["fleets"]]
    q, seasons = {}, pt.zeros(len(angle))
    for name in sorted(set(owners)):
        own = np.array(owners)[incidents.fleet] == name
        own &= incidents.has_q
        if not own.any():
            continue
        span = years[incidents.year[own].min() : incidents.year[own].max() + 1 : spec.fleets[name].catchability_every]
        typical = float(np.exp(np.log((guess.f / incidents.effort)[own]).mean()))
        scale = Scale(typical, "the q that gives the catches at a mean F of 0.15")
        given = priors.resolve("catchability", spec.fleets[name].catchability)
        q[name] = through_years(through_time(f"{name}_catchability", given, span, scale=scale), span, years)
        if spec.fleets[name].seasonal:
            prior, dims = priors.constant("seasonal_catchability"), (labelled("wave", ["sine", "cosine"]),)
            wave = parameter(f"{name}_seasonal_catchability", prior, dims=dims, within=REAL)
            seasons += own * (wave[0] * np.sin(angle) + wave[1] * np.cos(angle))
    by_fleet = pt.stack([q.get(owner, pt.ones(len(years))) for owner in owners])
    shown = by_fleet[np.flatnonzero([owner not in q for owner in owners])].set(np.nan)
    return shown, pt.log(by_fleet)[incidents.fleet, incidents.year] + seasons


def log_fishing(incidents: Incidents, guess: Guesses, expected: Tensor) -> Tensor:
    """Each incident's log F, or 0 for a survey or an exact catch.

    The catch pins it down, so the variable is not its deviation.
    """
    fishes = incidents.fishes & ~incidents.exact
    if not fishes.any():
        return pt.zeros(len(fishes))
    log_f = latent(
        "log_f",
        [expected[fishes], incidents.sd[fishes]],
        (labelled("fishing_incident", np.flatnonzero(fishes)),),
        logp=lambda value, mean, sd: robust_logp(value - mean, sd**2),
        draw=lambda rng, mean, sd: mean + np.minimum(robust_draw(rng, sd), 5 * sd),  # More would empty a region.
        start=np.log(guess.f[fishes]),
        form="log(q x effort) plus a robust normal deviation",
    )
    return pt.zeros(len(fishes))[fishes].set(log_f)
