"""Savings that suit a process which runs one command and ends. A program that calls Baranov gets none of them."""

import atexit
import gc
import os
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

BRIEF_COMMANDS = (
    "fit",
    "check",
    "verify",
    "report",
    "export",
    "advise",
)  # Each holds one run at most, so little garbage can gather.
COLLECT_EVERY = 200_000  # New objects. Importing PyMC makes about a million, and none is garbage.


class _Deferred(ModuleType):
    """Stands in for a module until something is asked of it."""

    def __getattr__(self, name: str) -> Any:
        if name == "__file__":  # `inspect` asks this of every module.
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def lighten(command: str, own_code: bool) -> None:
    """Spare a command work that it has no use for. A user's own code finds every library as it is installed."""
    atexit.register(gc.freeze)  # Otherwise Python ends by searching all that was imported for garbage.
    if not own_code:
        # No C is compiled. Looking for a compiler makes Windows warn, and macOS offer to install one.
        os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")
    if command not in BRIEF_COMMANDS:
        return
    gc.set_threshold(COLLECT_EVERY)
    if command == "fit" and not own_code:
        # nutpie imports all of ArviZ, for results that are never asked of it.
        stand_in = _Deferred("arviz")
        stand_in.__spec__ = find_spec("arviz")
        sys.modules.setdefault("arviz", stand_in)
