"""Refuse a stated number or name that has no meaning. A prior's bounds are its author's to choose."""

import re

import numpy as np
import pymc as pm

from baranov.blocks.metadata import Labels, read
from baranov.blocks.parameters.named import Parameters
from baranov.blocks.settings import SettingError
from baranov.models.integrated.schema import IntegratedSpec

SEX = "(both|female|male)"
# By the pattern of a name: it must be above the first, and at most the second.
RANGES = {
    f"{SEX}_(natural_mortality(_\\d{{1,3}})?|old_length|k|weight_scale)": (0, np.inf),
    "recruitment_sd": (0, np.inf),
    "spawning_female_share": (0, 1),
}


def check_names(spec: IntegratedSpec, model: pm.Model) -> None:
    """A shared parameter would stand in for a result of its name."""
    for name in spec.shared:
        if name in model.named_vars and "units" in read(model[name], Labels).attrs:
            raise SettingError(f"shared: '{name}' is the name of a result; rename it")


def check_ranges(spec: IntegratedSpec, p: Parameters) -> None:
    ranges = RANGES | ({"recruitment_steepness": (0.2, 1)} if spec.recruitment.curve == "beverton-holt" else {})
    for name, value in p.settings.items():
        for pattern, (low, high) in ranges.items() if isinstance(value, float) else ():
            if re.fullmatch(f"({pattern})(_level)*", name) and not low < value <= high:
                most = f", and at most {high:g}" if np.isfinite(high) else ""
                raise SettingError(f"{name}: {value:g} must be above {low:g}{most}")
