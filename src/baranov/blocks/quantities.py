"""Name a model's results, so that summaries, reports and advice can find them."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from baranov.blocks.arrays import Array, Tensor, Value
from baranov.blocks.metadata import Labels, attach

YEAR_MASK = "year_mask"
AT_MODE = "at_mode"


def quantity(name: str, value: Value, dims: tuple[str, ...] = (), *, units: str, **attrs: Any) -> Tensor:
    """Report a value under a name. `units` and `attrs` become attributes in the posterior."""
    model = pm.modelcontext(None)
    if name in model.named_vars:  # A parameter can be its own result, as natural mortality is.
        variable = model[name]
    else:
        variable = pm.Deterministic(name, pt.as_tensor(value).astype("float64"), dims=dims or None)
    return attach(variable, Labels({"units": units, **attrs}))


def known(name: str, value: Array, dims: tuple[str, ...], *, units: str, **attrs: Any) -> Tensor:
    """Data that are taken as exact and are stored with the run, such as weights at age."""
    return attach(pm.Data(name, value, dims=dims), Labels({"units": units, **attrs}))


def at_mode() -> Tensor:
    """0 in the posterior, and 1 in the density whose mode is reported. It switches on what only a mode needs."""
    model = pm.modelcontext(None)
    return model[AT_MODE] if AT_MODE in model.named_vars else pm.Data(AT_MODE, 0.0)


def year_mask() -> Tensor:
    """1 in each year, until a retrospective sets those that it peels to 0.

    Observations have masks of their own. This one is for exact catches and for penalties.
    """
    model = pm.modelcontext(None)
    if YEAR_MASK not in model.named_vars:
        pm.Data(YEAR_MASK, np.ones(len(model.coords["year"])), dims=("year",))
    return model[YEAR_MASK]
