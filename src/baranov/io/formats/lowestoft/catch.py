"""The catch of a set of Lowestoft files: its numbers, weights, discards and totals."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.formats.imported import Imported, long_form
from baranov.io.formats.lowestoft.files import Quantity

FISHERY = "catch"
IMPLAUSIBLE_CATCH = 1e7  # Tonnes a year.
TOTAL_SD = 0.02  # Reported totals are what the ages are raised to, so they are held closely.
AGREEMENT = (0.75, 1.33)  # Of numbers x weights with the totals.
ROUNDING = 1.01  # A part of the catch may be this many times the whole.


def dead_catch(result: Imported, held: dict[str, Quantity], base: Quantity) -> tuple[np.ndarray, np.ndarray]:
    """Add the tables of dead catch, and return its numbers and weights."""
    years, ages = base.years, base.ages
    if len(years) < 3 or len(ages) < 3:
        raise InputError(f"{base.source}, line 3: the model needs at least 3 years and 3 ages")
    catch, share = _numbers(result, held, base)
    if not (catch > 0).any():
        raise InputError(f"{base.source}, line 6: there is no catch above 0")
    weight = _weights(result, held, base, share)
    result.add("catch_at_age", long_form(catch, years, ages, fleet=FISHERY))
    result.add("catch_weight", long_form(weight, years, ages))
    if "catch_weight" in held and (later := held["catch_weight"].years[held["catch_weight"].years > years[-1]]).size:
        result.add("catch_weight", long_form(held["catch_weight"].part(later, ages).carry(), later, ages).dropna())
    if (share > 0).any():
        discard_weight = _carried(held["discard_weight"], base) if "discard_weight" in held else weight
        if "discard_weight" not in held or np.isnan(discard_weight).any():
            result.assumed.append("missing discard weights are those of the catch.")
        result.add("discarded_share", long_form(share, years, ages))
        result.add("discard_weight", long_form(np.where(np.isnan(discard_weight), weight, discard_weight), years, ages))
    elif "discard_weight" in held:
        held["discard_weight"].cells.dismiss("no fish are discarded")
    return catch, weight


def _carried(quantity: Quantity, base: Quantity) -> np.ndarray:
    return quantity.meaning(quantity.part(base.years, base.ages).carry())


def _numbers(result: Imported, held: dict[str, Quantity], base: Quantity) -> tuple[np.ndarray, np.ndarray]:
    """The dead catch, and the share of it that was discarded."""
    split = next((role for role in ("landed_share", "discards", "landings") if role in held), None)
    catch, discards = _carried(base, base), np.zeros(base.cells.positions.shape)
    if "discards" in held and ("catch" not in held or split == "discards"):
        discards = _carried(held["discards"], base)
        if (unknown := np.isnan(discards) & ~np.isnan(catch)).any():
            result.assumed.append(
                f"missing discards are 0: {held['discards'].part(base.years, base.ages)[unknown].quote()}."
            )
    if "catch" not in held:
        catch = catch + np.nan_to_num(discards)
    elif split == "landings":
        discards = catch - _carried(held["landings"], base)
    if "catch" in held and split in ("landings", "discards"):
        _tell_of_part(result, held[split], base, catch)
    for role in ("landings", "discards"):
        if role in held and "catch" in held and role != split:
            result.left_out.append(f"the {role}, which follow from the other files: {held[role].cells.quote()}.")
    if split == "landed_share":
        return catch, 1 - _carried(held["landed_share"], base)
    return catch, (np.nan_to_num(discards) / np.where(catch > 0, catch, np.inf)).clip(0, 1)


def _tell_of_part(result: Imported, part: Quantity, base: Quantity, catch: np.ndarray) -> None:
    """The landings or discards are taken as a part of the catch, though a file of that name may hold only landings."""
    name, cells = Path(base.source).name, part.part(base.years, base.ages)
    if part.role == "discards" and (cells.values > 0).any():
        result.assumed.append(
            f"{name} includes the discards of {Path(part.source).name}. If it holds only the landings, as a type "
            "code of 2 means to FLR, rename it ln.dat: the discards are then added to it."
        )
    if (above := cells.values > ROUNDING * catch).any():
        result.left_out.append(
            f"the excess of the {part.role} over the catch of {name}, in {above.sum()} of its cells: {part.role} of "
            f"{cells[above].quote()}."
        )


def _weights(result: Imported, held: dict[str, Quantity], base: Quantity, share: np.ndarray) -> np.ndarray:
    role = next(role for role in ("catch_weight", "landings_weight", "stock_weight") if role in held)
    weight = _carried(held[role], base)
    if np.isnan(weight).any():
        weight = np.where(np.isnan(weight), _carried(held["stock_weight"], base), weight)
        result.assumed.append("missing catch weights are those of the stock.")
    if role != "catch_weight":
        result.assumed.append(f"catch weights follow those of the {role.removesuffix('_weight')}.")
        if "discard_weight" in held and (share > 0).any():
            discarded = _carried(held["discard_weight"], base)
            discarded = np.where(discarded > 0, discarded, weight)
            weight = (1 - share) * np.where(weight > 0, weight, discarded * (share > 0)) + share * discarded
    elif "landings_weight" in held:
        landed = held["landings_weight"]
        if np.array_equal(landed.part(base.years, base.ages).values, weight):
            landed.cells.dismiss("they are the catch's")
        else:
            result.left_out.append(
                f"the landings weights, {landed.cells.quote()}. Landings weigh the catch less its discards."
            )
    return weight


def totals(result: Imported, held: dict[str, Quantity], years: np.ndarray, by_age: np.ndarray) -> float | None:
    """Take the units from the totals, and fit these in any years without ages. Returns their SD in that case."""
    given = [held[role] for role in ("catch_total", "landings_total") if role in held]
    products, unaged = pd.Series(np.nansum(by_age, axis=1), years), np.isnan(by_age).all(axis=1)
    if not given:
        _units(result, products, 1.0, "")
        return None
    total = given[0]
    values = pd.Series(total.meaning(total.cells.values[:, 0]), total.years).reindex(years)
    ratio = (products / values)[~unaged]
    agree = _units(result, products, ratio[np.isfinite(ratio)].median(), Path(total.source).name)
    whole = total.role == "catch_total" or "discarded_share" not in result.tables
    needed = unaged & values.notna().to_numpy()
    fitted = needed.any() and whole and agree
    for quantity in given:
        if fitted and quantity is total:
            continue
        cause = "The catch at age is fitted in their place."
        if needed.any() and quantity is total:
            fault = "they disagree with numbers x weights" if whole else "they leave out the discards"
            cause = f"They are not fitted even in years without ages, since {fault}; see data.catch_total and total_sd."
        result.left_out.append(f"the totals in weight, {quantity.cells.quote()}. {cause}")
    if not fitted:
        return None
    inside = np.isin(total.years, years)
    rows = {"year": total.years[inside], "fleet": FISHERY, "value": total.meaning(total.cells[inside, 0].carry())}
    result.add("catch_total", pd.DataFrame(rows))
    result.assumed.append(
        f"in the {needed.sum()} years without ages, from {years[needed][0]}, the total of {Path(total.source).name} is "
        f"fitted, with an SD of {TOTAL_SD} in its log (total_sd)."
    )
    return TOTAL_SD


def _units(result: Imported, products: pd.Series, ratio: float, source: str) -> bool:
    """`ratio` is that of numbers x weights to the totals in tonnes. True if, in these units, the two agree."""
    if 700 < ratio < 1400:
        result.sections.append('\n[units]\ncounts = "fish"\nnumbers_factor = 0.001')
        result.assumed.append(
            "numbers are single fish and weights kg, since their product is 1,000 times the totals in tonnes."
        )
        return True
    result.assumed.append("numbers are in thousands and weights in kg, so that biomass is in tonnes.")
    if products.mean() > IMPLAUSIBLE_CATCH:
        advice = "If numbers are single fish, set units.numbers_factor = 0.001"
        result.assumed.append(f"that holds, though it makes the mean catch {products.mean():,.0f} t. {advice}.")
    if ratio <= AGREEMENT[0] or ratio >= AGREEMENT[1]:
        result.assumed.append(f"that holds, though numbers x weights is {ratio:.3g} times {source}.")
        return False
    return True
