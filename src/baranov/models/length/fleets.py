"""Selectivity, catchability and each incident's F (Fournier, Hampton & Sibert 1998, equations 10-12)."""

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.observations.robust import robust_draw, robust_logp
from baranov.blocks.priors import REAL, Scale, parameter
from baranov.blocks.processes import labelled, normal_shocks, through_time, through_years
from baranov.blocks.selectivity.by_size import averaged_over_length, rising_steps
from baranov.blocks.settings import SettingError
from baranov.blocks.states import latent
from baranov.blocks.sums import blurred_tail
from baranov.models.length.data import Guesses, Incidents
from baranov.models.length.growth import SizeAtAge
from baranov.models.length.schema import LengthSpec, Selectivity
from baranov.spec.priors import PriorSet


def selectivity_at_age(
    spec: LengthSpec, priors: PriorSet, incidents: Incidents, guess: Guesses, size: SizeAtAge
) -> tuple[Tensor, Tensor]:
    """Selectivity (incident, age), and (fleet, age) at mid-year."""
    times, when = np.unique([0.5, *incidents.time], return_inverse=True)
    used, curves = [spec.fleets[name].selectivity or name for name in sorted(spec.fleets)], {}
    for name in sorted(set(used)):
        given = spec.selectivity.get(name, Selectivity())
        knots = np.array(given.knots or np.linspace(0.8 * guess.small_length, guess.large_length, 10))
        needed = len(knots) if given.shape == "rising" else spec.age_classes
        if given.values is not None and len(given.values) != needed:
            raise SettingError(f"selectivity.{name}.values: needs one value for each age class, or each knot")
        if given.shape == "rising":
            curves[name] = _rising(name, given, priors, size, knots=knots, times=times)
        else:
            curves[name] = pt.repeat(_by_age(name, given, priors, size, spec.first_age)[None], len(times), axis=0)
    by_fleet = pt.stack([curves[name] for name in used])
    return by_fleet[incidents.fleet, when[1:]], by_fleet[:, when[0]]


def _rising(name: str, given: Selectivity, priors: PriorSet, size: SizeAtAge, *, knots: Array, times: Array) -> Tensor:
    prior, dims = priors.constant("selectivity_increment"), (labelled(f"{name}_knot", knots.round(2)),)
    rises = pt.as_tensor(given.values) if given.values else parameter(f"{name}_selectivity_rise", prior, dims=dims)
    curve = rising_steps(size.length(times), knots, rises)
    if given.tied_at is None:
        return curve / rising_steps(size.length(np.array([0.5])), knots, rises).mean()
    if not (knots <= given.tied_at).any():
        raise SettingError(f"selectivity.{name}.tied_at: must be at least the first knot, {knots[0]:g}")
    return curve / rises[knots <= given.tied_at].sum()


def _by_age(name: str, given: Selectivity, priors: PriorSet, size: SizeAtAge, first_age: int) -> Tensor:
    if given.values:
        coefficients = pt.as_tensor(given.values)
    else:
        n = size.curve.span + 1
        dims = (labelled("older_age", first_age + np.arange(1, n)),)
        sd, source = priors.constant("selectivity_step_sd"), "Steps of the log coefficient from age to age."
        steps = normal_shocks(f"{name}_selectivity_steps", f"{name}_selectivity_sd", sd, dims, source=source)
        steps = blurred_tail(steps, round(n / 3), steps=True)  # The oldest ages have much the same lengths.
        coefficients = pt.exp(pt.concatenate([[0.0], pt.cumsum(steps)]))
    averaged = averaged_over_length(coefficients, size.length(np.zeros(1)).take(0), size.curve)
    return averaged / averaged.mean()


def catchability(
    spec: LengthSpec, data: xr.Dataset, priors: PriorSet, incidents: Incidents, guess: Guesses
) -> tuple[Tensor, Tensor]:
    """q (fleet, year), and each incident's log q with its season."""
    years, angle = data["year"].values, 2 * np.pi * data["month"].values / 12
    owners = [spec.fleets[name].catchability_of or name for name in data.attrs["fleets"]]
    q, seasons = {}, pt.zeros(len(angle))
    for name in sorted(set(owners)):
        own = np.array(owners)[incidents.fleet] == name
        span = years[incidents.year[own].min() : incidents.year[own].max() + 1]
        typical = float(np.exp(np.log((guess.f / incidents.effort)[own]).mean()))
        scale = Scale(typical, "the q that gives the catches at a mean F of 0.15")
        given = priors.resolve("catchability", spec.fleets[name].catchability)
        q[name] = through_years(through_time(f"{name}_catchability", given, span, scale=scale), span, years)
        if spec.fleets[name].seasonal:
            prior, dims = priors.constant("seasonal_catchability"), (labelled("wave", ["sine", "cosine"]),)
            wave = parameter(f"{name}_seasonal_catchability", prior, dims=dims, within=REAL)
            seasons += own * (wave[0] * np.sin(angle) + wave[1] * np.cos(angle))
    by_fleet = pt.stack([q[owner] for owner in owners])
    return by_fleet, pt.log(by_fleet)[incidents.fleet, incidents.year] + seasons


def log_fishing(incidents: Incidents, guess: Guesses, expected: Tensor) -> Tensor:
    """Each incident's log F, or 0 for a survey. The catch pins it down, so the variable is not its deviation."""
    fishes = incidents.fishes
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
