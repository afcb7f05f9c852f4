"""Import an ASPIC input file of version 5 or 7, so that the mode is ASPIC's estimate."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from baranov.io.files import File
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, only_one, toml
from baranov.io.formats.streams import LIMITS, Lines, to_number

TIMING = {"C": "mean", "E": "mean", "0": 0.0, "1": "mean", "2": 1.0}
CODES = ("CC", "CE", "I0", "I1", "I2", "B0", "B1", "B2")
WIDTH = 1.5  # SD of the log of a prior: too wide to move the mode, but a posterior needs one.


@dataclass(frozen=True)
class Guess:
    value: float
    estimated: bool
    low: float | None = None
    high: float | None = None

    def setting(self, factor: float = 1.0, sigma: float = WIDTH) -> Any:
        if not self.estimated:
            return self.value * factor
        bounds = {"lower": self.low * factor, "upper": self.high * factor} if self.low and self.high else {}
        return {
            "dist": "LogNormal",
            "median": self.value * factor,
            "sigma": sigma,
            **bounds,
            "source": "Wide, about the file's starting guess.",
        }


@dataclass(frozen=True)
class Header:
    title: str
    options: list[str]
    years: int
    parameters: dict[str, Guess]
    catchability: list[Guess]
    weights: np.ndarray
    peak: Guess | None


def read(paths: list[Path]) -> Imported:
    lines = Lines(File.read(only_one(paths, "ASPIC file")))
    header = _version_7(lines) if lines.peek().upper().startswith("ASPIC-V7") else _version_5(lines)
    shape, conditioning, objective = header.options
    result = Imported(header.title, "production")
    result.assumed += [
        "no process error, as in ASPIC. `--method mode` gives ASPIC's estimate; a [process_error] table adds some.",
        "wide lognormal priors about the file's starting guesses, within its bounds.",
        "catches are in tonnes. If not, set units.biomass.",
    ]
    result.left_out.append("the search and bootstrap settings, and the penalty on a first biomass above K.")
    exponent = _shape(result, shape, header.peak)
    result.settings += [f"conditioning = {toml('catch' if conditioning == 'YLD' else 'effort')}"]
    result.settings += [f"likelihood = {toml('log-laplace' if objective == 'LAV' else 'lognormal')}"]
    for key, guess in header.parameters.items():
        setting = guess.setting(exponent if key == "growth_rate" else 1.0, 0.5 if key == "initial_depletion" else WIDTH)
        result.settings.append(f"{key} = {toml(setting)}")
    has_cv = objective in ("MLE", "MAP")
    result.settings.append(f"shared_error = {'{ sd = 0 }' if has_cv else '{}'}")
    if objective == "MAP":
        result.left_out.append("the file's priors.")

    names: list[str] = []
    first_years = None
    for q, weight in zip(header.catchability, header.weights, strict=True):
        names.append(fleet_name(_unquoted(lines.text("a series' title")), names, f"series_{len(names) + 1}"))
        code = _unquoted(lines.text("a series' code"))[:2].upper()
        if code not in CODES:
            lines.fail(f"'{code}' is not a kind of series; choose from {', '.join(CODES)}")
        rows = _rows(lines, names[-1], header.years, 2 + (code[0] == "C") + has_cv, first_years, code[0] == "C")
        first_years = rows[0, 0]
        _series(result, names[-1], code, rows, q, weight, conditioning, has_cv)
    if "catch" not in result.tables:
        lines.fail("no series has catches (CC or CE)")
    if lines.remaining and to_number(lines.peek().split()[0]) is not None:
        lines.text("more")
        lines.fail(f"there are more rows than the {header.years} years that the header gives")
    lines.finish()
    return result


def _unquoted(line: str) -> str:
    quoted = re.match(r"""(["'])(.*?)\1""", line)
    return quoted[2].strip() if quoted else line


def _options(lines: Lines) -> tuple[list[str], list[float | None]]:
    words = [word.strip("\"'").upper() for word in re.split(r"[\s,]+", lines.text("the model's shape"))]
    if words[0] in ("CAT", "EFF", "EFT", "YLD"):
        lines.fail(
            "this looks like a file of ASPIC version 3, whose parameters mean other things; convert it to version 5"
        )
    valid = (("LOGISTIC", "FOX", "GENFIT", "GENGRID"), ("YLD", "EFT"), ("SSE", "WTDSSE", "LAV", "MLE", "MAP"))
    for word, choices in zip([*words, "", ""], valid, strict=False):
        if word not in choices:
            lines.fail(f"'{word}' should be one of {', '.join(choices)}")
    return words[:3], [to_number(word) for word in words[3:]]


def _guess(lines: Lines, value: float, flag: float, low: float | None = None, high: float | None = None) -> Guess:
    if not value > 0 or (flag and low is not None and high is not None and not 0 < low < high):
        lines.fail("a starting guess must be above 0, and its bounds above 0 and in order")
    return Guess(float(value), bool(flag), low and float(low), high and float(high))


def _version_5(lines: Lines) -> Header:
    if _unquoted(lines.text("the mode"))[:3].upper() not in ("FIT", "BOT", "IRF"):
        lines.fail("an ASPIC file starts with FIT, BOT, IRF or ASPIC-V7")
    title = _unquoted(lines.text("the title"))
    options, more = _options(lines)
    for _ in range(8):
        lines.numbers(1, "the run controls")
    n = lines.whole("the number of series", 1, LIMITS["fleets"])
    weights = lines.numbers(n, "the weights")
    depletion, msy, k = (lines.numbers(1, f"the guess of {name}")[0] for name in ("B1/K", "MSY", "K"))
    q, flags = lines.numbers(n, "the guesses of q"), lines.numbers(3 + n, "the estimate flags")
    parameters = {
        "initial_depletion": _guess(lines, depletion, flags[0]),
        "msy": _guess(lines, msy, flags[1], *lines.numbers(2, "the bounds on MSY")),
        "carrying_capacity": _guess(lines, k, flags[2], *lines.numbers(2, "the bounds on K")),
    }
    catchability = [_guess(lines, value, flag) for value, flag in zip(q, flags[3:], strict=True)]
    lines.numbers(1, "the seed")
    percents = [x / 100 for x in more[:3] if x and 0 < x < 100]
    peak = (
        Guess(percents[2] if options[0] == "GENFIT" else float(np.mean(percents[:2])), True, *percents[:2])
        if len(percents) == 3
        else None
    )
    return Header(
        title, options, lines.whole("the number of years", 3, LIMITS["years"]), parameters, catchability, weights, peak
    )


def _version_7(lines: Lines) -> Header:
    lines.text("the version")
    title = _unquoted(lines.text("the title"))
    lines.text("the mode")
    options, _ = _options(lines)
    years, n = lines.numbers(2, "the numbers of years and series")
    n_years = lines.checked(years, "the number of years", 3, LIMITS["years"])
    n_series = lines.checked(n, "the number of series", 1, LIMITS["fleets"])
    keys = {"b1k": "initial_depletion", "msy": "msy", "fmsy": "growth_rate", "phi": "peak"}
    parameters, catchability, weights = {}, [], []
    while not (line := lines.text("the word DATA")).upper().startswith("DATA"):
        key, *words = line.lower().split()
        if key == "q" or key in keys:
            values = [to_number(word) for word in words[: 5 if key == "q" else 4]]
            if len(values) < (5 if key == "q" else 4) or None in values:
                lines.fail(f"the row of {key} needs a guess, a flag{', a weight' if key == 'q' else ''} and two bounds")
            numbers = np.array(values, dtype=float)
            guess = _guess(lines, *numbers[:2], *numbers[-2:])
            if key == "q":
                catchability.append(guess)
                weights.append(numbers[2])
            else:
                parameters[keys[key]] = guess
    peak = parameters.pop("peak", None)
    if len(parameters) < 3 or len(catchability) != n_series:
        lines.fail(f"before DATA there must be rows for B1K, MSY, Fmsy, and {n_series} for q")
    return Header(title, options, n_years, parameters, catchability, np.array(weights), peak)


def _shape(result: Imported, shape: str, peak: Guess | None) -> float:
    """Add the shape, and return its exponent."""
    if shape == "LOGISTIC":
        result.settings.append('dynamics = "continuous"')
        return 2.0
    result.assumed.append("annual steps, where ASPIC takes several a year: the mode will differ somewhat from ASPIC's.")
    if shape == "FOX":
        result.settings.append('shape = "fox"')
        return 1.0

    def exponent(share: float) -> float:
        return optimize.brentq(lambda m: np.log(m) / (1 - m) - np.log(np.clip(share, 0.05, 0.95)), 1e-3, 200)

    peak = peak or Guess(0.5, True, 0.25, 0.75)
    guess = Guess(exponent(peak.value), peak.estimated, exponent(peak.low or 0.25), exponent(peak.high or 0.75))
    result.settings += ['shape = "pella-tomlinson"', f"exponent = {toml(guess.setting())}"]
    return guess.value


def _rows(lines: Lines, name: str, count: int, width: int, first: float | None, has_catch: bool) -> np.ndarray:
    rows: list[np.ndarray] = []
    for i in range(count):
        row = lines.row(width, f"row {i + 1} of {name}")
        first = lines.checked(row[0], "the year", 0, 2999) if first is None else first
        if row[0] != first + i:
            lines.fail(f"the year {row[0]:g} stands where {first + i:g} should")
        if has_catch and not row[2] >= 0:
            lines.note("a catch is missing; use 0 for a year without fishing")
        rows.append(np.where(row >= 0, row, np.nan))
    return np.array(rows)


def _series(
    result: Imported, name: str, code: str, rows: np.ndarray, q: Guess, weight: float, conditioning: str, has_cv: bool
) -> None:
    labels, values = {"year": rows[:, 0].astype(int), "fleet": name}, rows[:, 1]
    if code[0] == "C":
        result.add("catch", pd.DataFrame({**labels, "value": rows[:, 2]}))
        ratio = rows[:, 2] / np.where(values > 0, values, np.nan)  # From effort, CPUE; from CPUE, effort.
        if conditioning == "EFT":
            effort = values if code == "CE" else ratio
            result.add(
                "effort", pd.DataFrame({**labels, "value": np.where(rows[:, 2] == 0, np.nan_to_num(effort), effort)})
            )
        values = values if code == "CC" else ratio
    if code[0] != "C" or conditioning == "YLD":
        if not (weight > 0 and (values > 0).any()):
            result.left_out.append(f"the index of {name}, which has no weight or no values.")
            return
        errors = {"se": np.sqrt(np.log1p(rows[:, -1] ** 2))} if has_cv else {}
        result.add("index", pd.DataFrame({**labels, "value": values, **errors}).dropna(subset="value"))
    fixed = 1.0 if code[0] == "B" else None if q.estimated else q.value
    result.sections += fleet_section(name, timing=TIMING[code[1]], weight=float(weight) or 1.0, catchability=fixed)
