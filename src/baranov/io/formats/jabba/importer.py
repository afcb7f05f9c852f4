"""Import JABBA's tables of catch, CPUE and standard errors, with the meaning that `build_jabba` gives them."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError, first_few, noted, refuse
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, state_space_production
from baranov.io.formats.jabba.tables import SmallMultiples, find_files, read_sheet
from baranov.io.formats.ledger import Field
from baranov.io.tables.headers import SUMMARIES, heading

FIXED_SD_WITH_SE = 0.001
FIXED_SD_WITHOUT_SE = 0.1
MISSING_SE = 0.09  # build_jabba puts 0.3 squared in its place, and then squares it as it does any other.


def read(paths: list[Path]) -> Imported:
    result = Imported("", "production")
    files = find_files(paths, result)
    result.name = files["catch"].resolve().parent.name
    sheets = _sheets(files, result)
    _catches(result, sheets["catch"])
    state_space_production(result)
    _indices(result, sheets["cpue"], sheets.get("se"))
    result.assumed.append("catches are in tonnes. If not, set units.biomass.")
    result.left_out.append(
        "JABBA's settings and priors, which are in the R script and not in these tables. Its defaults differ from "
        "Baranov's: a median r of 0.2, a median K of 8 times the largest catch, a process SD near 0.05, a prior that "
        "is flat in q, and a CV of 0.1 on the catches, which are exact here."
    )
    return result


def _sheets(files: dict[str, Path], result: Imported) -> dict[str, SmallMultiples]:
    """The catch, the CPUE and any SE, or else the faults of them all."""
    sheets = {}
    faults: list[str] = []
    for role, path in files.items():
        with noted(faults):
            sheets[role] = read_sheet(path, result)
    if "catch" in sheets:
        with noted(faults):
            _require_years(sheets["catch"], sheets.get("cpue"))
    if "cpue" in sheets and "se" in sheets:
        with noted(faults):
            _pairs(sheets["cpue"], sheets["se"])
    refuse(faults)
    return sheets


def _fished(catch: SmallMultiples) -> np.ndarray:
    """Which rows have a catch."""
    return ~np.isnan([field.values for field in catch.series.values()]).all(axis=0)


def _require_years(catch: SmallMultiples, cpue: SmallMultiples | None) -> None:
    """The catches have no gaps, and an index may run one year past them."""
    fished = catch.years[_fished(catch)]
    if not len(fished):
        raise InputError(f"{catch.path}: there is no catch")
    gaps = np.setdiff1d(np.arange(catch.years[0], fished[-1]), fished)
    causes = (f"{catch.path}: there is no catch for {year}; give 0 for a year without fishing" for year in gaps)
    faults = first_few(causes, len(gaps), str(catch.path))
    if cpue:
        outside = (cpue.years < catch.years[0]) | (cpue.years > fished[-1] + 1)
        cause = f"is outside the years of {catch.path}, and is not the next one"
        for title, field in cpue.series.items():
            years = cpue.years[outside & ~np.isnan(field.values)]
            faults += [f"{cpue.path}, column {title}: {year} {cause}" for year in years[:1]]
    refuse(faults)


def _catches(result: Imported, catch: SmallMultiples) -> None:
    fished = _fished(catch)
    for field in catch.series.values():
        field[~fished].dismiss("an empty row after the last catch")
    series = {title: field[fished] for title, field in catch.series.items()}
    total = np.nansum([field.values for field in series.values()], axis=0)
    for title, field in series.items() if len(series) > 1 else ():
        is_sum = np.allclose(2 * np.nan_to_num(field.values), total, rtol=0.01)
        if is_sum and (len(series) > 2 or heading(title) in SUMMARIES):
            result.left_out.append(
                f"the catch {title}, {field.quote()}, which is a total of the others. JABBA would add it to them."
            )
            series = {other: field for other, field in series.items() if other != title}
            break
    fleets: list[str] = []
    for title in sorted(series, key=heading):
        fleets.append(fleet_name(title, fleets, "catch"))
        field, empty = series[title], np.isnan(series[title].values)
        if empty.any():
            result.assumed.append(f"the catch of {title} is 0 in {empty.sum()} years that have {field[empty].quote()}.")
        field[~empty].carry()
        rows = {"year": catch.years[fished], "fleet": fleets[-1], "value": np.nan_to_num(field.values)}
        result.add("catch", pd.DataFrame(rows))
    if len(fleets) > 1:
        result.assumed.append(
            f"the catches {', '.join(fleets)} are fleets, and are summed, as in JABBA. If they are rival "
            "estimates of one catch, delete all but one from catch.csv."
        )


def _pairs(cpue: SmallMultiples, errors: SmallMultiples) -> dict[str, str]:
    """The title of each index's errors. It is the same title if all have one, and otherwise that in the same place."""
    named = {heading(title): title for title in errors.series}
    used = [title for title, field in cpue.series.items() if (field.values > 0).any()]
    unnamed = [title for title in used if heading(title) not in named]
    if not unnamed:
        return {title: named[heading(title)] for title in used}
    by_place = dict(zip(cpue.series, errors.series, strict=False))
    crossed = any(heading(title) in named and heading(title) != heading(other) for title, other in by_place.items())
    if len(cpue.series) != len(errors.series) or crossed:
        hint = "its columns must have the same headings, or the same number and order"
        refuse(f"{errors.path}: there is no column {title}, as there is in {cpue.path}; {hint}" for title in unnamed)
    return {title: by_place[title] for title in used}


def _indices(result: Imported, cpue: SmallMultiples, errors: SmallMultiples | None) -> None:
    pairs = _pairs(cpue, errors) if errors else {}
    fixed_sd = FIXED_SD_WITH_SE if errors else FIXED_SD_WITHOUT_SE
    last_catch = result.tables["catch"]["year"].max()
    names: list[str] = []
    for title in sorted(cpue.series, key=heading):
        field = cpue.series[title]
        fitted, zero = field.values > 0, field.values == 0
        field[~fitted & ~zero].dismiss("the year has no index")
        if zero.any():
            result.left_out.append(f"in {title}, values of 0, which have no log: {field[zero].quote()}.")
        if not fitted.any():
            result.left_out.append(f"{title}, which has no values.")
            continue
        names.append(fleet_name(title, names, "index"))
        years = cpue.years[fitted]
        se = _standard_errors(result, title, years, errors.years, errors.series[pairs[title]]) if errors else np.nan
        result.add("index", pd.DataFrame({"year": years, "fleet": names[-1], "value": field[fitted].carry(), "se": se}))
        result.sections += fleet_section(names[-1], timing=0.0, fixed_sd=fixed_sd)
        if years[-1] > last_catch:
            result.assumed.append(
                f"{title} in {years[-1]} sees the biomass that the last catch, of {last_catch}, leaves."
            )
    if not names:
        raise InputError(f"{cpue.path}: there is no index with a value above 0")
    if errors:
        _tell_of_pairs(result, cpue, errors, pairs)
    given = f"the standard errors in {errors.path.name}" if errors else "no standard errors"
    result.assumed.append(
        f"as in JABBA, indices follow biomass at the start of the year. With {given}, fixed_sd is {fixed_sd}, "
        "the default of build_jabba's fixed.obsE: change it if your script does. Each index also has an estimated SD."
    )


def _standard_errors(
    result: Imported, title: str, years: np.ndarray, own_years: np.ndarray, field: Field
) -> np.ndarray:
    used = np.isin(own_years, years) & ~np.isnan(field.values)
    field[~used].dismiss("the cell is empty, or its year has no index")
    se = pd.Series(field[used].carry(), own_years[used]).reindex(years)
    if missing := se.index[se.isna()].tolist():
        span = f"{missing[0]}" if len(missing) == 1 else f"between {missing[0]} and {missing[-1]}"
        result.assumed.append(
            f"{len(missing)} missing standard errors of {title} ({span}) are {MISSING_SE}, as in JABBA."
        )
    return se.fillna(MISSING_SE).to_numpy()


def _tell_of_pairs(result: Imported, cpue: SmallMultiples, errors: SmallMultiples, pairs: dict[str, str]) -> None:
    by_place = dict(zip(cpue.series, errors.series, strict=False))
    if renamed := [f"{other} for {title}" for title, other in pairs.items() if heading(title) != heading(other)]:
        result.assumed.append(f"as in JABBA, {errors.path.name} is matched by position: {', '.join(renamed)}.")
    if moved := [title for title, other in pairs.items() if by_place.get(title) != other]:
        result.assumed.append(
            f"the errors of {', '.join(moved)} are those under the same heading in {errors.path.name}. "
            "JABBA goes by position, and would take others."
        )
    for title, field in errors.series.items():
        if title in pairs.values():
            continue
        if np.isnan(field.values).all():
            field.dismiss("the column is empty")
        else:
            result.left_out.append(f"the errors {title}, {field.quote()}, which belong to no index that is fitted.")
