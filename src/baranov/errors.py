"""The errors that a user can act on."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice

MAX_FAULTS_SHOWN = 200
MAX_FAULTS_OF_A_KIND = 20


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause, one fault a line."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        hidden = len(self.faults) - MAX_FAULTS_SHOWN
        more = [f"... and {hidden} more"] if hidden > 0 else []
        return "\n".join([*map(_visible, self.faults[:MAX_FAULTS_SHOWN]), *more])


class InputWarning(UserWarning):
    """Input that is legal but suspect."""


def warn(message: str) -> None:
    warnings.warn(_visible(message), InputWarning, stacklevel=2)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A hint that names the nearest valid choice, or all of them if none is near."""
    valid = sorted(choices)
    nearest = get_close_matches(word[:200], valid, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(valid) or 'none'}"


def first_few(faults: Iterable[str], count: int, place: str) -> list[str]:
    """The first of `count` faults of one kind, so that they do not hide those of other kinds."""
    more = [f"{place}: and {count - MAX_FAULTS_OF_A_KIND:,} more like these"] * (count > MAX_FAULTS_OF_A_KIND)
    return [*islice(faults, MAX_FAULTS_OF_A_KIND), *more]


@contextmanager
def noted(faults: list[str]) -> Iterator[None]:
    """Add a block's faults to a list, and go on."""
    try:
        yield
    except InputError as error:
        faults += error.faults


def refuse(faults: Iterable[str]) -> None:
    """Raise the faults, if there are any."""
    if distinct := list(dict.fromkeys(faults)):
        raise InputError(*distinct) from None


def _visible(text: str) -> str:
    """Control characters from a file are shown, not sent to the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in text)
