"""Import an ASPIC input file of version 5 or 7, so that the mode is ASPIC's estimate."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

from baranov.blocks.production import peak_share
from baranov.io.formats.aspic.file import AspicFile, Guess
from baranov.io.formats.aspic.series import add_series
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, only_one, toml
from baranov.io.formats.ledger import Field

TIMING = {"C": "mean", "E": "mean", "0": 0.0, "1": "mean", "2": 1.0}
LARGEST_F = 8.0  # That of the production model in continuous time.

# SDs of the log of a prior: too wide to move the mode much, but a posterior needs them.
WIDTH = 1.5
WIDTHS = {"initial_depletion": 0.5, "catchability": 3.0}


def read(paths: list[Path]) -> Imported:
    result = Imported("", "production")
    file = AspicFile(only_one(paths, "ASPIC file"), result.ledger)
    result.name = file.title or paths[0].stem
    result.assumed += [
        "no process error, as in ASPIC. A [process_error] table adds some.",
        "wide lognormal priors about the file's starting guesses, within its bounds. `--method mode` gives ASPIC's "
        "estimate where the data outweigh them.",
        "catches are in tonnes. If not, set units.biomass.",
    ]
    _shape(result, file)
    result.settings.append(f"conditioning = {toml('catch' if file.conditioning == 'YLD' else 'effort')}")
    for key, guess in file.parameters.items():
        if key != "peak":
            result.settings.append(f"{key} = {toml(_parameter(file, guess, WIDTHS.get(key, WIDTH)))}")
    _objective(result, file)
    _overshoot(result, file)
    _run_controls(result, file)
    _fleets(result, file)
    result.left_out += [f"{what}: {words.quote()}." for what, words in file.unread]
    return result


def _prior(median: float, sigma: float, bounds: Any = ()) -> dict[str, Any]:
    ends = dict(zip(("lower", "upper"), map(float, bounds), strict=False))
    source = "Wide, about the file's starting guess."
    return {"dist": "LogNormal", "median": float(median), "sigma": sigma, **ends, "source": source}


def _is_estimated(file: AspicFile, guess: Guess) -> bool:
    if guess.flag.values not in (0, 1):
        raise file.refuse(guess.flag, f"an estimate flag must be 0 or 1, not {guess.flag.values:g}")
    if guess.bounds is not None and not guess.flag.values:
        guess.bounds.dismiss("the parameter is fixed")
    return bool(guess.flag.carry())


def _parameter(file: AspicFile, guess: Guess, sigma: float) -> float | dict[str, Any]:
    """A fixed value, or a prior about the guess."""
    if not guess.value.values > 0:
        raise file.refuse(guess.value, f"a starting guess must be above 0, not {guess.value.values:g}")
    if not _is_estimated(file, guess):
        return guess.value.carry()
    if guess.bounds is None:
        return _prior(guess.value.carry(), sigma)
    low, high = guess.bounds.carry()
    if not 0 < low < high:
        raise file.refuse(guess.bounds, f"bounds must be above 0 and in order, not {low:g} and {high:g}")
    return _prior(guess.value.carry(), sigma, (low, high))


def _shape(result: Imported, file: AspicFile) -> None:
    row = file.parameters.get("peak")
    if file.shape in ("LOGISTIC", "FOX"):
        for idle in (file.peak, file.multiple, *(vars(row).values() if row else ())):
            idle.dismiss("it is for the generalised shape")
    if file.shape == "LOGISTIC":
        file.steps.dismiss("the logistic model is solved exactly")
        result.settings.append('dynamics = "continuous"')
        return
    steps = file.steps.quote() if len(file.steps) else "several"
    result.assumed.append(f"annual steps, where ASPIC takes {steps} a year: the mode will differ from ASPIC's.")
    if file.shape == "FOX":
        result.settings.append('shape = "fox"')
        return
    guess, *bounds = map(_exponent, _peak_in_row(file, row) if row else _peak_in_options(result, file))
    result.settings.append('shape = "pella-tomlinson"')
    result.settings.append(f"exponent = {toml(_prior(guess, WIDTH, bounds) if bounds else guess)}")
    if len(file.multiple):
        result.left_out.append(f"the bounds about a logistic fit, a factor of {file.multiple.quote()}.")


def _peak_in_options(result: Imported, file: AspicFile) -> list[float]:
    """Bmsy/K from its least and greatest percentages, and a guess or a grid's step: a value, with any bounds."""
    if len(file.peak) < 3:
        needs = "the least and greatest Bmsy/K in per cent, and a guess or a step; in version 7, a row called pos"
        raise file.refuse(file.options, f"{file.shape} needs {needs}")
    low, high = _shares(file, file.peak[:2])
    if low == high:
        file.peak[2].dismiss("Bmsy/K has one value")
        return [low]
    if file.shape == "GENFIT":
        return [*_shares(file, file.peak[2:]), low, high]
    result.assumed.append(f"Bmsy/K takes any value in the grid's range, and not steps of {file.peak[2].quote()}.")
    return [(low + high) / 2, low, high]


def _peak_in_row(file: AspicFile, row: Guess) -> list[float]:
    """The same, from the row of version 7."""
    if len(file.peak):
        raise file.refuse(file.peak, "Bmsy/K is given both here and in a row of its own")
    unit = 1 if row.value.values < 1 else 100
    if not _is_estimated(file, row) or row.bounds is None:
        return _shares(file, row.value, unit)
    low, high = _shares(file, row.bounds, unit)
    guess = _shares(file, row.value, unit)
    return [low] if low == high else [*guess, low, high]


def _shares(file: AspicFile, field: Field, unit: float = 100) -> list[float]:
    shares = np.atleast_1d(field.carry()) / unit
    if not ((shares >= 0.01) & (shares <= 0.99)).all() or shares[0] > shares[-1]:
        raise file.refuse(field, "Bmsy/K must be from 1 to 99 per cent, with its bounds in order")
    return shares.tolist()


def _exponent(share: float) -> float:
    """Pella and Tomlinson's m, from Bmsy/K."""
    return optimize.brentq(lambda m: peak_share(np.array(m)) - share, 1e-3, 1e4)


def _objective(result: Imported, file: AspicFile) -> None:
    result.settings.append(f"likelihood = {toml('log-laplace' if file.objective == 'LAV' else 'lognormal')}")
    if file.objective in ("MLE", "MAP"):
        result.settings.append("shared_error = { sd = 0 }")
        result.assumed.append("the log of a value has the variance log(1 + CV^2), over its series' weight.")
        if file.mode.values == "IRF":
            raise file.refuse(file.mode, f"IRF estimates the errors that {file.objective} takes as known; use FIT")
    elif file.mode.values == "IRF":
        result.assumed.append(f"each series has an SD of its own, in place of the reweighting of {file.mode.quote()}.")
    else:
        result.settings.append("shared_error = {}")
    file.mode.carry()


def _overshoot(result: Imported, file: AspicFile) -> None:
    """The penalty on a first biomass above K."""
    weight, depletion = file.overshoot, file.parameters["initial_depletion"]
    if weight is None:
        return
    if not weight.values >= 0:
        raise file.refuse(weight, f"the weight of the penalty must be 0 or more, not {weight.values:g}")
    if not depletion.flag.values:
        weight.dismiss("B1/K is fixed, so the penalty is a constant")
    elif not weight.values:
        weight.dismiss("there is no penalty")
    elif file.objective in ("SSE", "WTDSSE") and file.mode.values != "IRF":
        result.settings.append(f"overshoot_weight = {toml(weight.carry())}")
    else:
        result.left_out.append(f"the penalty on a first biomass above K, of weight {weight.quote()}.")


def _run_controls(result: Imported, file: AspicFile) -> None:
    if file.mode.values == "BOT" and len(file.bootstrap):
        trials = file.bootstrap.quote()
        result.left_out.append(f"the bootstrap's settings, {trials}. Fit with `--method mode --bootstrap N`.")
    else:
        file.bootstrap.dismiss("there is no bootstrap")
    if file.conditioning == "EFT":
        file.largest_f.dismiss("F follows from effort")
    elif file.shape == "LOGISTIC" and file.largest_f.values == LARGEST_F:
        file.largest_f.dismiss("the model has the same limit")
    else:
        ours = f"it is {LARGEST_F:g} here" if file.shape == "LOGISTIC" else "annual steps have none"
        result.left_out.append(f"the limit on F, {file.largest_f.quote()}: {ours}.")


def _fleets(result: Imported, file: AspicFile) -> None:
    names: list[str] = []
    for series in file.series:
        names.append(fleet_name(series.title, names, f"series_{len(names) + 1}"))
        settings, q = add_series(result, file, series, names[-1]), series.catchability
        if settings is None or series.code[0] == "B":
            for idle in filter(lambda field: field is not None, vars(q).values()):
                idle.dismiss("the series is not fitted" if settings is None else "a series of biomass has a q of 1")
        if settings is not None:
            catchability = 1.0 if series.code[0] == "B" else _catchability(file, q)
            result.sections += fleet_section(
                names[-1], timing=TIMING[series.code[1]], catchability=catchability, **settings
            )
    if not result.sections or not any(series.weight.values for series in file.series):
        raise file.refuse(file.series[0].weight, "no series has both a weight and values to fit")


def _catchability(file: AspicFile, q: Guess) -> float | dict[str, Any] | None:
    """Without bounds, an estimated q takes the default prior, which is vague."""
    if q.bounds is None and _is_estimated(file, q):
        q.value.dismiss("it only starts ASPIC's search")
        return None
    return _parameter(file, q, WIDTHS["catchability"])
