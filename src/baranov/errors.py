"""The errors that a user can act on."""

from collections.abc import Iterable
from difflib import get_close_matches

MAX_FAULTS_SHOWN = 30


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause, one fault a line."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        hidden = len(self.faults) - MAX_FAULTS_SHOWN
        more = [f"... and {hidden} more"] if hidden > 0 else []
        return "\n".join([*self.faults[:MAX_FAULTS_SHOWN], *more])


class InputWarning(UserWarning):
    """Input that is legal but suspect."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A hint that names the nearest valid choice, or all of them if none is near."""
    valid = sorted(choices)
    nearest = get_close_matches(word, valid, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(valid)}"
