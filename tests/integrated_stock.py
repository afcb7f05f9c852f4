"""A small two-sex stock, simulated in plain loops that share nothing with Baranov, and its hand-written assessment."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import optimize, special

YEARS, AGES, EDGES = np.arange(2001, 2017), np.arange(9), np.arange(10.0, 70.0, 5.0)
MIDDLES, SEXES = EDGES + 2.5, ("female", "male")
TRUTH = {
    "recruitment_log_r0": 7.0,
    "female_old_length": 60.0,
    "male_old_length": 50.0,
    "female_k": 0.35,
    "trawl_length_selectivity_inflection": 32.0,
    "trawl_discarding_retention_inflection": 28.0,
    "survey_index_log_catchability": -0.5,
}
M, SD_RECRUITS, STEEPNESS = (0.3, 0.35), 0.4, 0.75
CATCH = np.array([60, 80, 120, 160, 200, 240, 260, 260, 220, 160, 120, 100, 100, 120, 140, 160.0])

ASSESSMENT = """
format = 1
name = "A flatfish"
model = "integrated"
simulated = true
years = [2001, 2016]
plus_group = 8
length_bins = [10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65]
age_bins = [0, 1, 2, 3, 4, 5, 6, 7, 8]

[data]
catch = "catch.csv"
index = "index.csv"
discards = "discards.csv"
lengths = "lengths.csv"
ages = "ages.csv"
ageing_error = "ageing_error.csv"

[growth]
lengths = [10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65]
young_age = 1

[sexes.female]
natural_mortality = 0.3
young_length = 20
old_length = { dist = "Normal", mu = 55, sigma = 10, lower = 35, upper = 80 }
k = { dist = "LogNormal", median = 0.3, sigma = 0.5, lower = 0.05, upper = 1 }
young_spread = 0.12
old_spread = 0.12
weight_scale = 1e-5
weight_power = 3

[sexes.male]
natural_mortality = 0.35
old_length = { dist = "Normal", mu = 55, sigma = 10, lower = 35, upper = 80 }

[spawning]
maturity = { half = 35, slope = 0.3 }

[recruitment]
log_r0 = { dist = "Uniform", lower = 5, upper = 10, start = 8 }
steepness = 0.75
sd = 0.4
main = { years = [1995, 2016] }

[fishing]
steps = 6

[fleets.trawl]
catch = {}
length_selectivity = { shape = "logistic", inflection = { dist = "Uniform", lower = 15, upper = 55 }, width = 10 }
discarding.retention = { inflection = { dist = "Uniform", lower = 15, upper = 45 }, width = 2 }
discarding.mortality = { inflection = -100, width = 1, large = 0.5 }

[fleets.survey]
month = 7
age_selectivity = { shape = "logistic", inflection = 1.5, width = 1.5 }
index = { log_catchability = { dist = "Normal", mu = 0, sigma = 1 } }
"""


def key(sex, time):
    """(age, length)."""
    top, age = TRUTH[f"{sex}_old_length"], AGES + time
    mean = np.where(age < 1, 10 + 10 * age, top + (20 - top) * np.exp(-TRUTH["female_k"] * (age - 1)))
    return np.diff(special.ndtr((EDGES[1:] - mean[:, None]) / (0.12 * mean[:, None])), prepend=0, append=1)


def simulate(seed=1):
    """The true stock, and what each kind of sample expects, by year."""
    deviations = np.random.default_rng(seed).normal(0, SD_RECRUITS, 22)
    anomaly = dict(zip(range(1995, 2017), np.exp(deviations - SD_RECRUITS**2 / 2), strict=True))
    weight, m = 1e-5 * MIDDLES**3, np.array(M)[:, None] + 0 * AGES
    middle = np.array([key(sex, 0.5) for sex in SEXES])
    caught = 1 / (1 + 19 ** (-(MIDDLES - TRUTH["trawl_length_selectivity_inflection"]) / 10))
    kept = special.expit((MIDDLES - TRUTH["trawl_discarding_retention_inflection"]) / 2)
    dead, landed = middle @ (caught * (kept + 0.5 * (1 - kept))), middle @ (caught * kept * weight)
    output = key("female", 0) @ (weight * special.expit(0.3 * (MIDDLES - 35))) * (AGES >= 1)
    r0 = np.exp(TRUTH["recruitment_log_r0"])
    numbers = r0 / 2 * np.exp(-m * AGES)
    numbers[:, -1] /= 1 - np.exp(-m[:, -1])
    unfished = output @ numbers[0]
    numbers *= [anomaly.get(YEARS[0] - age, 1.0) for age in AGES]
    rows = []
    for year, catch in zip(YEARS, CATCH, strict=True):
        spawners = output @ numbers[0]
        share = 4 * STEEPNESS * spawners / (unfished * (1 - STEEPNESS) + spawners * (5 * STEEPNESS - 1))
        numbers[:, 0] = r0 / 2 * share * anomaly[year]

        def exposed(f, numbers=numbers):
            return numbers * (1 - np.exp(-m - f * dead)) / (m + f * dead)

        f = optimize.brentq(lambda f, catch=catch: f * (exposed(f) * landed).sum() - catch, 0, 3, xtol=1e-14)
        total = m + f * dead
        seen = (numbers * np.exp(-total / 2) / (1 + 19 ** (-(AGES - 1.5) / 1.5)))[..., None] * middle
        fished = (exposed(f)[..., None] * middle).sum(axis=1) * caught
        rows.append(
            {
                "numbers": numbers.copy(),
                "spawners": spawners,
                "f": f,
                "index": np.exp(TRUTH["survey_index_log_catchability"]) * (seen * weight).sum(),
                "seen": seen,
                "landed": fished * kept,
                "discarded": fished * (1 - kept),
                "discards": f * (fished * (1 - kept) * weight).sum(),
            }
        )
        survivors = numbers * np.exp(-total)
        numbers = np.roll(survivors, 1, axis=1)
        numbers[:, -1] += survivors[:, -1]
    by_year = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return SimpleNamespace(deviations=deviations, unfished=unfished, **by_year)


def ageing():
    """(true age, age read)."""
    return np.diff(special.ndtr((AGES[1:] - AGES[:, None] - 0.5) / (0.2 + 0.05 * AGES[:, None])), prepend=0, append=1)


def write(folder, seed=1):
    """Write the assessment and its tables. Returns the truth."""
    stock, rng = simulate(seed), np.random.default_rng(seed + 100)
    lengths, ages = [], []

    def sample(rows, column, bins, expected, size, sexes, **labels):
        counts = rng.multinomial(size, expected.ravel() / expected.sum()).reshape(len(sexes), -1)
        for sex, own in zip(sexes, counts, strict=True):
            rows.append(pd.DataFrame({**labels, "sex": sex, "sample_size": size, column: bins, "value": own}))

    for y, year in enumerate(YEARS):
        trawl, survey = {"fleet": "trawl", "year": year}, {"fleet": "survey", "year": year, "ageing": "reader"}
        sample(lengths, "length", EDGES, stock.landed[y], 150, SEXES, **trawl, sample=1, part="landed")
        if year % 4 == 0:
            discarded = stock.discarded[y].sum(axis=0)
            sample(lengths, "length", EDGES, discarded, 50, ["both"], **trawl, sample=2, part="discarded")
            for place in (3, 5, 7):
                expected, bin_ = (
                    stock.seen[y, 0, :, place] @ ageing(),
                    dict.fromkeys(("shortest", "longest"), EDGES[place]),
                )
                sample(ages, "age", AGES, expected, 20, ["female"], **survey, sample=place, **bin_)
        sample(ages, "age", AGES, stock.seen[y].sum(axis=(0, 2)) @ ageing(), 80, ["both"], **survey, sample=1)

    def noisy(fleet, expected, sd):
        values = expected * np.exp(rng.normal(0, sd, len(YEARS)))
        return pd.DataFrame({"fleet": fleet, "year": YEARS, "value": values, "sd": sd})

    tables = {
        "catch": pd.DataFrame({"year": YEARS, "value": CATCH}),
        "index": noisy("survey", stock.index, 0.15),
        "discards": noisy("trawl", stock.discards, 0.3),
        "lengths": pd.concat(lengths),
        "ages": pd.concat(ages),
        "ageing_error": pd.DataFrame({"ageing": "reader", "age": AGES, "sd": 0.2 + 0.05 * AGES}),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "assessment.toml").write_text(ASSESSMENT, encoding="utf-8")
    return stock
