"""The templates of pages, and the short card that a notebook shows."""

import re
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

NUMBER = re.compile(r"|[-+<>]?[\d,.]+(e[-+]?\d+)?%?( to .*| \(best\))?|none|any")


def _column_kinds(table: pd.DataFrame) -> list[str]:
    """A class for each column: numbers (`n`) go to the right, and they and short text (`s`) never wrap."""
    columns = [[str(cell) for cell in cells] for _, cells in table.items()]
    return ["n" if all(map(NUMBER.fullmatch, x)) else "s" if max(map(len, x)) <= 24 else "" for x in columns]


templates = Environment(loader=PackageLoader("baranov.plotting"), autoescape=True, undefined=StrictUndefined)
templates.filters["column_kinds"] = _column_kinds


def card(title: str, warning: str, notes: list[str], **more: Any) -> str:
    parts: dict[str, Any] = {"held": None, "tables": {}, "folded": {}, "plots": [], "names": []} | more
    return templates.get_template("notebook.html").render(title=title, warning=warning, notes=notes, **parts)
