"""Catchability, and the fishing mortality of each incident (Fournier, Hampton & Sibert 1998, equations 10-12)."""

import numpy as np
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from baranov.blocks.observations.robust import robust_draw, robust_logp
from baranov.blocks.priors import REAL, Scale, parameter
from baranov.blocks.processes import labelled, through_time, through_years
from baranov.blocks.states import latent
from baranov.models.length.schema import LengthSpec
from baranov.spec.priors import PriorSet


def setting(spec: LengthSpec, data: xr.Dataset, key: str) -> np.ndarray:
    """A setting of each incident's fleet."""
    return np.array([getattr(spec.fleets[name], key) for name in data["fleet_name"].values])


def effort(data: xr.Dataset) -> np.ndarray:
    """Each incident's effort; where it is missing, its fleet's mean, or 1."""
    given = data["effort"].where(data["effort"] > 0).to_series()
    return given.fillna(given.groupby(data["fleet_name"].values).transform("mean")).fillna(1.0).to_numpy()


def catchability(
    spec: LengthSpec, data: xr.Dataset, priors: PriorSet, guess: np.ndarray
) -> tuple[TensorVariable, TensorVariable]:
    """q (fleet, year), and each incident's log q with its season. `guess` is a rough F or q for each incident."""
    years, names, fleet = data["year"].values, data.attrs["fleets"], data["fleet_name"].values
    owner = {name: spec.fleets[name].catchability_of or name for name in names}
    q, seasons = {}, pt.zeros(len(fleet))
    for name in sorted(set(owner.values())):
        own = np.array([owner[other] == name for other in fleet])
        span = np.arange(data["model_year"].values[own].min(), data["model_year"].values[own].max() + 1)
        scale = Scale(
            float(np.exp(np.log((guess / effort(data))[own]).mean())),
            "the q that gives the catches at a mean F of 0.15",
        )
        given = priors.resolve("catchability", spec.fleets[name].catchability)
        q[name] = through_years(through_time(f"{name}_catchability", given, span, scale=scale), span, years)
        if spec.fleets[name].seasonal:
            dims, angle = (labelled("wave", ["sine", "cosine"]),), 2 * np.pi * data["month"].values / 12
            wave = parameter(
                f"{name}_seasonal_catchability", priors.constant("seasonal_catchability"), dims=dims, within=REAL
            )
            seasons += own * (wave[0] * np.sin(angle) + wave[1] * np.cos(angle))
    by_fleet = pt.stack([q[owner[name]] for name in names])
    return by_fleet, pt.log(by_fleet)[np.searchsorted(names, fleet), data["model_year"].values - years[0]] + seasons


def spread(spec: LengthSpec, data: xr.Dataset) -> np.ndarray:
    """The scale of each incident's effort deviation, or the SD of its log index."""
    sd = np.where(data["cv"] > 0, np.sqrt(np.log1p(data["cv"] ** 2)), setting(spec, data, "effort_sd"))
    return np.where(data["fishes"] & ~(data["effort"] > 0), setting(spec, data, "no_effort_sd"), sd)


def log_fishing(spec: LengthSpec, data: xr.Dataset, log_q: TensorVariable, guess: np.ndarray) -> TensorVariable:
    """Log F of each fishery's incident. The catch pins it down, so it is the variable, and not its deviation."""
    fishes = data["fishes"].values
    return latent(
        "log_f",
        [(log_q + np.log(effort(data)))[fishes], spread(spec, data)[fishes]],
        (labelled("fishing_incident", np.flatnonzero(fishes)),),
        lambda value, mean, sd: robust_logp(value - mean, sd**2),
        lambda rng, mean, sd: mean + np.minimum(robust_draw(rng, sd), 5 * sd),  # Larger outliers would empty a region.
        np.log(guess[fishes]),
        "log(q x effort) plus a robust normal deviation",
    )
