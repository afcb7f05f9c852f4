"""Name a model's results, so that summaries, reports and advice can find them."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from baranov.blocks.metadata import Labels, attach

YEAR_MASK = "year_mask"


def quantity(name: str, value: Any, dims: tuple[str, ...] = (), *, units: str, **attrs: Any) -> TensorVariable:
    """Report a value under a name. `units` and `attrs` become attributes in the posterior."""
    model = pm.modelcontext(None)
    if name in model.named_vars:  # A parameter can be its own result, as natural mortality is.
        variable = model[name]
    else:
        variable = pm.Deterministic(name, pt.as_tensor(value).astype("float64"), dims=dims or None)
    return attach(variable, Labels({"units": units, **attrs}))


def known(name: str, value: Any, dims: tuple[str, ...], *, units: str, **attrs: Any) -> TensorVariable:
    """Data that are taken as exact and are stored with the run, such as weights at age."""
    variable = pm.Data(name, value, dims=dims)
    return attach(variable, Labels({"units": units, **attrs}))


def year_mask() -> TensorVariable:
    """1 in each year, until a retrospective sets those that it peels to 0.

    Observations have masks of their own. This one is for exact catches and for penalties.
    """
    model = pm.modelcontext(None)
    if YEAR_MASK not in model.named_vars:
        pm.Data(YEAR_MASK, np.ones(len(model.coords["year"])), dims=("year",))
    return model[YEAR_MASK]
