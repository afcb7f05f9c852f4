"""A model of one's own: Deriso's delay-difference model, on the Hecate Strait cod of Sinclair (2000).

Fish mature and enter the fishery together, and then grow as w' = ALPHA + RHO w.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from baranov.blocks import AgeStructuredStock, cohorts, continuous_catch, lognormal, parameter, quantity, through_time

AGES = np.arange(2, 17)
RECRUIT_WEIGHT, ALPHA, RHO = 0.9, 1.0, 0.9  # ASSUMED, in kg: the paper gives no growth.


def prior(median: float, sigma: float, source: str) -> dict[str, Any]:
    return {"dist": "LogNormal", "median": median, "sigma": sigma, "source": source}


ASSESSMENT = {
    "name": "Pacific cod, Hecate Strait (delay-difference, ASSUMED biology)",
    "notes": ["ASSUMED biology: growth, natural mortality, and knife-edge maturity and selectivity at age 2."],
    "data": {"catch": "../data/pacific-cod-hecate/catch.csv", "index": "../data/pacific-cod-hecate/index.csv"},
    "settings": {
        "natural_mortality": prior(0.5, 0.15, "ASSUMED: a short-lived cod."),
        "initial_f": prior(0.2, 0.7, "Our choice: fished well before 1960."),
        "f": {"process": "free", "level": prior(0.3, 1.5, "Our choice: vague.")},
        "recruits": {
            "process": "year-effects",
            "level": prior(3000, 1, "Our choice: thousands of fish, about enough for the mean catch."),
            "sd": prior(0.7, 0.3, "Our choice: recruitment is very variable."),
        },
        "catchability": prior(1e-3, 4, "Our choice: vague."),
        "index_sd": prior(0.3, 0.5, "Our choice: usual for commercial catch rates."),
        "catch_sd": 0.05,
    },
}


def build(data: xr.Dataset, settings: dict[str, Any]) -> pm.Model:
    years, fleets = data["year"].values, data["fleet"].values
    weight = ALPHA / (1 - RHO) + (RECRUIT_WEIGHT - ALPHA / (1 - RHO)) * RHO ** (AGES - AGES[0])

    with pm.Model(coords={"year": years, "age": AGES, "fleet": fleets}) as model:
        m = parameter("natural_mortality", settings["natural_mortality"])
        f = through_time("f", settings["f"], years)
        recruits = through_time("recruits", settings["recruits"], years)
        survival = pt.exp(-m - f)

        # The first year is in equilibrium with its own recruits and an initial F.
        s0 = pt.exp(-m - parameter("initial_f", settings["initial_f"]))
        n0 = recruits[0] / (1 - s0)
        b0 = (s0 * ALPHA * n0 + RECRUIT_WEIGHT * recruits[0]) / (1 - s0 * RHO)

        def next_year(r: Any, s: Any, b: Any, n: Any) -> tuple[Any, Any]:
            return s * (ALPHA * n + RHO * b) + RECRUIT_WEIGHT * r, s * n + r

        later, _ = pytensor.scan(next_year, [recruits[1:], survival[:-1]], [b0, n0], return_updates=False)
        biomass = pt.concatenate([b0[None], later])
        catch = continuous_catch(biomass, f, m + f)

        lognormal("reported_catch", data["catch"].assign_attrs(units="t"), catch, settings["catch_sd"])
        q = through_time("q", settings["catchability"], years, by=("fleet",)).T
        for i, fleet in enumerate(fleets):
            index = data["index"].sel(fleet=fleet, drop=True).assign_attrs(fleet=fleet, units="index")
            sd = parameter(f"{fleet}_sd", settings["index_sd"], spread=True)
            lognormal(f"{fleet}_index", index, q[i] * catch / f, sd)

        # The same stock by age, under the names that advice and the report read.
        first = recruits[0] * s0 ** (AGES - AGES[0]) / pt.where(AGES[-1] == AGES, 1 - s0, 1)
        numbers, fishing = cohorts(first, recruits[1:], survival[:-1]), f[:, None] * np.ones(len(AGES))
        stock = AgeStructuredStock(numbers, fishing, m, weight, weight, np.ones(len(AGES)), "continuous")
        stock.report("thousand fish", "t", mean_f_ages=(2, 2))
        quantity("catchability", q, ("fleet", "year"), units="index per t")
    return model
