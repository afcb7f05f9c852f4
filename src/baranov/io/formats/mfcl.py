"""Import MULTIFAN-CL's frequency file, and its .ini file if given, as a length assessment."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.imported import Imported, fleet_section, toml
from baranov.io.formats.streams import LIMITS, Tokens

DEFAULT_AGES = 10
DEFAULT_SAMPLE_CAP = 100


def read(paths: list[Path]) -> Imported:
    files = sorted(paths[0].iterdir()) if paths[0].is_dir() else paths
    inis = [path for path in files if path.suffix.lower() == ".ini"]
    frqs = [path for path in files if path.suffix.lower() == ".frq" or (files is paths and path not in inis)]
    if len(frqs) != 1 or len(inis) > 1:
        raise InputError(f"{paths[0]}: give one .frq file, and at most one .ini file")
    t, result = Tokens(File.read(frqs[0])), Imported(frqs[0].stem, "length")
    regions, fleets = t.whole("the number of regions", 1, 100), t.whole("the number of fisheries", 1, LIMITS["fleets"])
    _, tags, _, _, _, recruitments, month = t.wholes("a number of the header", 7, 0, 10**6)
    version = t.whole("the version (later ones add sexes or species, and are not read)", 0, 7)
    t.numbers("the regions' sizes", regions)
    place = t.wholes("a fishery's region", fleets, 1, regions)
    touching = t.numbers("the adjacency of regions", regions * (regions - 1) // 2)
    in_weight = t.numbers("the fishery flags", 5, fleets)[0] > 0
    t.numbers("the season flags", max(recruitments, 1), regions)
    t.numbers("the weeks of movement", t.whole("the number of movements", 0, 48))
    count = t.whole("the number of incidents", 1, 10**6)
    bins, (first, width, _) = (
        t.whole("the number of length bins", 3, LIMITS["bins"]),
        t.numbers("the length bins", 3, low=0),
    )
    weights = t.whole("the number of weight bins", 0, LIMITS["bins"])
    t.numbers("the weight bins and age flags", 3 + 2 * (version >= 5))
    incidents, weighed = _incidents(result, t, count, fleets, version, first + width * np.arange(bins), weights)

    names = [f"region_{i + 1}" for i in range(regions)]
    result.settings += [
        f"recruitment_month = {max(month, 1)}\nregions = {toml(names)}\nmax_sample_size = {DEFAULT_SAMPLE_CAP}",
        f"bins = {toml({'first': first, 'width': width, 'count': bins})}",
    ]
    if regions > 1:
        pairs = [
            [names[i], names[j]] for i, j, near in zip(*np.triu_indices(regions, 1), touching, strict=True) if near
        ]
        result.settings.append(f"movement = {toml({'neighbours': pairs})}")
    _biology(result, inis[0] if inis else None, regions, bool(tags), max(recruitments, 1))
    result.sections.append('\n[units]\ncounts = "fish"\nnumbers_factor = 0.001')
    for k in sorted(set(incidents["number"])):
        own, name = incidents[incidents["number"] == k], f"fishery_{k:03d}"
        survey = bool(own["survey"].iloc[0])
        if survey:
            result.assumed.append(
                f"{name}, whose catches are tokens, is an index: catch over effort, with the file's CVs."
            )
        settings = {
            "kind": "survey" if survey else None,
            "region": names[place[k - 1] - 1],
            "measures": "weight" if in_weight[k - 1] else None,
        }
        result.sections += fleet_section(name, **settings, seasonal=own["month"].nunique() > 2)
    result.assumed += [
        "catches are in fish or tonnes, recruitment and movement are yearly, and catchability has no trend.",
        f"a length sample counts as at most {DEFAULT_SAMPLE_CAP} fish, and each fishery has its own selectivity.",
    ]
    lost = [text for text, held in ((f"{tags} tag groups", tags), (f"{weighed} weight samples", weighed)) if held]
    result.left_out += [*lost, "any age-length data, and the model's switches and groupings, which are in other files."]
    return result


def _incidents(
    result: Imported, t: Tokens, count: int, fleets: int, version: int, edges: np.ndarray, weights: int
) -> tuple[pd.DataFrame, int]:
    def sample(size: int, what: str) -> np.ndarray:
        return t.numbers(what, 1)[:0] if size and t.peek() == -1 else t.numbers(what, size, low=0)

    rows, samples, weighed = [], {}, 0
    for i in range(count):
        year, month = t.whole("an incident's year", 0, 2999), t.whole("an incident's month", 1, 12)
        week, fleet = t.whole("an incident's week", 0, 5), t.whole("an incident's fishery", 1, fleets)
        values = np.append(t.numbers(f"incident {i + 1}", 2 + (version >= 6)), np.nan)[:3]
        rows.append((year, month + (max(week, 1) - 1) / 10, fleet, *np.where(values >= 0, values, np.nan)))
        if (lengths := sample(len(edges), f"the lengths of incident {i + 1}")).any():
            samples[i] = lengths
        weighed += bool(sample(weights, f"the weights of incident {i + 1}").any())
    if t.remaining:
        t.words(1, "more")
        t.fail(f"there is more here than the {count} incidents that the header gives")
    table = pd.DataFrame(rows, columns=["year", "month", "number", "catch", "effort", "cv"])
    table["fleet"] = table["number"].map("fishery_{:03d}".format)
    groups = table.groupby("number")
    table["survey"] = (groups["catch"].transform("median") <= 1) & (groups["effort"].transform("count") > 0)
    table["index"] = (table["catch"] / table["effort"].where(table["effort"] > 0)).where(table["survey"])
    table.loc[table["survey"], ["catch", "effort"]] = np.nan
    table["cv"] = table["cv"].where(table["survey"])
    keys = ["year", "month", "fleet"]
    result.add("incidents", table[[*keys, "catch", "effort", "index", "cv"]])
    long = table.loc[np.repeat(list(samples), len(edges)), keys].assign(
        length=np.tile(edges, len(samples)), value=np.ravel(list(samples.values()))
    )
    result.add("lengths", long[long["value"] > 0])
    return table, weighed


def _biology(result: Imported, path: Path | None, regions: int, tags: bool, per_year: int) -> None:
    classes, maturity, mortality, weight = DEFAULT_AGES, None, 0.3, (1e-5, 3.0)
    growth: dict[str, Any] = {}
    if path is not None:
        t = Tokens(File.read(path))
        version, periods = t.whole("the version", 1000, 1999), t.whole("the number of age classes", 3, LIMITS["ages"])
        classes = max(periods // per_year, 3)
        if version <= 1003 and not tags:
            t.numbers("the region flags", 10, regions)
            maturity = np.resize(t.numbers("maturity", periods, low=0, high=1)[::per_year], classes)
            mortality = float(t.numbers("natural mortality", low=1e-6)) * per_year
        t.words(max(t.remaining - 19, 0), "the middle of the file")
        (first, last, k), weight = (
            t.numbers("the growth parameters", 3, 3, low=0),
            tuple(t.numbers("length to weight", 2, low=1e-30)),
        )
        t.numbers("steepness and the SD of length", 7)
        t.whole("the number of constraints on mean length (only 0 is read)", 0, 0)
        for key, (guess, low, high), sigma in (
            ("first_length", first, 0.2),
            ("last_length", last, 0.2),
            ("k", k * per_year, 0.5),
        ):
            growth[key] = {
                "dist": "LogNormal",
                "median": guess,
                "sigma": sigma,
                "lower": low,
                "upper": high,
                "source": "The .ini file's guess and bounds.",
            }
    else:
        result.assumed.append(f"PLACEHOLDERS, without an .ini: {classes} age classes, weight 1e-5 length^3.")
    if maturity is None:
        maturity = 1.0 * (np.arange(classes) >= classes // 3)
        result.assumed.append(f"PLACEHOLDERS for maturity, and M = {mortality}. Replace them.")
    result.settings += [
        f"age_classes = {classes}\nmean_f_ages = {toml([classes // 3 + 1, classes - 1])}",
        f"natural_mortality = {toml(mortality)}",
        f"maturity = {toml(maturity)}\nweight = {toml({'a': weight[0], 'b': weight[1]})}",
    ]
    result.sections += ["\n[growth]", *(f"{key} = {toml(prior)}" for key, prior in growth.items())]
