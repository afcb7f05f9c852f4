"""Bayesian fish stock assessment in PyMC.

The names below are the public interface. They load on first use, so that `baranov --help` is quick.
"""

from importlib import import_module

from baranov.features import ENTRY_POINTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from baranov.advice.advise.api import advise
    from baranov.advice.harvest.api import harvest
    from baranov.advice.project.api import project
    from baranov.analyses.calibrate.api import calibrate
    from baranov.analyses.compare.api import compare
    from baranov.analyses.diagnose.api import diagnose
    from baranov.analyses.grid.api import grid
    from baranov.analyses.mse.api import Refit
    from baranov.analyses.profile.api import profile
    from baranov.analyses.retro.api import retro
    from baranov.analyses.simulate.api import simulate
    from baranov.analyses.verify.api import verify
    from baranov.analyses.weak_priors.api import with_weak_priors
    from baranov.assessment import Assessment, from_tables, load
    from baranov.errors import InputError, InputWarning
    from baranov.findings import Findings
    from baranov.importing import import_files
    from baranov.run import Run, open_run

__version__ = "0.1.0"
__all__ = [
    "Assessment",
    "Findings",
    "InputError",
    "InputWarning",
    "Refit",
    "Run",
    "advise",
    "calibrate",
    "compare",
    "diagnose",
    "from_tables",
    "grid",
    "harvest",
    "import_files",
    "load",
    "open_run",
    "profile",
    "project",
    "retro",
    "simulate",
    "verify",
    "with_weak_priors",
]

_HOMES = ENTRY_POINTS | {
    "Assessment": "baranov.assessment",
    "from_tables": "baranov.assessment",
    "load": "baranov.assessment",
    "Findings": "baranov.findings",
    "InputError": "baranov.errors",
    "InputWarning": "baranov.errors",
    "import_files": "baranov.importing",
    "Run": "baranov.run",
    "open_run": "baranov.run",
}


def __getattr__(name: str) -> "Any":
    if name not in _HOMES:
        raise AttributeError(f"module 'baranov' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
