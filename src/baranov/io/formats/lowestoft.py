"""Import Lowestoft files as a state-space catch-at-age assessment."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError, noted, refuse
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, long_form, toml
from baranov.io.formats.lowestoft_files import ROLES, Quantity, Tuning, read_quantity, read_surveys, sort_files

BIOLOGY = ("stock_weight", "natural_mortality", "maturity", "f_before_spawning", "m_before_spawning")
FISHERY = "catch"
IMPLAUSIBLE_CATCH = 1e7  # Tonnes a year.
MIN_FOR_OWN_SD = 15  # Values that the youngest age needs to get an SD of its own.


def read(paths: list[Path]) -> Imported:
    title, roles, unused = sort_files(paths)
    result = Imported(title or paths[0].resolve().stem, "catch-at-age")
    faults: list[str] = []
    surveys, held = [], {}
    for path in roles.pop("survey", []):
        with noted(faults):
            surveys += read_surveys(path)
    if len(roles.get("catch", [])) > 1 and "landings" in roles:
        rivals = " and ".join(path.name for path in roles.pop("catch"))
        result.left_out.append(f"{rivals}, rival catches. Landings plus discards are used; to use one, name it too.")
    for role, files in roles.items():
        if len(files) > 1:
            rivals = ", ".join(path.name for path in files)
            faults.append(f"{paths[0]}: {rivals} all look like {role.replace('_', ' ')}; name the one to use too")
        with noted(faults):
            held[role] = read_quantity(files[0], role)
    for role in ("catch" if "landings" not in roles else "landings", *BIOLOGY[:3]):
        if role not in roles:
            usual = " or ".join(f"{name}.dat" for name in ROLES[role][0])
            faults.append(f"{paths[0]}: found no file of {role.replace('_', ' ')}; call it {usual}")
    if base := held.get("catch" if "catch" in roles else "landings"):
        for role in (role for role in held if not role.endswith("total")):
            with noted(faults):
                _aligned(held[role], base.years, base)
    refuse(faults)

    assert base is not None
    years, ages = base.years, base.ages
    catch, weight = _catch(result, held, base)
    for role in BIOLOGY:
        if role in held:
            span = np.append(years, held[role].years[held[role].years == years[-1] + 1])
            result.add(role, long_form(_aligned(held[role], span, base), span, ages))
        else:
            result.assumed.append(f"{role.replace('_', ' ')} is 0, since no file gives it.")
    _units(result, held, years, np.nansum(catch * weight, axis=1))

    low, high = _main_ages(catch, ages)
    result.settings += [f"plus_group = true\nmean_f_ages = {toml([low, high])}"]
    result.assumed += [
        f"age {ages[-1]} is a plus group.",
        f"mean F is over ages {low}-{high}, where most of the catch is. Set mean_f_ages to the working group's.",
        "a state-space model like SAM's: F at age and recruitment are random walks, survival has process error, and "
        "catches and indices are lognormal. Zeros and missing cells are left out, and counted.",
    ]
    result.sections += [
        '\n[recruitment]\nprocess = "random-walk"           # or ricker, beverton-holt, year-effects',
        "\n[survival]                        # process error; delete this table for exact survival",
        "\n# Every SD is estimated. sd_ages lists the ages from which a separate SD applies.",
        *fleet_section(FISHERY, kind="fishery", f_walk={"flat_from": ages[-2]}, sd_ages=_own_sd(catch, ages)),
    ]
    names = [FISHERY]
    for survey in surveys:
        names.append(fleet_name(survey.title, names, "survey"))
        _survey(result, names[-1], survey, years, ages)
    if not surveys:
        result.left_out.append(
            "surveys, since no survey file was found. The model cannot be fitted until it has an index."
        )
    result.left_out += [f"{path.name}, which the model does not use." for path in unused]
    return result


def _aligned(quantity: Quantity, years: np.ndarray, base: Quantity) -> np.ndarray:
    for line, what, own, needed in ((3, "years", quantity.years, years), (4, "ages", quantity.ages, base.ages)):
        if not np.isin(needed, own).all():
            raise InputError(
                f"{quantity.source}, line {line}: its {what}, {own[0]}-{own[-1]}, do not cover those of "
                f"{base.source}, {needed[0]}-{needed[-1]}"
            )
    return quantity.values[np.ix_(years - quantity.years[0], base.ages - quantity.ages[0])]


def _catch(result: Imported, held: dict[str, Quantity], base: Quantity) -> tuple[np.ndarray, np.ndarray]:
    """Add the tables of dead catch, and return its numbers and weights."""
    years, ages = base.years, base.ages
    if len(years) < 3 or len(ages) < 3:
        raise InputError(f"{base.source}, line 3: the model needs at least 3 years and 3 ages")
    roles = ("catch", "landings", "discards", "landed_share", "catch_weight", "landings_weight", "discard_weight")
    part = {role: _aligned(held[role], years, base) for role in (*roles, "stock_weight") if role in held}
    discards = np.nan_to_num(part.get("discards", np.zeros(1)))
    catch = part["catch"] if "catch" in part else part["landings"] + discards
    if not (catch > 0).any():
        raise InputError(f"{base.source}, line 6: there is no catch above 0")
    share = 1 - part["landed_share"] if "landed_share" in part else discards / np.where(catch > 0, catch, 1)
    weight = part.get("catch_weight", part.get("landings_weight", part["stock_weight"]))
    if "catch_weight" not in part:
        weight = (1 - share) * weight + share * np.nan_to_num(part.get("discard_weight", weight))
        result.assumed.append(
            f"catch weights follow those of the {'landings' if 'landings_weight' in part else 'stock'}."
        )
    if np.isnan(weight).any():
        weight = np.where(np.isnan(weight), part["stock_weight"], weight)
        result.assumed.append("missing catch weights are those of the stock.")
    result.add("catch_at_age", long_form(catch, years, ages, fleet=FISHERY))
    result.add("catch_weight", long_form(weight, years, ages))
    if (share > 0).any():
        result.add("discarded_share", long_form(share.clip(0, 1), years, ages))
        result.add("discard_weight", long_form(np.nan_to_num(part.get("discard_weight", weight)), years, ages))
    return catch, weight


def _units(result: Imported, held: dict[str, Quantity], years: np.ndarray, products: np.ndarray) -> None:
    total = held.get("catch_total") or held.get("landings_total")
    ratio = pd.Series(products, years) / pd.Series(total.values[:, 0], total.years) if total else pd.Series([1.0])
    typical = ratio[np.isfinite(ratio)].median()
    if 700 < typical < 1400:
        result.sections.append('\n[units]\ncounts = "fish"\nnumbers_factor = 0.001')
        result.assumed.append(
            "numbers are single fish and weights kg, since their product is 1,000 times the totals in tonnes."
        )
    else:
        result.assumed.append("numbers are in thousands and weights in kg, so that biomass is in tonnes.")
        if products.mean() > IMPLAUSIBLE_CATCH:
            advice = "If numbers are single fish, set units.numbers_factor = 0.001"
            result.assumed.append(f"that holds, though it makes the mean catch {products.mean():,.0f} t. {advice}.")
        if total and not 0.75 < typical < 1.33:
            result.assumed.append(
                f"that holds, though numbers x weights is {typical:.3g} times {Path(total.source).name}."
            )


def _main_ages(catch: np.ndarray, ages: np.ndarray) -> tuple[int, int]:
    """From the commonest age in the catch to the one by which nearly all of it is taken, without the two ends."""
    shares = np.nansum(catch / np.maximum(np.nansum(catch, axis=1, keepdims=True), 1e-300), axis=0)
    low = int(np.clip(np.argmax(shares), 1, len(ages) - 2))
    high = min(max(int(np.argmax(np.cumsum(shares) >= 0.9 * shares.sum())), low + 2), len(ages) - 2)
    return int(ages[low]), int(ages[high])


def _own_sd(values: np.ndarray, ages: np.ndarray) -> list[int] | None:
    """The youngest age is usually the noisiest."""
    return [int(ages[1])] if len(ages) > 2 and (values[:, 0] > 0).sum() >= MIN_FOR_OWN_SD else None


def _survey(result: Imported, name: str, survey: Tuning, years: np.ndarray, ages: np.ndarray) -> None:
    inside = (survey.years >= years[0]) & (survey.years <= years[-1] + 1)
    if np.isfinite(survey.values[~inside]).any():
        result.left_out.append(f"{name} outside {years[0]}-{years[-1] + 1}.")
    values, own = survey.values[inside], survey.ages
    if own is not None:
        if own[0] < ages[0]:
            result.left_out.append(f"{name} below age {ages[0]}, the first age of the catch.")
        if own[-1] > ages[-1] >= own[0]:
            values, older = values.copy(), values[:, own >= ages[-1]]
            values[:, ages[-1] - own[0]] = np.where(np.isnan(older[:, 0]), np.nan, np.nansum(older, axis=1))
            result.assumed.append(f"{name}'s ages from {ages[-1]} are summed into the plus group.")
        seen = own[(values > 0).any(axis=0) & np.isin(own, ages)]
        kept = (own >= seen.min(initial=999)) & (own <= seen.max(initial=-1))
        values, own = values[:, kept], own[kept]
    if (values > 0).sum() < 2:
        result.left_out.append(f"{name}, which has fewer than two values above 0 in the years and ages of the catch.")
    elif own is None:
        result.add("index", pd.DataFrame({"year": survey.years[inside], "fleet": name, "value": values[:, 0]}))
        result.sections += fleet_section(name, kind="survey", measures="spawners")
        result.assumed.append(
            f'{name} is an index of spawning biomass. If not, set measures = "biomass" and its timing.'
        )
    else:
        result.add("index_at_age", long_form(values, survey.years[inside], own, fleet=name))
        selectivity = {"flat_from": own[-2]} if own[-1] == ages[-1] and len(own) > 1 else None
        result.sections += fleet_section(
            name, kind="survey", timing=survey.timing, selectivity=selectivity, sd_ages=_own_sd(values, own)
        )
        if own[-1] < ages[-1]:
            result.assumed.append(
                f"{name}'s last age, {own[-1]}, is a true age. If it includes older fish, set plus_group = true."
            )
