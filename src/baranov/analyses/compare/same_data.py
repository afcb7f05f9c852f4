"""Whether two models were fitted to the same data, so that their likelihoods can be compared."""

import hashlib
from collections.abc import Mapping

import numpy as np
import pymc as pm

from baranov.analyses.graph.sources import sources_of
from baranov.blocks.metadata import Observation, read

COUNTED = ("multinomial", "dirichlet-multinomial")


def data_signature(model: pm.Model) -> dict[str, str]:
    """A hash of each source: its fitted values, their labels, and what its likelihood is a density of.

    The probability of counts cannot be set against a density of proportions, nor against that of other counts, which
    a constant that is added to the proportions makes them.
    """
    found = {}
    for source in sources_of(model):
        form = source.attrs.get("composition", "")
        values = source.cells["observed"].to_numpy()
        if form in COUNTED:
            form, values = "counts", values * np.asarray(read(source.variable, Observation).sizes)[source.rows]
        cells = (f"{place}={value:.9g}" for place, value in zip(source.cells["place"], values, strict=True))
        text = ";".join([form, str(source.attrs.get("added") or ""), source.variable.dtype, *cells])
        found[source.name] = hashlib.sha256(text.encode()).hexdigest()
    return found


def weights(model: pm.Model) -> dict[str, float]:
    """What each source's log likelihood is multiplied by."""
    return {source.name: source.weight for source in sources_of(model)}


def differences(signatures: Mapping[str, Mapping[str, str]]) -> list[str]:
    """How each model's data differ from those of the first."""
    (first, theirs), faults = next(iter(signatures.items())), []
    for name, own in signatures.items():
        for source in sorted({*own, *theirs}):
            if source not in own or source not in theirs:
                has, lacks = (name, first) if source in own else (first, name)
                faults.append(f"{has} was fitted to {source}, and {lacks} was not")
            elif own[source] != theirs[source]:
                faults.append(f"{first} and {name} differ in {source}: its values, its cells or its kind of density")
    return faults
