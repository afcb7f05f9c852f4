"""A model that a user wrote in Python. This is the only place where a file is executed."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from baranov.errors import InputError
from baranov.io.files import File
from baranov.spec.schema import FORMAT

ALLOWED = ContextVar("allow_code", default=False)  # Set by --allow-code, for the length of one command.


def settings(file: File) -> dict[str, Any]:
    """The assessment file that a Python file stands for, when the user has named it."""
    given = _execute(file, True)["ASSESSMENT"]
    return (
        {"format": FORMAT, "name": Path(file.name).stem, "data": {}}
        | given
        | {"model": "python", "code": Path(file.name).name}
    )


def builder(file: File, allowed: bool) -> Callable[..., Any]:
    """The file's function `build`."""
    return _blamed_on(file)(_execute(file, allowed)["build"])


def _execute(file: File, allowed: bool) -> dict[str, Any]:
    """The names that the file defines."""
    if not allowed:
        raise InputError(
            f"{file.name}: this model is Python code, which could do anything. If you trust it, "
            "add --allow-code (in Python, allow_code=True to load or open_run)"
        )
    names: dict[str, Any] = {"__name__": "baranov_model", "__file__": file.name}
    with _blamed_on(file):
        exec(compile(file.text(), file.name, "exec"), names)
    if not callable(names.get("build")) or not isinstance(names.setdefault("ASSESSMENT", {}), dict):
        raise InputError(f"{file.name}: needs a function build(data, settings), and may have a dictionary ASSESSMENT")
    return names


@contextmanager
def _blamed_on(file: File) -> Iterator[None]:
    """Report an error in the user's code with its line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file.name]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise InputError(f"{file.name}{f', line {line}' if line else ''}: {type(error).__name__}: {error}") from error
