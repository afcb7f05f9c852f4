"""Draw a truth from a model's priors or its posterior, and the observations that would follow from it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.pytensorf import collect_default_updates, reseed_rngs
from pytensor.graph.replace import graph_replace

from baranov.analyses.graph.masks import series_of
from baranov.analyses.graph.points import PYTHON
from baranov.blocks.metadata import Labels, Observation, read
from baranov.errors import InputError

TRIES = 200
FOR_TABLE = "_for_table"  # After the name of an observation: a draw of it before any pooling or padding.


def in_python(inputs: Sequence[Any], outputs: Sequence[Any]) -> Any:
    """A function that compiles nothing. Even in Python's mode, PyTensor would build C for the inside of a scan."""
    with pytensor.config.change_flags(cxx=""):
        return pytensor.function(list(inputs), list(outputs), mode=PYTHON, on_unused_input="ignore")


def reported(model: pm.Model) -> list[Any]:
    """The quantities that have units, and that are neither data nor observations."""
    results = [variable for variable in model.named_vars.values() if "units" in read(variable, Labels).attrs]
    return [variable for variable in results if variable not in (*model.observed_RVs, *model.data_vars)]


class Simulator:
    """Draws `results` and every observed variable. Make it before any mask is changed.

    From the priors, a draw is kept with the probability that the penalties give it, which makes them part of the prior.
    """

    def __init__(self, model: pm.Model, results: Sequence[Any], posterior: xr.Dataset | None = None) -> None:
        self._series, self._posterior = series_of(model), posterior
        residuals = [model[key] for rv in model.observed_RVs if (key := f"{rv.name}_residual") in model.named_vars]
        self._penalties = [] if posterior is not None else [penalty.name for penalty in model.potentials]
        outputs = [*results, *model.observed_RVs, *residuals, *(model[name] for name in self._penalties)]
        self._names = [variable.name for variable in outputs]
        for rv in model.observed_RVs:
            if (plain := read(rv, Observation).for_table) is not None:
                outputs, self._names = [*outputs, plain], [*self._names, rv.name + FOR_TABLE]
        given = {} if posterior is None else {rv: rv.type(rv.name) for rv in model.free_RVs}
        outputs = graph_replace(outputs, given, strict=False) if given else outputs
        self._inputs, self._rngs = list(given.values()), list(collect_default_updates(outputs))
        self._function = in_python(self._inputs, outputs)

    def draws(self, rng: np.random.Generator) -> Iterator[dict[str, np.ndarray]]:
        """Possible draws, by name. It ends in an error, so a caller may pass over those it cannot use."""
        fault = ""
        for _ in range(TRIES):
            inputs = self._chosen(rng)
            reseed_rngs(self._rngs, int(rng.integers(2**30)))
            try:
                with np.errstate(all="ignore"):
                    drawn = dict(zip(self._names, self._function(*inputs), strict=True))
            except (ValueError, OverflowError):  # NumPy refuses to draw with impossible parameters.
                fault = "no finite observations"
                continue
            if not (fault := self._fault(drawn, rng)):
                yield drawn
        remedy = "" if self._inputs else " Simulate from a run, or narrow the priors (in [truth], or with --set)."
        raise InputError(f"none of {TRIES} draws could be used; the last gave {fault or 'impossible data'}.{remedy}")

    def _chosen(self, rng: np.random.Generator) -> list[np.ndarray]:
        if self._posterior is None:
            return []
        chosen = self._posterior.isel({dim: rng.integers(self._posterior.sizes[dim]) for dim in ("chain", "draw")})
        return [chosen[variable.name].values for variable in self._inputs]

    def _fault(self, drawn: dict[str, np.ndarray], rng: np.random.Generator) -> str:
        for series in self._series:
            values, residuals = drawn[series.name][series.used], drawn.get(f"{series.name}_residual")
            counted = values.dtype.kind != "f" or "composition" in series.attrs
            expected_is_possible = counted or residuals is None or np.isfinite(residuals[series.used]).all()
            if not (np.isfinite(values).all() and (counted or values.all()) and expected_is_possible):
                return f"no finite {series.name}"
        for name in self._penalties:
            if (weight := drawn[name].sum()) > 0:
                raise InputError(f"{name} is a prior on a derived quantity, which cannot be drawn; simulate from a run")
            if not rng.random() < np.exp(weight):
                return f"a stock that the penalty {name} rules out"
        return ""
