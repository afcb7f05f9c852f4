"""Put the parts of a translation together."""

import pandas as pd

from baranov.errors import InputError
from baranov.io.formats.imported import Imported
from baranov.io.formats.ss3.read import biology as codes
from baranov.io.formats.ss3.read.model import Model
from baranov.io.formats.ss3.stream import option, unsupported
from baranov.io.formats.ss3.translate import known, series
from baranov.io.formats.ss3.translate.biology import biology
from baranov.io.formats.ss3.translate.catches import catch, fishing
from baranov.io.formats.ss3.translate.context import DEVIATIONS, PRIORS, Table, Translation, unless
from baranov.io.formats.ss3.translate.discarding import discarding
from baranov.io.formats.ss3.translate.forecast import forecast
from baranov.io.formats.ss3.translate.layout import lay_out, tidy
from baranov.io.formats.ss3.translate.observations import Observations
from baranov.io.formats.ss3.translate.recruitment import recruitment
from baranov.io.formats.ss3.translate.samples import Samples
from baranov.io.formats.ss3.translate.selectivity import selectivity
from baranov.io.formats.ss3.translate.source import source

SOFT_BOUNDS = 0.001
LOGIT_BOUNDS = 2
COMMENTS = {
    "years": "A parameter is a number, another parameter's name, or a prior with the value and the phase in which the "
    "search for the mode starts it. It may change in time by a `process`.",
    "soft_bounds": "At the mode only: a slight penalty that keeps selectivity's parameters off their bounds.",
    "source": "For `baranov verify`. It changes no fit.",
    "[growth]": "Young and old lengths and spreads are at these ages. `lengths` are the lower edges of the bins.",
    "[recruitment]": "Recruits are at age 0. A LogNormal's `mu`, anywhere in this file, is the control file's plus the "
    "variance: that is the density which Stock Synthesis uses.",
    "[bias_ramp]": "At the mode only: the share of sd^2 / 2 taken off log recruitment. The posterior takes it all.",
    "sum_to_zero": "At the mode only.",
    "[fishing]": "Catches are taken exactly, unless a fleet has a prior for its `fishing_mortality`.",
    "[forecast]": "For advice: what goes forward, the targets and the control rule. It changes no fit.",
    "analytic": "Catchability is worked out at each draw. A prior for `log_catchability` would carry its uncertainty.",
    "size_factor": "Multiplies the sample sizes of the table.",
}


def translate(model: Model, result: Imported) -> None:
    x = Translation(model, result)
    x.require_unweighted(PRIORS, "the priors")
    if any(line.dev_years for line in x.control.lines) or x.control.gear.surfaces:
        x.require_unweighted(DEVIATIONS, "deviations")
    _bounds_option(x)
    fleets, ageing_errors = _fleets(x)
    by_length = _depends_on_length(x, fleets)
    if x.control.empirical_weights:
        known.weights(x, fleets)
    settings = _top(x) | biology(x, by_length)
    settings |= {"recruitment": recruitment(x), "fishing": fishing(x), "ageing_errors": ageing_errors, "fleets": fleets}
    known.covariates(x)
    settings["forecast"] = forecast(x)
    settings["source"] = source(x)
    result.tables = {name: tidy(table) for name, table in result.tables.items() if len(table)}
    if "catch" not in result.tables:
        raise InputError(f"{model.folder.data}: the file has no catch above 0")
    result.settings, result.sections = lay_out(settings, COMMENTS)
    _say_which_files(x)


def _top(x: Translation) -> Table:
    data, starter, tables = x.data, x.starter, x.result.tables
    table: Table = {
        "years": [data.first_year, data.last_year],
        "plus_group": data.oldest_age,
        "length_bins": data.lengths.bins.values.tolist() if data.lengths and "lengths" in tables else None,
        "age_bins": data.ages.bins.values.tolist() if data.ages and {"ages", "size_at_age"} & set(tables) else None,
        "soft_bounds": SOFT_BOUNDS if starter is None or starter.soft_bounds.carry() else None,
    }
    if starter is None:
        return table
    for field in (starter.f_units, starter.fixed_priors):
        field.dismiss("it changes only what is reported")
    starter.key_tolerance.dismiss("the age-length key is whole")
    if starter.key_tolerance.values.any():
        x.result.left_out.append(f"the tolerance that trims the age-length key, {starter.key_tolerance.quote()}.")
    table["biomass_from_age"] = unless(min(max(starter.summary_age.carry(), 0), data.oldest_age), 1)
    if len(starter.f_ages):
        oldest = data.oldest_age - 2
        table["mean_f_ages"] = [int(age) if 0 <= age <= oldest else oldest for age in starter.f_ages.carry()]
    return table


def _bounds_option(x: Translation) -> None:
    field = x.control.bounds_option
    field.dismiss("it only asks for warnings")
    if field.values == LOGIT_BOUNDS and any(line.extras for line in x.control.lines):
        option(field, "bounds option", (), {LOGIT_BOUNDS: "changes in time on the logit of a parameter's bounds"})


def _fleets(x: Translation) -> tuple[dict[str, Table], Table | None]:
    """Each fleet's settings, and the ageing errors that come from parameters."""
    seen = Observations(x)
    samples = Samples(x, seen)
    observed = {
        "index": series.indices(x, seen),
        "discards": series.discards(x, seen),
        "mean_size": series.mean_sizes(x, seen),
        "lengths": samples.compositions("lengths"),
        "ages": samples.compositions("ages"),
        "size_at_age": samples.sizes_at_age(),
    }
    fleets: dict[str, Table] = {}
    for fleet in x.data.fleets:
        table: Table = {"month": _one_month(x, x.names[fleet.number]), "catch": catch(x, fleet)}
        table |= {f"{axis}_selectivity": selectivity(x, fleet.number, axis) for axis in ("length", "age")}
        table["discarding"] = discarding(x, fleet, fleets)
        if fleet.number in observed["discards"] and table["discarding"] is None:
            unsupported(x.control.gear.length[fleet.number].settings, "observed discards without a discard option")
        if x.control.empirical_weights and table["catch"] and (table["length_selectivity"] or table["discarding"]):
            lines = x.control.gear.length[fleet.number]
            unsupported(lines.settings, "empirical weights with a fishery's selectivity or retention by length")
        for key, settings in observed.items():
            own = settings.get(fleet.number, {})
            table[key] = own if any(value is not None for value in own.values()) else None
        fleets[x.names[fleet.number]] = table
    for table in fleets.values():
        for key in ("length_selectivity", "age_selectivity"):
            if (mirrored := (table[key] or {}).get("fleet")) and fleets[mirrored][key] is None:
                fleets[mirrored][key] = {"shape": "flat"}
    return fleets, samples.ageing_errors()


def _one_month(x: Translation, name: str) -> float | None:
    """If all of a fleet's rows have one month, it moves from the tables to the fleet's settings."""
    tables = [table for table in x.result.tables.values() if "month" in table]
    months = {month for table in tables for month in table.loc[table["fleet"] == name, "month"].fillna(0)}
    if len(months) != 1 or months == {0}:
        return None
    for table in tables:
        table["month"] = table["month"].mask(table["fleet"] == name)
    return float(months.pop())


def _depends_on_length(x: Translation, fleets: dict[str, Table]) -> bool:
    tables = x.result.tables
    return (
        not x.control.empirical_weights
        or x.control.biology.m_option.values in (codes.LORENZEN, codes.LORENZEN_OVER_AGES)
        or bool({"lengths", "mean_size", "size_at_age"} & set(tables))
        or ("ages" in tables and bool(pd.notna(tables["ages"]["shortest"]).any()))
        or any(fleet["length_selectivity"] or fleet["discarding"] for fleet in fleets.values())
    )


def _say_which_files(x: Translation) -> None:
    folder = x.model.folder
    if folder.starter is None:
        x.result.assumed.append(
            f"the model is in {folder.data.name} and {folder.control.name}. With no starter file, every phase is "
            "estimated, soft bounds are on, and fixed parameters' priors do not count."
        )
    for path in folder.stand_ins:
        x.result.assumed.append(f"{path.name} stands in for the file that the starter file names, which is missing.")
