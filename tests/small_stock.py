"""A small production model, and data simulated from its own priors without the product's code."""

import numpy as np
import pandas as pd

import baranov as bv

YEARS = np.arange(1991, 2021)
CATCH = np.interp(YEARS, [1991, 2003, 2009, 2020], [30, 115, 60, 45])
# Each parameter's median and log SD.
PRIORS = {
    "growth_rate": (0.4, 0.25),
    "carrying_capacity": (1200, 0.25),
    "initial_depletion": (0.9, 0.1),
    "process_sd": (0.06, 0.3),
    "observation_sd": (0.15, 0.3),
    "catchability": (0.01, 0.5),
}
FILE = """format = 1
name = "A small stock"
model = "production"
priors = "priors.toml"
simulated = true
data = { catch = "catch.csv", index = "index.csv" }
fleets = { cpue = { timing = 0 }, survey = { timing = 0 } }
"""


def small_stock(folder, seed, *, process_error=True, drift=0.0, overrides=None):
    """`drift` is a yearly rise in the log catchability of cpue, of which the model is not told."""
    rng = np.random.default_rng(seed)

    def draw(name):
        return rng.lognormal(np.log(PRIORS[name][0]), PRIORS[name][1])

    biomass = [0.0]
    while min(biomass) < 100:  # A stock that could not have given these catches is drawn again.
        r, k, sd = draw("growth_rate"), draw("carrying_capacity"), draw("process_sd") * process_error
        biomass = [k * draw("initial_depletion")]
        for catch in CATCH:
            b = biomass[-1]
            biomass.append(max(b + r * b * (1 - b / k) - catch, 1.0) * rng.lognormal(0, sd))
    indices = []
    for fleet, rise in (("cpue", drift), ("survey", 0.0)):
        q, noise = draw("catchability"), rng.lognormal(0, draw("observation_sd"), len(YEARS))
        values = q * np.exp(rise * (YEARS - YEARS.mean())) * biomass[:-1] * noise
        indices.append(pd.DataFrame({"year": YEARS, "fleet": fleet, "value": values}))

    folder.mkdir(parents=True, exist_ok=True)
    pd.concat(indices).to_csv(folder / "index.csv", index=False)
    pd.DataFrame({"year": YEARS, "value": CATCH}).to_csv(folder / "catch.csv", index=False)
    lines = [
        f'{k} = {{ dist = "LogNormal", median = {m}, sigma = {s}, source = "Made up." }}'
        for k, (m, s) in PRIORS.items()
    ]
    (folder / "priors.toml").write_text("\n".join(["format = 1", *lines]))
    (folder / "assessment.toml").write_text(FILE + "process_error = {}\n" * process_error)
    return bv.load(folder, overrides)


def lognormal(median, sigma):
    return {"dist": "LogNormal", "median": median, "sigma": sigma}


# Priors that are sure of themselves, and wrong by a factor of 8, 3 and 8.
CAPACITY_TOO_HIGH = {"carrying_capacity": lognormal(9600, 0.25)}
ERROR_TOO_SMALL = {"fleets.survey.sd": lognormal(0.05, 0.2)}
GROWTH_TOO_SLOW = {"growth_rate": lognormal(0.05, 0.25)}
