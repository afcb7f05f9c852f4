"""Our graph at MULTIFAN-CL's estimates."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from baranov.analyses.verify.reproduction import Reproduction
from baranov.assessment import Assessment
from baranov.blocks.arrays import Array, Tensor
from baranov.blocks.metadata import Observation, read
from baranov.errors import InputError
from baranov.inference.autodiff import trace
from baranov.spec.source import ESTIMATES, RESULTS

CUT_OFF = 3.03  # In SDs. MULTIFAN-CL's normal curves taper from 3 to nothing here.


def reproduce(assessment: Assessment) -> Reproduction:
    model, given = assessment.model, estimates_of(assessment)
    unknown = [
        rv.name
        for rv in ancestors([model["spawning_biomass"]], model.free_RVs)
        if rv in model.free_RVs and rv not in given
    ]
    if unknown:
        raise InputError(
            f"{assessment._source}: MULTIFAN-CL's estimates do not give {', '.join(sorted(unknown)[:3])}"
            f"{f' and {len(unknown) - 3} more' * (len(unknown) > 3)}. Only a catch-conditioned model that starts "
            "from an equilibrium of M, with splines in mean length, can be verified: see what the import assumed"
        )
    indices = [name for name in model.named_vars if name.endswith("_index") and model[name] in model.observed_RVs]
    wanted = {name: [model[name]] for name in ("spawning_biomass", *(f"{name}_expected" for name in indices))}
    for name in {"lengths", "ages_at_length"} & set(model.named_vars):
        wanted[name] = list(read(model[name], Observation).mixture or ())
    if "weights" in model.named_vars:
        wanted["weights"] = [model["weights_expected"]]
    found = values_at(model, given, wanted)

    terms = {"lengths": _sizes(model, "lengths", _on_bins(np.array(model.coords["length"]), *found["lengths"]))}
    if "weights" in found:
        terms["weights"] = _sizes(model, "weights", found["weights"][0])
    if indices:
        terms["index"] = _indices(assessment, {name: found[f"{name}_expected"][0] for name in indices})
    if "ages_at_length" in found:
        terms["ages"] = _ages(model, *found["ages_at_length"])
    biomass = pd.Series(found["spawning_biomass"][0], list(model.coords["year"]))
    return Reproduction("at MULTIFAN-CL's estimates", biomass, terms=terms, notes=_notes(assessment, terms))


def estimates_of(assessment: Assessment) -> dict[Tensor, Array]:
    """By free variable. A bounded lognormal's variable is its log."""
    model, table, given = assessment.model, assessment._source_tables.get(ESTIMATES), {}
    for name, rows in table.frame.groupby("parameter") if table else ():
        rv = next((rv for rv in model.free_RVs if rv.name in (name, f"log_{name}")), None)
        if rv is None:
            continue  # The file now fixes it.
        coords = [model.coords[dim] for dim in model.named_vars_to_dims.get(rv.name) or ()]
        by_label = dict(zip(rows["label"].fillna("") if "label" in rows else [""], rows["value"], strict=False))
        values = np.array([by_label.get(", ".join(map(str, cell)), np.nan) for cell in product(*coords)])
        if not np.isnan(values).any():
            given[rv] = (values if rv.name == name else np.log(values)).reshape([len(labels) for labels in coords])
    return given


def values_at(model: pm.Model, given: dict[Tensor, Array], wanted: dict[str, list[Tensor]]) -> dict[str, list[Array]]:
    """The variables that are not given, such as the catchabilities, are 1."""
    sizes = {
        rv: [len(model.coords[dim]) for dim in model.named_vars_to_dims.get(rv.name) or ()] for rv in model.free_RVs
    }
    values = {rv: given.get(rv, np.ones(size)) for rv, size in sizes.items()}
    inputs = {rv: rv.type() for rv in values}
    outputs = graph_replace([part for parts in wanted.values() for part in parts], inputs, strict=False)
    tape = trace({inputs[rv]: x.shape for rv, x in values.items()}, outputs, stable=True)
    results = iter(tape.values(np.concatenate([x.ravel() for x in values.values()])[None]))
    return {name: [next(results)[0] for _ in parts] for name, parts in wanted.items()}


def _curves(length: Array, share: Array, mean: Array, sd: Array) -> Array:
    z = np.abs(length - mean) / sd
    taper = (CUT_OFF - z) ** 2 * (35.91908881 - 785.858644 * (CUT_OFF - z))
    return share * np.select([z <= 3, z <= CUT_OFF], [np.exp(-(z**2) / 2), taper]) / sd


def _on_bins(middles: Array, *mixture: Array) -> Array:
    return np.stack([_curves(middle, *mixture).sum(axis=1) for middle in middles], axis=1)


def _sizes(model: pm.Model, name: str, expected: Array) -> float:
    """Its robust normal, with the constant that our graph tapers."""
    about, total = read(model[name], Observation), 0.0
    assert about.cells is not None and about.sizes is not None
    for observed, shares, size in zip(about.cells.values, expected, about.sizes, strict=True):
        held = np.flatnonzero(~np.isnan(observed))
        pooled = np.bincount(np.arange(len(shares)).clip(held[0], held[-1]) - held[0], shares / shares.sum())
        o = observed[held]
        variance = (o * (1 - o) + 1 / len(held)) / size
        total += np.sum(
            0.5 * np.log(2 * np.pi * variance) - np.log(np.exp(-((o - pooled) ** 2) / (2 * variance)) + 0.001)
        )
    return total


def _indices(assessment: Assessment, expected: dict[str, Array]) -> float:
    """Each group's catchability makes the plain mean of its log residuals 0."""
    data, parts = assessment.data, []
    fleets: dict[str, Any] = assessment._spec.fleets  # type: ignore[attr-defined]
    for name, values in expected.items():
        fleet = name.removesuffix("_index")
        own = data[["index", "cv"]].isel(incident=(data["fleet_name"] == fleet).values).to_dataframe()
        own = own.assign(expected=values, group=fleets[fleet].catchability_of or fleet)
        parts.append(own[own["index"] > 0])
    rows = pd.concat(parts)
    gaps, variance = np.log(rows["index"] / rows["expected"]), np.log1p(rows["cv"] ** 2)
    gaps -= gaps.groupby(rows["group"]).transform("mean")
    return float(0.5 * (np.log(variance) + gaps**2 / variance).sum())


def _ages(model: pm.Model, *mixture: Array) -> float:
    about = read(model["ages_at_length"], Observation)
    assert about.cells is not None and about.sizes is not None
    curves = _curves(about.cells["length"].values[:, None], *mixture)
    shares = curves / (1e-10 + curves.sum(axis=1, keepdims=True))
    return float(-(about.sizes[:, None] * about.cells.values * np.log(1e-8 + shares)).sum())


def _notes(assessment: Assessment, terms: dict[str, float]) -> tuple[str, ...]:
    notes = ["The terms are MULTIFAN-CL's formulas, applied to what our graph predicts."]
    table = assessment._source_tables.get(RESULTS)
    for objective in table.frame.query("quantity == 'objective'")["value"] if table else ():
        notes.append(
            f"Its objective, {objective:.2f}, is {objective - sum(terms.values()):.2f} more than their sum. That is "
            "for its penalties, which our priors replace, and for any data that were left out."
        )
    return tuple(notes)
