"""Bayesian fish stock assessment in PyMC.

The names below are the public interface. They load on first use, so that `baranov --help` is quick.
"""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from baranov.advice.api import harvest, project
    from baranov.assessment import Assessment, load
    from baranov.errors import InputError, InputWarning
    from baranov.findings import Findings
    from baranov.importing import import_files
    from baranov.profiles import profile
    from baranov.run import Run, open_run
    from baranov.simulation import simulate
    from baranov.studies.calibration import calibrate
    from baranov.studies.comparison import compare
    from baranov.studies.diagnosis import diagnose
    from baranov.studies.feedback import Refit
    from baranov.studies.grids import grid
    from baranov.studies.retrospective import retro

__version__ = "0.1.0"
__all__ = [
    "Assessment",
    "Findings",
    "InputError",
    "InputWarning",
    "Refit",
    "Run",
    "calibrate",
    "compare",
    "diagnose",
    "grid",
    "harvest",
    "import_files",
    "load",
    "open_run",
    "profile",
    "project",
    "retro",
    "simulate",
]

_HOMES = {
    "advice.api": ("harvest", "project"),
    "findings": ("Findings",),
    "assessment": ("Assessment", "load"),
    "errors": ("InputError", "InputWarning"),
    "importing": ("import_files",),
    "profiles": ("profile",),
    "simulation": ("simulate",),
    "run": ("Run", "open_run"),
    "studies.calibration": ("calibrate",),
    "studies.comparison": ("compare",),
    "studies.diagnosis": ("diagnose",),
    "studies.feedback": ("Refit",),
    "studies.grids": ("grid",),
    "studies.retrospective": ("retro",),
}


def __getattr__(name: str) -> "Any":
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"baranov.{module}"), name)
    raise AttributeError(f"module 'baranov' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
