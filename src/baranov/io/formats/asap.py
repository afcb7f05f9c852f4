"""Import an ASAP3 file as a catch-at-age assessment with the same structure."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.io.formats.asap_file import AsapFile
from baranov.io.formats.imported import Imported, fleet_name, fleet_section, long_form, only_one, toml

MEASURES = {1: "biomass", 2: "numbers"}
BETWEEN_0_AND_1 = {"dist": "Uniform", "lower": 0, "upper": 1, "source": "ASAP's bounds."}


def read(paths: list[Path]) -> Imported:
    file = AsapFile(only_one(paths, "ASAP file"))
    result = Imported(file.title, "catch-at-age", [f"mean_f_ages = {toml(file.mean_f_ages)}"])
    result.assumed += [
        f"ages count from 1, and {file.ages[-1]} is a plus group.",
        "numbers are in thousands and weights in kg, so that biomass is in tonnes.",
        "the spawning weights serve as the stock's weights.",
    ]
    result.left_out.append(
        "starting values, phases, penalties on selectivity, F and first-year numbers, and projections."
    )
    if file.mean_f_option != 1:
        result.left_out.append("the weighting of mean F, which is a plain mean here.")
    if file.fecundity_option:
        result.left_out.append(
            "fecundity: it stands in for maturity, scaled to a maximum of 1, and is multiplied by weight."
        )
    biology = {
        "stock_weight": file.weights[file.pointers[-2]],
        "natural_mortality": file.natural_mortality,
        "maturity": file.maturity / max(file.maturity.max(), 1),
        "f_before_spawning": np.array(file.spawning_time),
        "m_before_spawning": np.array(file.spawning_time),
    }
    _recruitment(result, file)
    names: list[str] = []
    for k, title in enumerate(file.fleet_names):
        names.append(fleet_name(title, names, f"fleet_{k + 1}"))
        _fishery(result, file, k, names[-1])
    for k, title in enumerate(file.index_names):
        name = fleet_name(title, names, f"index_{k + 1}")
        if file.use_index[k] and (file.index[k, :, 1] > 0).any():
            _survey(result, file, k, name, names)
            names.append(name)
        else:
            result.left_out.append(f"the index {name}, which the file switches off or leaves empty.")
    for table, values in biology.items():
        result.add(table, long_form(values, file.years, file.ages))
    _discards(result, file)
    return result


def _sd(cv: Any, weight: float) -> Any:
    """The SD of a log that ASAP's CV and lambda imply together."""
    return np.sqrt(np.log1p(np.square(cv)) / weight)


def _cv(cv: np.ndarray, weight: float) -> np.ndarray:
    return np.where(cv > 0, np.sqrt(np.expm1(_sd(cv, weight) ** 2)), np.nan) if weight else np.full(len(cv), np.nan)


def _recruitment(result: Imported, file: AsapFile) -> None:
    curve = file.recruitment_lambda > 0 and (file.steepness_estimated or file.steepness < 0.999)
    result.sections += ["\n[recruitment]", f"process = {toml('beverton-holt' if curve else 'year-effects')}"]
    if file.recruitment_lambda > 0 and np.median(file.recruitment_cv) > 0:
        result.sections.append(f"sd = {_sd(np.median(file.recruitment_cv), file.recruitment_lambda):.4g}")
    else:
        result.assumed.append(
            "recruits are lognormal about one level, with an estimated SD; the file leaves them free."
        )
    if curve:
        result.left_out.append("the value of steepness: the Beverton-Holt curve is estimated.")


def _dead(file: AsapFile, k: int) -> tuple[np.ndarray, np.ndarray]:
    """A fleet's landings and dead discards at age, each raised to its total in weight."""
    parts = []
    for rows, pointer in ((file.catch[k], 2 * k), (file.discards[k], 2 * k + 1)):
        at_age, total = rows[:, :-1].clip(min=0), rows[:, -1].clip(min=0)
        products = (at_age * file.weights[file.pointers[pointer]]).sum(axis=1)
        parts.append(at_age * (total / np.where(products > 0, products, np.inf))[:, None])
    return parts[0], parts[1]


def _fishery(result: Imported, file: AsapFile, k: int, name: str) -> None:
    at_age, total = file.catch[k, :, :-1].clip(min=0), np.where(file.catch[k, :, -1] >= 0, file.catch[k, :, -1], np.nan)
    weight = file.weights[file.pointers[2 * k]]
    if (file.discards[k, :, -1] > 0).any():
        landed, discarded = _dead(file, k)
        at_age, total = landed + discarded, total + file.discards[k, :, -1].clip(min=0)
        share = discarded / np.where(at_age > 0, at_age, 1)
        weight = (1 - share) * weight + share * file.weights[file.pointers[2 * k + 1]]
        result.assumed.append(f"{name}'s discards are dead fish. They are fitted together with its landings.")
    low, high = file.fleet_ages[k]
    inside = (file.ages >= low) & (file.ages <= high)
    result.add("catch_at_age", long_form(np.where(inside, at_age, np.nan), file.years, file.ages, fleet=name))
    cv = _cv(file.catch_cv[k], file.catch_lambda[k])
    result.add(
        "catch_total",
        pd.DataFrame(
            {"year": file.years, "fleet": name, "value": total, "cv": cv, "sample_size": file.catch_sample[k]}
        ),
    )
    result.add("catch_weight", long_form(weight, file.years, file.ages, fleet=name))
    result.sections += fleet_section(name, kind="fishery", likelihood="multinomial")
    fished = total != 0
    blocks, years = file.blocks[k][fished], file.years[fished]
    starts = np.append(True, np.diff(blocks) != 0)[: len(blocks)]
    shapes = [
        {
            "starts": years[starts & (blocks == b)],
            **_selectivity(file.block_shapes[b], file.block_settings[b], file.ages, inside),
        }
        for b in dict.fromkeys(blocks)
    ]
    result.sections += ["selectivity = [", *(f"  {toml(shape)}," for shape in shapes), "]"]


def _selectivity(option: int, settings: np.ndarray, ages: np.ndarray, inside: np.ndarray) -> dict[str, Any]:
    """A parameter with a phase below 1 is fixed at its starting value."""
    value, free = settings[:, 0], settings[:, 1] > 0
    if option == 1:
        fixed = {
            int(age): max(float(value[age - 1]), 1e-6) * bool(own)
            for age, own in zip(ages, inside, strict=True)
            if not (own and free[age - 1])
        }
        if not any(fixed.values()):
            fixed[int(ages[inside][np.argmax(value[ages[inside] - 1])])] = 1.0
        return {"fixed": fixed, "value": BETWEEN_0_AND_1}
    keys, first = (
        (("age50", "slope"), -6) if option == 2 else (("age50", "slope", "falling_age50", "falling_slope"), -4)
    )
    fixed_limbs = {key: float(value[first + i]) for i, key in enumerate(keys) if not free[first + i]}
    return {"shape": "logistic" if option == 2 else "double-logistic", **fixed_limbs}


def _survey(result: Imported, file: AsapFile, k: int, name: str, fisheries: list[str]) -> None:
    rows = file.index[k][file.index[k, :, 1] > 0]
    years, (low, high) = rows[:, 0].astype(int), file.index_ages[k]
    ages = np.arange(low, high + 1)
    sample = rows[:, -1].clip(min=0) * file.use_ages[k]
    result.add(
        "index",
        pd.DataFrame(
            {
                "year": years,
                "fleet": name,
                "value": rows[:, 1],
                "cv": _cv(rows[:, 2], file.index_lambda[k]),
                "sample_size": sample,
            }
        ),
    )
    if file.use_ages[k]:
        result.add("index_at_age", long_form(rows[:, 2 + ages].clip(min=0), years, ages, fleet=name))
    if 1 in (file.index_units[k], file.composition_units[k]):
        result.add("index_weight", long_form(file.weights[file.index_weights[k]], file.years, file.ages, fleet=name))
    if file.months[k] < 1:
        result.assumed.append(f"{name}, a mean over the year in the file, is taken at mid-year.")
    linked, walks = file.links[k] >= 0, file.catchability_walks and file.walk_lambda[k] > 0
    result.sections += fleet_section(
        name,
        kind="survey",
        measures=MEASURES.get(file.index_units[k], "numbers"),
        composition_of=MEASURES.get(file.composition_units[k]) if file.use_ages[k] else None,
        likelihood="multinomial" if file.use_ages[k] else None,
        timing=min((file.months[k] - 1) / 12, 1.0) if file.months[k] >= 1 else 0.5,
        ages=[low, high],
        selectivity_of=fisheries[file.links[k]] if linked else None,
        selectivity=None if linked else _selectivity(file.index_shapes[k], file.index_settings[k], ages, ages > 0),
        catchability={"process": "random-walk", "sd": _sd(file.walk_cv[k], file.walk_lambda[k])} if walks else None,
    )


def _discards(result: Imported, file: AsapFile) -> None:
    landed, discarded = np.sum([_dead(file, k) for k in range(len(file.catch))], axis=0)
    if discarded.any():
        result.add(
            "discarded_share", long_form(discarded / np.maximum(landed + discarded, 1e-300), file.years, file.ages)
        )
        result.add("discard_weight", long_form(file.weights[file.pointers[-3]], file.years, file.ages))
