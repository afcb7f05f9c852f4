"""Lay out nested settings as TOML that a person can read, and tidy the tables."""

import re
import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd

from baranov.io.formats.imported import toml
from baranov.io.formats.ss3.translate.context import Table

WIDTH = 120
INLINE_KEYS = {"dist", "log_ratio", "logit", "program"}  # A table with one of these is written on one line.
COLUMNS = (
    "fleet", "covariate", "quantity", "parameter", "label", "year", "sample", "month", "part", "ageing", "shortest",
    "longest", "sample_size", "measure", "sex", "length", "age", "value",
)  # fmt: skip
DEFAULTS = {"sample": 1, "part": "all"}


def lay_out(settings: Table, comments: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """The top-level lines and the sections. A comment is written once, above the first key or section of its name."""
    writer = _Writer(dict(comments))
    settings = _without_none(settings)
    return writer.keys(settings), writer.sections(settings, [])


class _Writer:
    def __init__(self, comments: dict[str, str]) -> None:
        self.comments = comments

    def keys(self, table: Table) -> list[str]:
        lines = []
        for key, value in table.items():
            if not _is_section(value):
                lines += [*self._comment(key), *_assignment(key, value)]
        return lines

    def sections(self, table: Table, path: list[str]) -> list[str]:
        lines = []
        for key, value in table.items():
            if not _is_section(value):
                continue
            inner = [*path, key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml(key)]
            if not all(map(_is_section, value.values())) or not value:
                lines += ["", *self._comment(f"[{key}]"), f"[{'.'.join(inner)}]", *self.keys(value)]
            lines += self.sections(value, inner)
        return lines

    def _comment(self, name: str) -> list[str]:
        return [f"# {line}" for line in textwrap.wrap(self.comments.pop(name, ""), WIDTH - 2)]


def _is_section(value: Any) -> bool:
    return isinstance(value, dict) and not INLINE_KEYS & value.keys()


def _assignment(key: str, value: Any) -> list[str]:
    if len(line := f"{key} = {toml(value)}") <= WIDTH or not isinstance(value, list):
        return [line]
    items = [f"{toml(item)}," for item in value]
    if all(isinstance(item, int | float) for item in value):
        items = textwrap.wrap(" ".join(items), WIDTH - 2, break_on_hyphens=False)
    return [f"{key} = [", *(f"  {item}" for item in items), "]"]


def _without_none(value: Any) -> Any:
    """Whole numbers also lose their point."""
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_without_none(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e9 else value


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """The keys first, and no column that says nothing."""
    kept = [
        name
        for name in table
        if name == "value"
        or not (table[name].isna().all() or (name in DEFAULTS and (table[name] == DEFAULTS[name]).all()))
    ]
    ordered = [name for name in COLUMNS if name in kept] + [name for name in kept if name not in COLUMNS]
    return table[ordered].reset_index(drop=True)
