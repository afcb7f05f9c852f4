"""Commands that judge and compare fitted runs."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., int | None], ...] = ()
