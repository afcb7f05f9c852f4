"""A PyMC model as functions of one unconstrained vector."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_expression
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform
from pytensor.graph.replace import graph_replace
from pytensor.tensor import TensorVariable

from baranov.inference.tape import Tape, UnsupportedOp, trace


class Program(Protocol):
    """Graph outputs as a function of the vector."""

    def values(self, points: np.ndarray) -> list[np.ndarray]:
        """Each output at each row of `points`."""

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The first output, a scalar, and its gradient."""


class FlatModel:
    """A model's free variables laid end to end, on the scale that NUTS samples.

    The data named in `live` may change between uses, by `pm.set_data`, and the graph is still traced only once.
    """

    def __init__(self, model: pm.Model, live: Sequence[str] = ()) -> None:
        if model.discrete_value_vars:
            raise ValueError(f"NUTS cannot sample the discrete variables {model.discrete_value_vars}")
        self.model, self._live = model, [model[name] for name in live]
        self._traced: dict[Hashable, Program] = {}
        starts = _initial_values(model)
        self.shapes = {model.rvs_to_values[rv]: x.shape for rv, x in zip(model.free_RVs, starts, strict=True)}
        self.start = np.concatenate([x.ravel() for x in starts]).astype(float)
        self._owners = [rv for rv, x in zip(model.free_RVs, starts, strict=True) for _ in range(x.size)]

    def tagged(self, tag: str) -> np.ndarray:
        """Which elements belong to variables with this tag. It may be an array, with a flag for each."""
        pairs = zip(self.model.free_RVs, self.shapes.values(), strict=True)
        return np.concatenate([np.broadcast_to(getattr(rv.tag, tag, False), shape).ravel() for rv, shape in pairs])

    def offsets(self, tag: str) -> dict[int, Sequence[float]]:
        """The offsets under this tag, by element and scalars first: see `rivals`."""
        owners = sorted(enumerate(self._owners), key=lambda pair: pair[1].ndim)
        return {i: getattr(rv.tag, tag) for i, rv in owners if hasattr(rv.tag, tag)}

    @property
    def spreads(self) -> np.ndarray:
        """Which elements are standard deviations or correlations of other variables."""
        marked = self.tagged("spread")
        return marked & ~marked.all()

    @property
    def leaders(self) -> np.ndarray:
        """The spreads, and any other elements along which the posterior is known to curve."""
        marked = self.spreads | self.tagged("curves")
        return marked & ~marked.all()

    @property
    def bounded(self) -> np.ndarray:
        """Which elements stand for a variable with bounds other than zero."""
        transforms = (self.model.rvs_to_transforms[rv] for rv in self._owners)
        return np.array([isinstance(t, IntervalTransform | LogOddsTransform) for t in transforms])

    def names(self, elements: np.ndarray) -> list[str]:
        """The variables that these elements belong to."""
        return list(dict.fromkeys(self._owners[i].name for i in np.flatnonzero(elements)))

    @property
    def log_density(self) -> Program:
        """The density that NUTS samples, Jacobians included."""
        return self.program("log density", lambda: [self.model.logp()])

    @property
    def mode_density(self) -> Program:
        return self.program("mode density", lambda: [self.mode_logp])

    @cached_property
    def mode_logp(self) -> TensorVariable:
        """The density whose maximum is reported as the mode.

        Positive parameters are taken on the log scale, so that the mode does not depend on units.
        Bounded ones stay on their own scale, so that the mode can lie on a bound.
        """
        model, logp = self.model, self.model.logp(jacobian=False)
        for rv in model.free_RVs:
            if getattr(model.rvs_to_transforms[rv], "name", "") == "log":
                logp += model.rvs_to_values[rv].sum()
        return logp

    def program(self, key: Hashable, outputs: Callable[[], Sequence[TensorVariable]]) -> Program:
        """As `compile`, at the present data, but traced only once for each key."""
        if key not in self._traced:
            self._traced[key] = self.compile(outputs(), self._live)
        traced = self._traced[key]
        if not self._live:
            return traced
        if not isinstance(traced, Tape):
            return self.compile(outputs())
        return traced.given(np.concatenate([data.get_value().ravel() for data in self._live]))

    def compile(self, outputs: Sequence[TensorVariable], data: Sequence[Any] = ()) -> Program:
        """Outputs that depend on the value variables: as a tape, or else through PyTensor's compiler.

        Data are read once, except for those in `data`, which become further elements of the vector.
        """
        stand_ins = {values: values.type(values.name) for values in data}
        shapes = self.shapes | {stand_in: values.get_value().shape for values, stand_in in stand_ins.items()}
        outputs = graph_replace(outputs, stand_ins, strict=False) if data else outputs
        try:
            return trace(shapes, outputs)
        except UnsupportedOp:
            return _Compiled(shapes, outputs)

    def evaluate(self, variables: Sequence[TensorVariable], points: np.ndarray) -> xr.Dataset:
        """Named variables, with their labels and attributes, at points of shape (chain, draw, element)."""
        program = self.program(tuple(variables), lambda: self.model.replace_rvs_by_values(list(variables)))
        chains, draws, size = points.shape
        results = program.values(points.reshape(-1, size))
        arrays = {
            variable.name: label(self.model, variable, x.reshape(chains, draws, *x.shape[1:]), ("chain", "draw"))
            for variable, x in zip(variables, results, strict=True)
        }
        return xr.Dataset(arrays, coords={"chain": np.arange(chains), "draw": np.arange(draws)})


def label(model: pm.Model, variable: Any, values: np.ndarray, leading: tuple[str, ...] = ()) -> xr.DataArray:
    """A variable's values with the model's dimensions and labels."""
    named = model.named_vars_to_dims.get(variable.name) or [None] * (values.ndim - len(leading))
    dims = [dim or f"{variable.name}_dim_{i}" for i, dim in enumerate(named)]
    coords = {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim) is not None}
    attrs = {key: x.item() if isinstance(x, np.generic) else x for key, x in getattr(variable.tag, "attrs", {}).items()}
    return xr.DataArray(values, coords, (*leading, *dims), attrs=attrs)


def _initial_values(model: pm.Model) -> list[np.ndarray]:
    given = model.rvs_to_initial_values
    expressions = make_initial_point_expression(
        free_rvs=model.free_RVs,
        rvs_to_transforms=model.rvs_to_transforms,
        initval_strategies={rv: given.get(rv) for rv in model.free_RVs},
        return_transformed=True,
    )
    try:
        return [x[0] for x in trace({}, expressions).values(np.empty((1, 0)))]
    except NotImplementedError:
        return pm.draw(expressions, random_seed=0)


class _Compiled:
    """For graphs that a tape cannot express: slower to start, but general."""

    def __init__(self, shapes: dict[Any, tuple[int, ...]], outputs: Sequence[TensorVariable]) -> None:
        point = {variable.name: np.zeros(shape) for variable, shape in shapes.items()}
        self._outputs, self._x = pm.pytensorf.join_nonshared_inputs(point, list(outputs), list(shapes))

    @cached_property
    def _values(self) -> Any:
        return pm.compile([self._x], self._outputs, on_unused_input="ignore")

    @cached_property
    def _gradient(self) -> Any:
        return pm.compile([self._x], [self._outputs[0], pt.grad(self._outputs[0], self._x)])

    def values(self, points: np.ndarray) -> list[np.ndarray]:
        return [np.array(column, dtype=float) for column in zip(*map(self._values, points), strict=True)]

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = self._gradient(x)
        return float(value), slope
