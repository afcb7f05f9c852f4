"""Which model of recruitment a run gets: the one named, or else its assessment's own, or else a fallback."""

from dataclasses import replace

import numpy as np

from baranov.advice.recruitment.covariate import Covariate
from baranov.advice.recruitment.curves import CURVES, MIN_PAIRS, average_curves, fit_curve, fit_regimes
from baranov.advice.recruitment.models import History, Recruitment, StockRecruit
from baranov.advice.stock.draws import Draws
from baranov.errors import InputError

RECRUITMENT = (*CURVES, "average", "regimes", "resample", "sequence")
# An assessment's curve that is a special case of another.
FORMS = {"survival": "ricker", "constant": "hockey-stick"}


def position_of(year: int | None, years: np.ndarray) -> int:
    if year is not None and year not in years:
        raise InputError(f"the first year of recruits must be from {years[0]} to {years[-1]}, not {year}")
    return 0 if year is None else int(year - years[0])


def recruitment_of(
    run: Draws,
    name: str | Covariate | None,
    fallback: str,
    series: tuple[np.ndarray, np.ndarray, np.ndarray],
    lag: int,
    seed: int,
    first: int = 0,
) -> Recruitment:
    """`series` holds spawners and recruits (draw, year), and their years. Only the recruits from `first` on count."""
    spawners, recruits, years = series
    years = years[: recruits.shape[1]]
    if isinstance(name, Covariate):
        return name.fit(recruits[:, first:], years[first:])
    own = run.posterior["stock_recruit_a"].attrs["curve"] if "stock_recruit_a" in run else None
    name = name or own or fallback
    if name == own and first:
        raise InputError(f"the assessment's own {name} curve takes no first year of recruits; choose another model")
    if name == own:
        return _own_curve(run, name, spawners[:, max(len(years) - 1 - lag, 0)], recruits[:, -1])
    if name in ("resample", "sequence"):
        how = "resampled" if name == "resample" else "repeated in order from a random year"
        text = f"each draw's own of {years[first]}-{years[-1]}, {how}, however few the spawners."
        return History(text, recruits[:, first:], in_order=name == "sequence")

    start = max(first, lag)
    parents, offspring = spawners[:, start - lag : max(len(years) - lag, 0)], recruits[:, start:]
    if offspring.shape[1] < MIN_PAIRS:
        raise InputError(f"recruitment '{name}' needs {MIN_PAIRS} year classes with known parents; choose 'resample'")
    if not (parents > 0).all():
        raise InputError(
            f"recruitment '{name}' needs spawners older than the recruits in every year; choose 'resample'"
        )
    if name == "regimes":
        return fit_regimes(recruits[:, first:], years[first:], (offspring / parents).max(axis=1))
    rng = np.random.default_rng([seed, 1])  # Apart from the future's own numbers.
    if name == "average":
        return average_curves(parents, offspring, years[start:], rng)
    return fit_curve(name, parents, offspring, years[start:], rng)


def _own_curve(run: Draws, name: str, last_parents: np.ndarray, last_recruits: np.ndarray) -> StockRecruit:
    a, b, sd = (run.get(key) for key in ("stock_recruit_a", "stock_recruit_b", "recruitment_sd"))
    power = run.get("stock_recruit_power") if "stock_recruit_power" in run else None
    text, rho = f"the assessment's own {name.title()} curve.", run.optional("recruitment_rho", 0.0)
    curve = StockRecruit(text, FORMS.get(name, name), a, b, sd, rho, None, power)
    return replace(curve, last_deviation=np.log(last_recruits / curve.median(last_parents)))
