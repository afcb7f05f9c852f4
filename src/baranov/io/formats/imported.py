"""The result of an import, and how it is written."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.assessment_file import FILE_NAME
from baranov.io.formats.ledger import Ledger
from baranov.io.tables.reader import to_csv
from baranov.spec.suspects import name_cells, unweighed_rows

UNSETTLED_SHOWN = 20


@dataclass
class Imported:
    """`settings` are top-level lines of TOML, and `sections` the lines below the list of tables."""

    name: str
    model: str
    settings: list[str] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    unused_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    ledger: Ledger = field(default_factory=Ledger)

    def add(self, table: str, rows: pd.DataFrame) -> None:
        self.tables[table] = pd.concat([self.tables[table], rows]) if table in self.tables else rows

    def fill_unweighed(self) -> None:
        """Take a weight of 0 as missing, where its age has a weight in other years."""
        for name in [name for name in self.tables if name.endswith("_weight") and "year" in self.tables[name]]:
            table = self.tables[name].reset_index(drop=True)
            if (missing := unweighed_rows(table)).any():
                series = [table[key] for key in ("fleet", "age") if key in table]
                earlier = table["value"].mask(missing).groupby(series, dropna=False).ffill()
                self.tables[name] = table.assign(value=earlier.groupby(series, dropna=False).bfill())
                self.assumed.append(
                    f"a {name.replace('_', ' ')} of 0 means that no fish were weighed, and the last weight of "
                    f"that age stands in for it: {name_cells(table[missing])}."
                )

    def account(self) -> list[str]:
        """What was assumed, and what was not carried over."""
        unsettled = self.ledger.unsettled()
        left_out = [*self.left_out, *(f"{text}." for text in unsettled[:UNSETTLED_SHOWN])]
        if len(unsettled) > UNSETTLED_SHOWN:
            left_out.append(f"{len(unsettled) - UNSETTLED_SHOWN:,} more such values.")
        return [*(f"Assumed: {text}" for text in self.assumed), *(f"Left out: {text}" for text in left_out)]

    def files(self) -> dict[str, bytes]:
        comments = (
            line for text in self.account() for line in textwrap.wrap(_printable(text), 116, subsequent_indent="  ")
        )
        lines = [
            *(f"# {line}" for line in comments),
            "format = 1",
            f"name = {toml(self.name)}",
            f"model = {toml(self.model)}",
            *self.settings,
            "\n[data]",
            *(f'{name} = "{name}.csv"' for name in self.tables),
            *self.sections,
        ]
        tables = {
            f"{name}.csv": to_csv(rows, digits=15).encode() for name, rows in (self.tables | self.unused_tables).items()
        }
        return {FILE_NAME: "\n".join([*lines, ""]).encode(), **tables}


def state_space_production(result: Imported, unfished: bool = True) -> None:
    """The settings for catches and indices that come without a production model of their own."""
    result.settings.append('shape = "schaefer"                # or fox, or pella-tomlinson with an exponent')
    if not unfished:
        prior = {
            "dist": "LogNormal",
            "median": 0.6,
            "sigma": 0.4,
            "source": "The stock was fished before the first year.",
        }
        result.settings.append(f"initial_depletion = {toml(prior)}")
    result.sections += ["\n[process_error]                   # delete this table for exact dynamics"]
    result.assumed += [
        "a Schaefer model in annual steps, with process error.",
        f"the default priors, with the stock {'near' if unfished else 'below'} its unfished size at first. They may "
        "decide the result: read them with `baranov check`, and replace them with what is known of this stock.",
    ]


def toml(value: Any) -> str:
    """A value as inline TOML."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }" if value else "{}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    if isinstance(value, float):
        return repr(float(f"{value:.10g}"))
    return json.dumps(_printable(value) if isinstance(value, str) else value, ensure_ascii=False)


def fleet_section(name: str, **settings: Any) -> list[str]:
    key = name if name.isascii() else toml(name)
    return [f"\n[fleets.{key}]", *(f"{key} = {toml(value)}" for key, value in settings.items() if value is not None)]


def fleet_name(title: str, taken: Iterable[str], fallback: str) -> str:
    """A name made of letters, digits, - and _, that no other fleet has."""
    base = re.sub(r"[^\w-]+", "_", title).strip("_-")[:60] or fallback
    used, name, count = {other.casefold() for other in taken}, base, 1
    while name.casefold() in used:
        name = f"{base}_{(count := count + 1)}"
    return name


def long_form(values: np.ndarray, years: Iterable[int], ages: Iterable[int], **labels: Any) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([list(years), list(ages)], names=["year", "age"])
    return index.to_frame(index=False).assign(**labels, value=np.broadcast_to(values, index.levshape).ravel())


def only_one(paths: list[Path], what: str) -> Path:
    if len(paths) > 1:
        raise InputError(f"{paths[1]}: give one {what} at a time")
    return paths[0]


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
