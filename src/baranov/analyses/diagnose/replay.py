"""Run draws through a model's graph: each term of the density, each observation's quantile, and new data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import special

from baranov.analyses.graph.loo import BLOCK, MIN_DRAWS
from baranov.analyses.graph.points import PYTHON
from baranov.analyses.graph.sources import Source
from baranov.blocks.metadata import Observation, read
from baranov.inference.program import FlatModel

REPLICATES = 400
EDGE = 1e-15  # Quantiles stay this far from 0 and 1: about 8 standard deviations.


@dataclass(frozen=True)
class Replayed:
    """One source at each draw. All but the log likelihood have a column for each fitted cell.

    `scores` are the quantiles of the data as standard normals; they are None if the source has no distribution
    function. `expected` and `replicates` hold only some of the draws, unless the quantiles must come from them.
    """

    source: Source
    log_likelihood: np.ndarray
    scores: np.ndarray | None
    expected: np.ndarray | None
    replicates: np.ndarray


class Replay:
    """The graph as one program, which takes the draws a block at a time."""

    def __init__(self, flat: FlatModel, sources: list[Source], rng: np.random.Generator) -> None:
        model, self.sources = flat.model, sources
        self._jitter = {source.name: rng.random(source.values.shape) for source in sources}
        self._generators = {source.name: _generator(source.variable, rng) for source in sources}
        self._terms = [*model.free_RVs, *model.potentials]
        inner: dict[tuple[str, Any], Any] = {}
        for source in sources:
            inner |= {(source.name, i): x for i, x in enumerate(_inputs(source.variable))}
            if f"{source.name}_expected" in model.named_vars:
                inner[source.name, "expected"] = model[f"{source.name}_expected"]
        variables = [*self._terms, *(source.variable for source in sources)]
        outputs = dict(zip(inner, model.replace_rvs_by_values(list(inner.values())), strict=True))
        for variable, logp in zip(variables, flat.log_terms(variables), strict=True):
            outputs[variable.name, "logp"] = _prior_term(model, variable, logp) if variable in self._terms else logp
        self._keys, self._program = list(outputs), flat.compile([pt.as_tensor(x) for x in outputs.values()])

    def posterior(self, points: np.ndarray) -> tuple[dict[str, np.ndarray], list[Replayed]]:
        """The log density of each prior and penalty, and the sources. A lone point is replicated many times."""
        kept: dict[tuple[str, str], list[np.ndarray]] = {}
        stride = max(len(points) // REPLICATES, 1)
        repeats = REPLICATES // len(points) if len(points) < MIN_DRAWS else 1
        for first in range(0, len(points), BLOCK):
            values = self._values(points[first : first + BLOCK])
            rows = np.arange(min(BLOCK, len(points) - first))
            found = {(term.name, "logp"): values[term.name, "logp"] for term in self._terms}
            for source in self.sources:
                name, cdf = source.name, read(source.variable, Observation).cdf
                some = np.repeat(rows[(first + rows) % stride == 0] if cdf else rows, repeats)
                found[name, "logp"] = source.by_point(values[name, "logp"])
                found[name, "replicates"] = self._replicates(source, values, some)
                if (name, "expected") in values:
                    found[name, "expected"] = values[name, "expected"][some][:, source.used].astype(np.float32)
                if cdf:
                    count = len(source.variable.owner.op.dist_params(source.variable.owner))
                    quantiles = cdf(source.values, self._jitter[name], *_arguments(source, values)[-count:])
                    found[name, "scores"] = normal_scores(quantiles[:, source.used]).astype(np.float32)
            for key, array in found.items():
                kept.setdefault(key, []).append(array)

        def whole(name: str, part: str) -> Any:
            return np.concatenate(kept.pop((name, part))) if (name, part) in kept else None

        priors = {term.name: whole(term.name, "logp") for term in self._terms}
        parts = ("logp", "scores", "expected", "replicates")
        return priors, [Replayed(source, *(whole(source.name, part) for part in parts)) for source in self.sources]

    def predict(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """New data (draw, cell) of each source. A draw that can give none has NaN."""
        blocks = []
        for first in range(0, len(points), BLOCK):
            values, rows = self._values(points[first : first + BLOCK]), np.arange(min(BLOCK, len(points) - first))
            blocks.append([self._replicates(source, values, rows) for source in self.sources])
        return {source.name: np.concatenate([block[i] for block in blocks]) for i, source in enumerate(self.sources)}

    def _values(self, points: np.ndarray) -> dict[tuple[str, Any], np.ndarray]:
        return dict(zip(self._keys, self._program.values(points), strict=True))

    def _replicates(self, source: Source, values: dict[Any, np.ndarray], rows: np.ndarray) -> np.ndarray:
        inputs, drawn = _inputs(source.variable), np.full((len(rows), len(source.cells)), np.nan, dtype=np.float32)
        arguments = [x.astype(like.dtype) for x, like in zip(_arguments(source, values), inputs, strict=True)]
        for i, row in enumerate(rows):
            if np.isnan(values[source.name, "logp"][row]).any():  # An impossible state, such as negative numbers.
                continue
            try:
                drawn[i] = np.asarray(self._generators[source.name](*(x[row] for x in arguments)))[source.used]
            except (ValueError, NotImplementedError):  # Parameters out of range, or a density without a generator.
                continue
        return drawn


def normal_scores(quantiles: np.ndarray) -> np.ndarray:
    return special.ndtri(np.clip(quantiles, EDGE, 1 - EDGE))


def _inputs(variable: Any) -> list[TensorVariable]:
    return [x for x in variable.owner.inputs if isinstance(x, TensorVariable)]


def _arguments(source: Source, values: dict[Any, np.ndarray]) -> list[np.ndarray]:
    return [values[source.name, i] for i in range(len(_inputs(source.variable)))]


def _generator(variable: Any, rng: np.random.Generator) -> Callable[..., np.ndarray]:
    """The variable's own generator, cut off from the graph above it."""
    inputs = [x.type() if isinstance(x, TensorVariable) else x for x in variable.owner.inputs]
    alone = variable.owner.clone_with_new_inputs(inputs).outputs[variable.index]
    stand_ins = [x for x in inputs if isinstance(x, TensorVariable)]
    return pm.compile(stand_ins, alone, random_seed=int(rng.integers(2**31)), mode=PYTHON, on_unused_input="ignore")


def _prior_term(model: pm.Model, variable: Any, logp: Any) -> Any:
    """The prior of a positive parameter is taken on the log scale, where a vague lognormal is flat."""
    if getattr(model.rvs_to_transforms.get(variable), "name", "") == "log":
        return logp.sum() + model.rvs_to_values[variable].sum()
    return logp.sum()
