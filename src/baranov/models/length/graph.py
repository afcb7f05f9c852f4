"""The length model as a PyMC graph. Equation numbers are those of Fournier, Hampton & Sibert (1998)."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks.exact_catch import mean_alive
from baranov.blocks.quantities import year_mask
from baranov.models.length import dynamics, observations, results
from baranov.models.length.first_year import first_numbers
from baranov.models.length.fleets import catchability, log_fishing
from baranov.models.length.growth import SizeAtAge
from baranov.models.length.incidents import guesses_from, incidents_in
from baranov.models.length.population import by_region, mortality_at_age, movement, recruitment, recruitment_scale
from baranov.models.length.schema import LengthSpec
from baranov.models.length.selectivity import selectivity_at_age
from baranov.models.length.spawning import stock_recruit, without_fishing
from baranov.models.length.timeline import timeline_of
from baranov.spec.priors import PriorSet


def build(spec: LengthSpec, data: xr.Dataset, priors: PriorSet) -> pm.Model:
    incidents, years = incidents_in(spec, data), data["year"].values
    timeline, guess = timeline_of(spec, data, incidents), guesses_from(spec, data, incidents)
    coords = {"year": years, "age": data["age"].values, "fleet": data.attrs["fleets"], "region": spec.regions}

    with pm.Model(coords=coords | {"length": data["length"].values}, check_bounds=False) as model:
        # Recruitment, growth and natural mortality
        recruits = recruitment(spec, priors, years, guess)
        size = SizeAtAge(spec, priors, guess, recruits)
        length = size.length(incidents.size_time, incidents.year)  # (incident, class)
        per_fish = pt.where(incidents.in_weight[:, None], size.weight(length), 1 / spec.units.numbers_factor)
        m = mortality_at_age(spec, data, priors, size)  # (year, class)

        # Fishing mortality, but for that of exact catches (10-12)
        selectivity, curves = selectivity_at_age(spec, data, priors, incidents, guess, size)
        q, log_q = catchability(spec, data, priors, incidents, guess)
        f = (incidents.fishes & ~incidents.exact) * pt.exp(
            log_fishing(incidents, guess, log_q + np.log(incidents.effort))
        )

        # Numbers through time (2-9)
        moves, shares = movement(spec, priors, data["movement"].values if "movement" in data else None)
        moves = dynamics.with_staying(moves, len(spec.regions), spec.age_classes)
        life = dynamics.Processes(timeline, by_region(spec, years, recruits, shares), moves, m)
        z = life.natural[timeline.cell].inc(f[:, None] * selectivity)  # (stage, region, period, class)
        first = first_numbers(spec, priors, life, selectivity[incidents.fishes.argmax()], z)
        if len(rows := np.flatnonzero(incidents.exact)):
            catch, counted = data["catch"].values[rows], year_mask()[incidents.year[rows]]
            exact = dynamics.ExactCatches(rows, catch, counted, selectivity[rows], per_fish[rows])
            history = dynamics.with_exact_catches(life, first, z, f, exact)
        else:
            history = dynamics.with_known_f(life, first, z, f)

        # The fish that each incident catches for a unit of F, or samples for a unit of q (1, 6, 7)
        at_its_time = pt.exp(-history.z * timeline.elapsed[:, None])
        alive = pt.where(incidents.fishes[:, None], mean_alive(history.z), at_its_time)
        selected = selectivity * (history.met * alive)
        seen = pt.where(incidents.fishes, history.f, pt.exp(log_q))[:, None] * selected

        # Observations (14-17)
        observations.totals(spec, data, incidents, seen * per_fish, f=history.f, log_q=log_q)
        observations.samples(spec, data, priors, incidents, selected, length)

        # Spawners, by season
        season_year, season = np.divmod(np.arange(len(timeline.opening)), spec.recruitments_per_year)
        output = size.weight(size.length(season / spec.recruitments_per_year, season_year)) * size.maturity(spec)
        spawners = (history.starting[timeline.opening].sum(axis=1) * output).sum(axis=1)
        scale = recruitment_scale(spec, guess)
        half = stock_recruit(spec, priors, years, life, spawners=spawners, output=output[0], scale=scale)

        caught = seen * incidents.fishes[:, None]
        results.report(spec, data, incidents, size, life=life, history=history, caught=caught, q=q, curves=curves)
        without_fishing(spec, life, first, spawners=spawners, output=output, half=half)
    return model
