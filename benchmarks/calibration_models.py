"""The models that calibration.py simulates from and fits.

Their tables give only the design: the years, the gaps, the errors, and whatever a model takes as exact.
Calibration draws each truth from the priors, so those of the made-up models describe plausible fisheries.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomlkit

import baranov as bv


def about(median: float, sigma: float) -> dict[str, Any]:
    return {"dist": "LogNormal", "median": median, "sigma": sigma}


def cells(value: Any = 1.0, **labels: Any) -> pd.DataFrame:
    return pd.MultiIndex.from_product(labels.values(), names=list(labels)).to_frame(index=False).assign(value=value)


def written(folder: Path, settings: dict[str, Any], **tables: pd.DataFrame) -> bv.Assessment:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    head = {"format": 1, "name": folder.name, "simulated": True, "data": {name: f"{name}.csv" for name in tables}}
    (folder / "assessment.toml").write_text(tomlkit.dumps(head | settings))
    return bv.load(folder)


def production(folder: Path) -> bv.Assessment:
    """Schaefer with process error, in continuous time: 15 years, one index."""
    years = range(2001, 2016)
    settings = {
        "model": "production",
        "dynamics": "continuous",
        "carrying_capacity": about(10_000, 1),
        "fishing_mortality": about(0.2, 0.7),
        "process_error": {},
        "fleets": {"survey": {"catchability": about(0.001, 1)}},
    }
    return written(folder, settings, catch=cells(1000, year=years), index=cells(5, year=years))


def cohort(folder: Path) -> bv.Assessment:
    """The bundled cod, with its own catches, gaps and priors."""
    return bv.load("cod-3ps")


def catch_at_age(folder: Path) -> bv.Assessment:
    """10 years and 4 ages; a fishery and a survey, each with logistic selectivity and an estimated SD."""
    years, ages = range(2001, 2011), np.arange(1, 5)
    logistic = {"shape": "logistic", "age50": about(2, 0.2), "slope": about(2, 0.3)}
    settings = {
        "model": "catch-at-age",
        "natural_mortality": 0.2,
        "mean_f_ages": [2, 4],
        "initial_numbers": about(5000, 1),
        "recruitment": {"process": "year-effects", "level": about(10_000, 1), "sd": about(0.5, 0.4)},
        "fleets": {
            "trawl": {
                "kind": "fishery",
                "selectivity": logistic,
                "fishing_mortality": about(0.3, 0.7),
                "sd": about(0.2, 0.4),
            },
            "survey": {
                "kind": "survey",
                "timing": 0.5,
                "selectivity": logistic,
                "catchability": about(0.001, 1),
                "sd": about(0.3, 0.4),
            },
        },
    }
    return _by_age(folder, settings, years, ages)


def state_space(folder: Path) -> bv.Assessment:
    """25 years and 4 ages, with walks of F at age and error in survival: large enough for the sparse transport."""
    years, ages = range(2001, 2026), np.arange(1, 5)
    settings = {
        "model": "catch-at-age",
        "natural_mortality": 0.2,
        "mean_f_ages": [2, 4],
        "initial_numbers": about(5000, 1),
        "recruitment": {"process": "year-effects", "level": about(10_000, 1), "sd": about(0.4, 0.4)},
        "survival": {"sd": about(0.15, 0.4)},
        "fleets": {
            "trawl": {
                "kind": "fishery",
                "f_walk": {"sd": about(0.1, 0.3)},
                "fishing_mortality": about(0.4, 0.4),
                "sd": about(0.2, 0.4),
            },
            "survey": {
                "kind": "survey",
                "timing": 0.5,
                "selectivity": {"flat_from": 1},
                "catchability": about(0.001, 1),
                "sd": about(0.3, 0.4),
            },
        },
    }
    return _by_age(folder, settings, years, ages)


def _by_age(folder: Path, settings: dict[str, Any], years: range, ages: np.ndarray) -> bv.Assessment:
    return written(
        folder,
        settings,
        catch_at_age=cells(1000, year=years, age=ages),
        index_at_age=cells(5, year=years, age=ages),
        stock_weight=cells(0.5 * ages, age=ages),
        maturity=cells(1.0 * (ages > 1), age=ages),
    )


def size_age(folder: Path) -> bv.Assessment:
    """8 years and 6 ages of a halibut-like stock, with one gear, no bycatch and no penalties."""
    years, ages = range(2001, 2009), np.arange(6, 12)
    curve = {"full_length": about(95, 0.05), "width": about(0.05, 0.3)}
    increment = {"dist": "Normal", "mu": 7, "sigma": 1}
    slope = {"dist": "Beta", "alpha": 90, "beta": 10}
    settings = {
        "model": "size-age",
        "natural_mortality": 0.2,
        "first_reported_age": 6,
        "mean_f_ages": [8, 11],
        "plus_group_penalty": False,
        "maturity": {"age50": 9, "slope": 0.8},
        "recruitment": {"process": "year-effects", "sd": 0.5, "level": about(5000, 1)},
        "initial_numbers": about(2500, 1),
        "error_scale": about(1, 0.3),
        "growth": {
            "recruit_length": about(72, 0.05),
            "trend_degree": 0,
            "increment": increment,
            "initial_increment": increment,
            "slope": slope,
            "initial_slope": slope,
            "length_sd": about(0.13, 0.15),
        },
        "fleets": {
            "commercial": curve
            | {
                "size_limit": 81,
                "fishing_mortality": about(0.25, 0.5),
                "catchability": {"process": "random-walk", "sd": 0.03, "level": about(0.001, 1)},
            },
            "survey": {"catchability": about(0.001, 1), "gears": {"hook": curve | {"first_year": 2001}}},
        },
        "weights": {"effort": 50},
    }
    by_age = cells(year=years, age=ages)
    lengths = {
        f"{fleet}_log_length_{moment}": by_age.assign(value=value, se=se)
        for fleet in ("catch", "survey")
        for moment, value, se in (("mean", 4.5, 0.03), ("var", 0.01, 0.002))
    }
    return written(
        folder,
        settings,
        catch_at_age=by_age.assign(value=200, cv=0.15),
        weight_at_age=by_age.assign(value=3.0 * (by_age["age"] - 3)),
        effort=cells(250, year=years),
        survey_cpue=cells(10, year=years).assign(cv=0.15),
        survey_age_composition=by_age.assign(value=1 / len(ages), cv=0.2),
        **lengths,
    )


def length(folder: Path) -> bv.Assessment:
    """8 years, 4 age classes and 16 bins; a fishery and a survey, each with a sample of 200 a year."""
    years = range(2001, 2009)
    incidents = pd.concat(
        [
            cells(year=years, month=[8], fleet=["trawl"]).assign(catch=1000, effort=1),
            cells(year=years, month=[3], fleet=["survey"]).assign(index=5, cv=0.25),
        ]
    ).drop(columns="value")
    samples = incidents[["year", "month", "fleet"]].merge(cells(100, length=[25, 60]), how="cross")
    settings = {
        "model": "length",
        "likelihood": "multinomial",
        "age_classes": 4,
        "natural_mortality": 0.4,
        "mean_f_ages": [2, 4],
        "maturity": [0, 1, 1, 1],
        "weight": {"a": 1e-5, "b": 3},
        "bins": {"first": 12, "width": 4, "count": 16},
        "recruitment": {"process": "year-effects", "sd": 0.5, "level": about(5000, 1)},
        "initial_f": about(0.2, 0.5),
        "growth": {
            "first_length": about(24, 0.08),
            "last_length": about(56, 0.05),
            "k": about(0.3, 0.3),
            "sd": about(3.5, 0.15),
            "sd_slope": {"dist": "Normal", "mu": 0.2, "sigma": 0.1},
        },
        "fleets": {
            "trawl": {"catchability": about(0.25, 0.5)},
            "survey": {"kind": "survey", "catchability": about(0.001, 1)},
        },
    }
    return written(folder, settings, incidents=incidents, lengths=samples)


MODELS = {
    "production": (production, 200),
    "cohort": (cohort, 200),
    "catch-at-age": (catch_at_age, 200),
    "state-space": (state_space, 100),
    "size-age": (size_age, 20),
    "length": (length, 20),
}
