"""The fleets and indices of an ASAP3 file."""

from typing import Any

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.formats.asap.file import AsapFile, Penalty, Removals
from baranov.io.formats.asap.parameters import (
    CV_FOR_NONE,
    FREE_SD,
    is_estimated,
    is_on,
    log_sd,
    selectivity,
    stated,
    walk,
)
from baranov.io.formats.imported import Imported, fleet_section, long_form, toml
from baranov.io.formats.ledger import Field

LARGEST_CV = 1e12
LARGEST_SD = float(np.sqrt(np.log1p(LARGEST_CV**2)))


def _fished(file: AsapFile) -> np.ndarray:
    """By fleet and year: whether it has landings, or discards that are fitted."""
    landed, discarded = (part.rows.values[..., -1] for part in (file.landings, file.discards))
    fitted = (file.release_mortality.values > 0) & (file.discards.penalty.weight.values > 0)
    return (landed != 0) | ((discarded > 0) & file.released.values.any(axis=2) & fitted[:, None])


def block_curves(result: Imported, file: AsapFile) -> dict[int, dict[str, Any]]:
    """The selectivity of each block that is in force in a year with a catch."""
    blocks, fished = file.blocks.values, _fished(file)
    file.blocks.dismiss("the fleet does not fish in that year; a block that a linked index needs is named")
    file.block_shapes.dismiss("no fleet fishes with this block")
    file.block_settings.dismiss("no fleet fishes with this block")
    scaled = (file.first_f_penalty.weight.values > 0) | (file.f_steps_penalty.weight.values > 0)
    scaled |= np.isin(np.arange(1, len(blocks) + 1), file.links.values[file.use_index.values == 1])
    scaled |= min(file.first_f_phase.values, file.f_steps_phase.values) <= 0
    curves = {}
    for b in np.unique(blocks[fished]).tolist():
        users = ((blocks == b) & fished).any(axis=1)
        option, rows = file.block_shapes[b - 1], file.block_settings[b - 1]
        curve = selectivity(result, file, f"block {b}", option, rows, file.ages, scaled[users].any())
        curves[b] = {"shared_as": f"block{b}", **curve} if users.sum() > 1 else curve
    return curves


def fishery(result: Imported, file: AsapFile, k: int, name: str, curves: dict[int, dict[str, Any]]) -> None:
    low, high = file.fleet_ages[:, k].carry()
    inside = np.tile((file.ages >= low) & (file.ages <= high), (len(file.years), 1))
    fished, landed = _fished(file)[k], file.landings.rows[k, :, -1]
    if not fished.any():
        raise InputError(f"{landed.place()}: {name} has no catch in any year; take it out of the file")
    if (unknown := fished & (landed.values == 0) & (file.released.values[k] < 1).any(axis=1)).any():
        result.assumed.append(f"{name}'s landings are unknown where it has discards only: {landed[unknown].quote()}.")
    _removals(result, file, file.landings, k, name, "catch", inside & (file.released.values[k] < 1))
    result.add("catch_weight", long_form(file.weight(file.fleet_weights[k, 0]), file.years, file.ages, fleet=name))
    result.sections += fleet_section(
        name,
        kind="fishery",
        likelihood="multinomial",
        ages=None if inside.all() else [low, high],
        release_mortality=_releases(result, file, k, name, inside & fished[:, None]),
        fishing_mortality=_fishing_mortality(result, file, k, name, fished[0]),
    )
    blocks, years = file.blocks[k, fished].carry(), file.years[fished]
    starts = np.append(True, np.diff(blocks) != 0)[: len(blocks)]
    shapes = [{"starts": years[starts & (blocks == b)], **curves[b]} for b in dict.fromkeys(blocks.tolist())]
    result.sections += ["selectivity = [", *(f"  {toml(shape)}," for shape in shapes), "]"]


def _removals(
    result: Imported, file: AsapFile, removals: Removals, k: int, name: str, part: str, counted: np.ndarray
) -> None:
    """The tables of a fleet's `catch` or `release`. Only the cells that are `counted` (year, age) can hold fish."""
    at_age, total, penalty = removals.rows[k, :, :-1], removals.rows[k, :, -1], removals.penalty[k]
    whose = f"{name}'s catch" if part == "catch" else f"{name}'s discards"
    low, high = file.fleet_ages.values[:, k]
    totals = total.carry()
    if (totals < 0).any():
        result.assumed.append(f"a negative total of {whose} is unknown: {total[totals < 0].quote()}.")
    counted = counted & (totals != 0)[:, None]
    at_age.dismiss("no fish")
    if (stray := ~counted & (at_age.values > 0)).any():
        result.left_out.append(
            f"{whose} at ages outside the fleet's, or that its released shares or a total of 0 rule out: "
            f"{at_age[stray].quote()}."
        )
    numbers = np.full(counted.shape, np.nan)
    numbers[counted] = at_age[counted].carry().clip(min=0)
    sizes = removals.sample_size[:, k].carry()
    if part == "release":  # ASAP drops the terms of ages that are not released, and keeps the others' shares.
        sampled = at_age.values[:, low - 1 : high].clip(min=0).sum(axis=1)
        sizes = sizes * np.nansum(numbers, axis=1) / np.where(sampled > 0, sampled, 1)
    if part == "release" and not is_on(penalty):
        result.left_out.append(f"the totals of {whose}, {total.quote()}, since their lambda is 0.")
        totals, cv = np.full(len(totals), np.nan), np.full(len(totals), np.nan)
    else:
        cv = _cv(result, whose, penalty, totals > 0)
    if part == "release" and (totals == 0).any():
        result.assumed.append(f"a total of 0 for {whose} is unknown: {total[totals == 0].quote()}.")
    rows = long_form(numbers, file.years, file.ages, fleet=name)
    result.add(f"{part}_at_age", rows if part == "catch" else rows[counted.ravel()])
    columns = {"value": np.where(totals >= 0, totals, np.nan), "cv": cv, "sample_size": sizes}
    result.add(f"{part}_total", pd.DataFrame({"year": file.years, "fleet": name, **columns}))
    if result.tables[f"{part}_at_age"].empty:
        del result.tables[f"{part}_at_age"]


def _cv(result: Imported, whose: str, penalty: Penalty, fitted: np.ndarray) -> np.ndarray:
    """The CVs that give, by themselves, the weight that the file's CVs and lambda give together."""
    sd = log_sd(penalty) if is_on(penalty) else np.full(len(fitted), np.inf)
    if (fitted & (sd > LARGEST_SD)).any():
        result.assumed.append(
            f"{whose}, with a lambda of {penalty.weight.quote()}, has CVs of at most {LARGEST_CV:g}: almost no weight."
        )
    if penalty.weight.values and (absent := fitted & (penalty.cv.values <= 0)).any():
        result.assumed.append(f"a CV of {penalty.cv[absent].quote()} for {whose} means {CV_FOR_NONE:g}, as in ASAP.")
    return np.sqrt(np.expm1(np.minimum(sd, LARGEST_SD) ** 2))


def _releases(result: Imported, file: AsapFile, k: int, name: str, counted: np.ndarray) -> float | None:
    """Add the tables of released fish, and give the share of them that die. None if the fleet releases none."""
    discards, released, mortality = file.discards, file.released[k].carry(), file.release_mortality[k]
    for part in (
        mortality,
        discards.rows[k],
        discards.penalty[k],
        discards.sample_size[:, k],
        file.fleet_weights[k, 1],
    ):
        part.dismiss("no released fish die, or there are no data on them")
    dying, given = released * mortality.values > 0, discards.rows.values[k] > 0
    if released.any():
        result.add("released_share", long_form(released, file.years, file.ages, fleet=name))
        result.assumed.append(f"{name}'s catch tables hold its landings. Results count its dead releases as catch too.")
    if dying.any():
        weight = file.weight(file.fleet_weights[k, 1])
        result.add("release_weight", long_form(weight, file.years, file.ages, fleet=name))
    if dying.any() and given[:, -1].any():
        _removals(result, file, discards, k, name, "release", counted & dying)
    elif given.any():
        cause = "they have no totals" if dying.any() else "no released fish die, by its release shares and mortality"
        result.left_out.append(
            f"{name}'s discards, {discards.rows[k][given].quote()}. ASAP does not fit them either, since {cause}. "
            "To count them, add them to the catch."
        )
    elif dying.any() and discards.penalty.weight.values[k]:
        result.left_out.append(f"{name}'s discards of 0, which have a lambda of {discards.penalty.weight[k].quote()}.")
    return float(mortality.carry()) if released.any() else None


def _fishing_mortality(result: Imported, file: AsapFile, k: int, name: str, fishes_at_first: bool) -> Any:
    level = stated(file.first_f[k], file.first_f_phase, file.first_f_penalty[k])
    if level is not None and not fishes_at_first:
        result.left_out.append(f"the first F of {name}, {file.first_f[k].quote()}, since it has no catch in that year.")
        level = None
    steps = file.f_steps_penalty[k]
    if not is_estimated(file.f_steps_phase):
        steps.dismiss("F is constant")
        return {"process": "blocks", "starts": []} | ({"level": level} if level else {})
    if is_on(steps):
        return walk(level, float(log_sd(steps)))
    if level is None:
        return None
    result.assumed.append(f"after its first year, {name}'s log F takes steps with an SD of {FREE_SD:g}.")
    return walk(level, FREE_SD)


def survey(result: Imported, file: AsapFile, k: int, name: str, fisheries: list[str]) -> bool:
    """Add an index, unless it has no effect on ASAP's fit. True if it is added."""
    for part in _fields_of_index(file, k):
        part.dismiss("the index, or this part of it, is not fitted")
    held = file.index[k].values[:, 1] > 0
    if not (file.use_index[k].carry() and held.any()):
        cause = f"its flag is {file.use_index[k].quote()}" if held.any() else "it has no value above 0"
        result.left_out.append(f"the index {name}, since {cause}.")
        return False
    rows, years, (low, high) = file.index[k][held], file.years[held], file.index_ages[:, k].values
    ages = np.arange(low, high + 1)
    sampled = (rows.values[:, -1] > 0) & (rows.values[:, 2 + ages] > 0).any(axis=1)
    has_ages = bool(sampled.any() and len(ages) > 1 and file.use_ages[k].carry())
    has_totals = file.index_lambda[k].carry() > 0
    if not has_totals:
        what = f"the totals of {name}, though not its ages" if has_ages else f"the index {name}"
        result.left_out.append(f"{what}, since its lambda is {file.index_lambda[k].quote()}.")
    if not (has_totals or has_ages):
        return False

    columns: dict[str, Any] = {"value": np.nan, "cv": np.nan, "sample_size": 0}
    if has_totals:
        columns["value"] = rows[:, 1].carry()
        columns["cv"] = _cv(result, name, Penalty(file.index_lambda[k], rows[:, 2]), held[held])
    if has_ages:
        columns["sample_size"] = rows[:, -1].carry().clip(min=0)
        result.add("index_at_age", long_form(rows[:, 2 + ages].carry().clip(min=0), years, ages, fleet=name))
    result.add("index", pd.DataFrame({"year": years, "fleet": name, **columns}))
    measures = _measure(file.index_units[k]) if has_totals else None
    composition_of = _measure(file.composition_units[k]) if has_ages else None
    if "biomass" in (measures, composition_of):
        result.add("index_weight", long_form(file.weight(file.index_weights[k]), file.years, file.ages, fleet=name))

    q, link = _catchability(result, file, k, name, years) if has_totals else None, file.links[k].carry()
    if link > 0:
        curve = {"selectivity_of": fisheries[link - 1]}
        _tell_of_idle_blocks(result, file, link - 1, held, name)
    else:
        level_matters = has_totals and (file.first_q_phase.values <= 0 or file.first_q_penalty.weight.values[k] > 0)
        own: Any = selectivity(result, file, name, file.index_shapes[k], file.index_settings[k], ages, level_matters)
        curve = {"selectivity": own}
    result.sections += fleet_section(
        name,
        kind="survey",
        measures=measures,
        composition_of=composition_of,
        likelihood="multinomial" if has_ages else None,
        **_timing(result, file.months[k], name),
        ages=file.index_ages[:, k].carry(),
        **curve,
        catchability=q,
    )
    return True


def _tell_of_idle_blocks(result: Imported, file: AsapFile, fleet: int, held: np.ndarray, name: str) -> None:
    """In a year without catch, a fleet has the curve of its last year with one, or else that of its first."""
    blocks, fished = file.blocks[fleet], np.flatnonzero(_fished(file)[fleet])
    stand_in = fished[np.maximum(np.searchsorted(fished, np.arange(len(held)), side="right") - 1, 0)]
    if (lost := held & (blocks.values != blocks.values[stand_in])).any():
        result.left_out.append(
            f"the blocks {blocks[lost].quote()} that {name} takes from its fleet in "
            f"{', '.join(map(str, file.years[lost]))}, when the fleet has no catch. It has the curve of the fleet's "
            "last year with a catch, or else of its first."
        )


def _fields_of_index(file: AsapFile, k: int) -> list[Field | Penalty]:
    by_index = (file.index_units, file.composition_units, file.index_weights, file.months, file.links, file.use_ages)
    curve = (file.index_shapes[k], file.index_settings[k], file.index_ages[:, k])
    q = (file.first_q[k], file.first_q_penalty[k], file.q_steps_penalty[k])
    return [*(field[k] for field in by_index), *curve, *q, file.index[k], file.index_lambda[k]]


def _measure(units: Field) -> str:
    return "biomass" if units.carry() == 1 else "numbers"


def _timing(result: Imported, month: Field, name: str) -> dict[str, Any]:
    if month.carry() == -1:
        return {"mean_over_year": True}
    if month.values < 1:
        result.assumed.append(f"{name} runs on 1 January, though its month is {month.quote()}.")
    return {"timing": max(month.values - 1, 0.0) / 12}


def _catchability(result: Imported, file: AsapFile, k: int, name: str, years: np.ndarray) -> Any:
    level, steps = stated(file.first_q[k], file.first_q_phase, file.first_q_penalty[k]), file.q_steps_penalty[k]
    if not is_estimated(file.q_steps_phase):
        return level
    if is_on(steps):  # ASAP takes one step from each value to the next, however many years lie between.
        factors = 1 / np.sqrt(np.diff(years))
        changes = factors != np.append(1.0, factors[:-1])
        by_year = dict(zip((years[:-1] + 1)[changes].tolist(), factors[changes], strict=True))
        return walk(level, float(log_sd(steps)), sd_factor=by_year)
    result.assumed.append(
        f"{name}'s q is free in every year, so its totals tell nothing of the trend: its changes are estimated, with "
        f"a lambda of {steps.weight.quote()}. For a constant q, delete its catchability."
    )
    return {"process": "free"} if level is None else walk(level, FREE_SD)
