"""The initial state of a model that reports for itself what goes forward, by fleet, sex and age.

Those quantities begin with `forecast_`. Their first axis is the `span`: the forecast, and perhaps the benchmarks.
"""

import json
from typing import Any

import numpy as np

from baranov.advice.recruitment.choice import position_of, recruitment_of
from baranov.advice.recruitment.covariate import Covariate
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.fleets import Fleets
from baranov.advice.stock.policy import Policy
from baranov.errors import InputError

SET_IN_THE_FILE = "this model takes the biology that goes forward from [forecast] in its assessment file; set it there"


def states_its_forecast(run: Draws) -> bool:
    return "unfished_spawning_biomass" in run and "numbers" in run


def parts_of(
    run: Draws,
    recruitment: str | Covariate | None,
    f_ages: tuple[int, int] | None,
    seed: int,
    recruits_from: int | None,
) -> dict[str, Any]:
    """The fields of `InitialState` that come from the run. The model of recruitment supplies the youngest age."""
    if "forecast_fishing" not in run:
        raise InputError("advice needs the quantity 'forecast_fishing', which this run does not have; fit it again")
    posterior, years = run.posterior, run.posterior["year"].values
    stock, spans = stock_of(run, "forecast", f_ages), posterior["forecast_fishing"]["span"].values
    state = cells(run.with_last_year(), "numbers", year=years[-1] + 1).copy()
    spawners, recruits = run.get("spawning_biomass", "year"), run.get("recruitment", "year")
    first = position_of(recruits_from, years)
    model = recruitment_of(run, recruitment, "resample", (spawners, recruits, years), 0, seed, first)
    history = {"spawners": spawners, "parents": spawners, "recruits": recruits, "f": _past_f(run, f_ages)}
    history |= {"catch": run.get("catch", "year"), "exploitable": run.get("exploitable_biomass", "year")}
    about = posterior["forecast_recent_f"].attrs if "forecast_recent_f" in run else {}
    return {
        "stock": stock,
        "state": state,
        "year": int(years[-1]) + 1,
        "recruitment": model,
        "lag": 0,
        "missing": 1,
        "history": history,
        "limit": (spawners.min(axis=1), f"the median; each draw's own lowest in {years[0]}-{years[-1]}"),
        "units": {name: posterior[name].attrs["units"] for name in ("biomass", "numbers", "spawning_biomass")},
        "notes": [f"Recruits at age 0: {model.description}", *about.get("notes", "").splitlines()],
        "basis": about.get("basis", "as in the assessment files"),
        "policy": _policy(about["policy"]) if about.get("policy") else None,
        "benchmark": stock_of(run, "benchmarks", f_ages) if "benchmarks" in spans else None,
        "virgin": run.get("unfished_spawning_biomass"),
        "recent_intensity": run.get("forecast_recent_f") if about else None,
        "first_recruits": first,
        "groups": ("sex", list(map(str, posterior["sex"].values))) if stock.groups > 1 else None,
    }


def cells(run: Draws, name: str, *first: str, **labels: Any) -> np.ndarray:
    """A variable as (draw, *first, cell)."""
    values = run.get(name, *first, *(["sex"] if "sex" in run.posterior["numbers"].dims else []), "age", **labels)
    return values.reshape(*values.shape[: 1 + len(first)], -1)


def stock_of(run: Draws, span: str, f_ages: tuple[int, int] | None = None) -> AgeStock:
    """An intensity of 1 is a sum of 1 over the fleets' F where their selectivity is 1."""
    posterior, ages = run.posterior, run.posterior["age"].values
    fishing, landed = (
        cells(run, f"forecast_{x}", run.fishery_dim, span=span)[..., None] for x in ("fishing", "landed_weight")
    )
    share = discarded = np.broadcast_to(0.0, fishing.shape)
    if "forecast_discard_share" in run:
        share, discarded = (
            cells(run, f"forecast_discard_{x}", run.fishery_dim, span=span)[..., None] for x in ("share", "weight")
        )
    fleets = Fleets(run.fisheries, fishing, share, landed, discarded)
    selected, weight = fleets.selectivity[..., 0], cells(run, "forecast_stock_weight", span=span)
    if not selected.any(axis=1).all():
        raise InputError("no fleet fishes in the forecast: give forecast.f_shares in the assessment file")

    quoted = posterior["fishing_mortality"].attrs
    low, high = f_ages or (quoted["first_age"], quoted["last_age"])
    if not ages[0] <= low <= high <= ages[-1]:
        raise InputError(f"the ages of F must lie in order within {ages[0]} to {ages[-1]}, not {low} to {high}")
    sexes, none = selected.shape[1] // len(ages), np.broadcast_to(0.0, selected.shape)
    in_mean = np.tile((ages >= low) & (ages <= high), sexes)
    if not selected[:, in_mean].any():
        raise InputError(f"no fleet takes ages {low}-{high}, at which F is quoted; choose others (--f-ages)")
    return AgeStock(
        process_sd=np.zeros(len(selected)),
        dynamics=posterior["numbers"].attrs["dynamics"],
        plus_group=True,
        natural=cells(run, "forecast_natural_mortality", span=span),
        selectivity=fleets.selectivity,
        catch_weight=fleets.catch_weight,
        stock_weight=weight * np.tile(ages >= posterior["biomass"].attrs["first_age"], sexes),
        maturity=none,
        f_share=none,
        m_share=none,
        f_ages=np.broadcast_to(in_mean / in_mean.sum(), selected.shape),
        fleets=fleets,
        fecundity=cells(run, "forecast_spawning_output", span=span),
        exploited=weight * selected / selected.max(axis=1, keepdims=True),
        recruit_share=run.get("recruit_share", "sex") if sexes > 1 else None,
    )


def _past_f(run: Draws, f_ages: tuple[int, int] | None) -> np.ndarray:
    if f_ages is None:
        return run.get("fishing_mortality", "year")
    at_age = run.posterior["fishing_mortality_at_age"].sel(age=slice(*f_ages))
    mean = at_age.mean([dim for dim in ("sex", "age") if dim in at_age.dims]).transpose("chain", "draw", "year")
    return mean.values.reshape(-1, mean.sizes["year"])[run.rows]


def _policy(text: str) -> Policy:
    try:
        given = json.loads(text)
        return Policy(**given | {key: {int(year): x for year, x in given[key].items()} for key in ("buffer", "catch")})
    except (ValueError, TypeError, LookupError, AttributeError):
        raise InputError("the run's settings for its forecast are damaged; fit it again") from None
