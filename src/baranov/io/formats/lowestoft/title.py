"""The stock's name, where the titles of its files give it."""

import re
from pathlib import Path

from baranov.errors import InputError
from baranov.io.files import File

LONGEST_TITLE = 300
_CONTENTS = re.compile(r"[;:]|\b(total|mean|catch|landings?|stock|weights?|numbers?|canum|weca|west)\b", re.IGNORECASE)


def stock_name(roles: dict[str, list[Path]]) -> str:
    """The words that the titles of the catch and of its weights both have before they say what they hold, if any."""
    names = {_before_contents(path) for role in ("catch", "catch_weight") for path in roles.get(role, [None])}
    return names.pop() if len(names) == 1 else ""


def _before_contents(path: Path | None) -> str:
    if path is None:
        return ""
    try:
        title = File.read(path).text().partition("\n")[0][:LONGEST_TITLE]
    except InputError:  # The reader reports what is wrong with a file.
        return ""
    name, *rest = _CONTENTS.split(title, maxsplit=1)
    return " ".join(name.split()).strip("\"'#-, ") if rest else ""
