"""What `baranov verify` needs of Stock Synthesis's own run, and the account of the parameters that were not carried."""

import math

import pandas as pd

from baranov.io.formats.ss3.read.parameters import PHASE, PRIOR, START, Parameter
from baranov.io.formats.ss3.read.results import Results
from baranov.io.formats.ss3.translate import priors
from baranov.io.formats.ss3.translate.context import Table, Translation
from baranov.io.formats.ss3.translate.parameters import is_estimated, starting_value
from baranov.spec.source import ESTIMATES, RESULTS

TERMS = {
    "total": "objective",
    "catch": "catch",
    "equil_catch": "initial_catch",
    "survey": "index",
    "discard": "discards",
    "mean_body_wt": "mean_size",
    "length_comp": "lengths",
    "age_comp": "ages",
    "size_at_age": "size_at_age",
    "recruitment": "recruitment",
    "forecast_recruitment": "late_recruitment",
    "initeq_regime": "regime",
    "parm_priors": "priors",
    "parm_softbounds": "soft_bounds",
    "parm_devs": "deviations",
    "f_ballpark": "typical_f",
    "crash_pen": "crash",
}
SERIES = {"ssb": "spawning_biomass", "recr": "recruitment"}
FULL_DIRICHLET = 17  # The version from which the Dirichlet-multinomial has its own constant.
ROUNDING = 1e-5
WITHOUT_PAR_TOLERANCE = 0.01  # Of spawning biomass, from estimates of six digits.


def source(x: Translation) -> Table:
    """Add the tables of estimates and results, and return the settings that go with them."""
    results = x.model.results
    version = results.version if results else None
    cells = sum(len(each.years) * len(each.ages) for each in x.control.gear.surfaces)
    added = {
        "priors": sum(_other_prior(x, line) for line in x.control.lines if line not in x.free),
        "deviations": cells / 2 * math.log(2 * math.pi),
    }
    conventions: Table = {
        "log_sd": bool(x.control.sd_offset.carry()),
        "dirichlet_constant": version is None or version >= FULL_DIRICHLET,
        "added": {term: value for term, value in added.items() if value} or None,
    }
    if results:
        conventions |= _add_results(x, results)
    if x.estimates:
        x.result.add(ESTIMATES, pd.DataFrame(x.estimates, columns=["parameter", "label", "value"]))
    _account(x)
    return {"program": "Stock Synthesis", "conventions": conventions}


def _add_results(x: Translation, results: Results) -> Table:
    """Results that follow from a catch which the data file does not have are no test of this model."""
    table, conventions = _results(x, results), {}
    if other := _other_catches(x, results):
        first = min(year for year, _ in other)
        table = table[(table["year"] <= first).fillna(False)]
        note = (
            f"Stock Synthesis's report is from a run with other catches: {_few([text for _, text in other])}. "
            f"Its objective, and its results after {first}, are not compared."
        )
        x.result.assumed.append(f"the data file's catches are the right ones. {note}")
        conventions["notes"] = [note]
    x.result.add(RESULTS, table)
    estimate = x.control.recruitment.log_r0.estimate
    if estimate is None or estimate.entry is not results.parameters.entry:
        return conventions
    _sharpen_r0(x, results)
    return conventions | {"biomass_tolerance": WITHOUT_PAR_TOLERANCE}


def _results(x: Translation, results: Results) -> pd.DataFrame:
    terms = {name: results.terms[label].carry()[0] for label, name in TERMS.items() if label in results.terms}
    exact = x.model.estimates.objective if x.model.estimates else None
    if exact is not None and math.isclose(exact, terms["objective"], rel_tol=ROUNDING):
        terms["objective"] = exact
    rows: list[tuple[str, int | None, float, float | None]] = [
        (name, None, value, None) for name, value in terms.items()
    ]
    for label, name in SERIES.items():
        for year in range(x.data.first_year, x.data.last_year + 2):
            if field := results.derived.get(f"{label}_{year}"):
                value, sd = [*field.carry(), 0][:2]
                rows.append((name, year, value, sd if sd > 0 else None))
    return pd.DataFrame(rows, columns=["quantity", "year", "value", "sd"]).astype({"year": "Int64", "sd": float})


def _other_catches(x: Translation, results: Results) -> list[tuple[int, str]]:
    if "catch" not in x.result.tables:
        return []
    ours = x.result.tables["catch"].set_index(["fleet", "year"])["value"]
    return [
        (year, f"{x.names[fleet]}'s of {year} was {theirs.quote()}, not {ours[x.names[fleet], year]:g}")
        for (fleet, year), theirs in results.catches.items()
        if (x.names.get(fleet), year) in ours
        and not math.isclose(ours[x.names[fleet], year], theirs.values, rel_tol=ROUNDING)
    ]


def _sharpen_r0(x: Translation, results: Results) -> None:
    """A report gives six digits, which say more of R0 than of its log."""
    virgin = results.derived.get("recr_virgin")
    if not virgin:
        return
    for k, (name, label, value) in enumerate(x.estimates):
        if (
            name == "recruitment_log_r0"
            and virgin.values[0] > 0
            and abs(value - math.log(virgin.values[0])) < 10 * ROUNDING
        ):
            x.estimates[k] = name, label, math.log(virgin[0].carry())


def _other_prior(x: Translation, line: Parameter) -> float:
    """The constant that Stock Synthesis's objective has for a parameter that is not estimated here."""
    estimated = is_estimated(x, line) and line not in x.used
    if line.line.values[PRIOR] <= 0 or not line.counts or not (estimated or x.counts_fixed_priors):
        return 0.0
    value = line.estimate if estimated and line.estimate is not None else starting_value(x, line)
    return priors.term(line.line, value.values)


def _account(x: Translation) -> None:
    idle, stale = [], []
    for line in x.control.lines:
        if line not in x.used:
            line.line.dismiss("nothing in the fit depends on this parameter")
            idle += [line.line[START].place()] if is_estimated(x, line) else []
        elif line.counts and line not in x.free and line.estimate is not None:
            value = starting_value(x, line).values
            if not math.isclose(line.estimate.values, value, rel_tol=ROUNDING, abs_tol=1e-9):
                stale.append(f"{line.line[START].describe()} is {line.estimate.describe()}")
    if idle:
        x.result.left_out.append(f"estimated parameters on which nothing in the fit depends: {_few(idle)}.")
    if stale:
        x.result.assumed.append(
            f"fixed parameters have the control file's values, although the estimates are from a run with others: "
            f"{_few(stale)}."
        )
    if flat := sum(line.line.values[PRIOR] <= 0 and line.line.values[PHASE] >= 0 for line in x.free):
        x.result.assumed.append(
            f"the {flat} estimated parameters without a prior are uniform between their bounds, as they are when "
            "Stock Synthesis samples."
        )


def _few(items: list[str]) -> str:
    return "; ".join(items[:5]) + (f"; and {len(items) - 5} more" if len(items) > 5 else "")
