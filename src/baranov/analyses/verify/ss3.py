"""Our graph at Stock Synthesis's estimates, with its log density stated as that program's objective.

Every number comes from the graph that is fitted. Each variable's `Misfit` says which term it belongs to, and which
constants that term leaves out.
"""

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from baranov.analyses.graph.points import unconstrained
from baranov.analyses.verify.reproduction import Reproduction
from baranov.assessment import Assessment
from baranov.blocks.metadata import Labels, Misfit, read
from baranov.errors import InputError, first_few, refuse
from baranov.inference.program import FlatModel
from baranov.spec.source import ESTIMATES

BIOMASS_TOLERANCE = 1e-4
DIGITS = 6
TERMS = (
    "catch", "initial_catch", "index", "discards", "mean_size", "lengths", "ages", "size_at_age", "recruitment",
    "late_recruitment", "regime", "priors", "soft_bounds", "deviations", "typical_f",
)  # fmt: skip


def reproduce(assessment: Assessment) -> Reproduction:
    model, source = assessment.model, assessment._spec.source
    assert source is not None
    flat, values = FlatModel(model), _estimates(assessment)

    def evaluate(outputs: list[Any], by_values: bool = True) -> list[np.ndarray]:
        outputs = model.replace_rvs_by_values(outputs) if by_values else outputs
        return [x[0] for x in flat.compile(flat.at_mode(outputs)).values(point)]

    with np.errstate(all="ignore"):
        point = unconstrained(model, [x[None] for x in values])
        shifts = evaluate([pt.as_tensor(read(rv, Misfit).shift) for rv in model.free_RVs])
        point = unconstrained(model, [(x + shift)[None] for x, shift in zip(values, shifts, strict=True)])
        variables = [variable for variable in (*model.basic_RVs, *model.potentials) if read(variable, Misfit).term]
        misfits = [read(variable, Misfit) for variable in variables]
        wanted = [pt.as_tensor(part) for misfit in misfits for part in (misfit.perfect, misfit.log_sd)]
        wanted = model.replace_rvs_by_values([model["spawning_biomass"], *wanted])
        biomass, *found = evaluate([*wanted, *flat.log_terms(variables)], by_values=False)

    conventions, count = source.conventions, len(variables)
    terms: dict[str, float] = defaultdict(float, conventions.get("added", {}))
    parts = zip(variables, misfits, found[: 2 * count : 2], found[1 : 2 * count : 2], found[2 * count :], strict=True)
    for variable, misfit, perfect, log_sd, logp in parts:
        dirichlet = read(variable, Labels).attrs.get("composition") == "dirichlet-multinomial"
        terms[misfit.term] += float(
            np.sum((0 if dirichlet and conventions.get("dirichlet_constant") else perfect) - logp)
        )
        if conventions.get("log_sd", True) and misfit.term != "catch":
            terms[misfit.term.removeprefix("late_")] += float(log_sd)
    return Reproduction(
        "at Stock Synthesis's estimates",
        pd.Series(biomass, model.coords["year"]),
        sum(terms.values()),
        {name: terms[name] for name in TERMS},
        biomass_tolerance=conventions.get("biomass_tolerance", BIOMASS_TOLERANCE),
        source_digits=DIGITS,
        notes=tuple(conventions.get("notes", ())),
    )


def _estimates(assessment: Assessment) -> list[np.ndarray]:
    """The value of each free variable."""
    table = assessment._source_tables.get(ESTIMATES)
    if table is None:
        raise InputError(f"{assessment._source}: the import found no estimates; put the .par file with the others")
    frame = table.frame.reindex(columns=["parameter", "label", "value"])
    given = {(name, _label(label)): value for name, label, value in frame.itertuples(index=False)}
    model, values, missing = assessment.model, [], []
    for rv in model.free_RVs:
        axes = [model.coords[dim] for dim in model.named_vars_to_dims.get(rv.name) or ()]
        labels = [" ".join(f"{x:g}" for x in cell) for cell in product(*axes)]
        missing += [f"{rv.name} {label}".strip() for label in labels if (rv.name, label) not in given][:1]
        own = np.reshape([given.get((rv.name, label), np.nan) for label in labels], [len(axis) for axis in axes])
        values.append(own)
    refuse(first_few((f"{table.source}: no estimate of {name}" for name in missing), len(missing), table.source))
    return values


def _label(text: Any) -> str:
    return "" if pd.isna(text) else " ".join(word.removesuffix(".0") for word in str(text).split())
