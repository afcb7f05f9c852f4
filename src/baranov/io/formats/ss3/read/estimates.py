"""Stock Synthesis's estimates, from its .par file or else from its report."""

import re
from dataclasses import dataclass, replace

import numpy as np

from baranov.errors import InputError
from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.read.control import Control
from baranov.io.formats.ss3.read.data import Data
from baranov.io.formats.ss3.stream import Stream, fail_at
from baranov.io.formats.streams import to_number

LABEL = re.compile(r"#\s*([A-Za-z_0-9]+)(\[\d+\])?:\s*$")
SAME_AS = {"recdev1": "recdev", "recdev2": "recdev", "fcastrecruitments": "late"}
MEANINGS = {
    "mgparm": "biological parameters",
    "srparm": "recruitment parameters",
    "recdevearly": "early recruitment deviations",
    "recdev": "main recruitment deviations",
    "initf": "initial F",
    "frate": "F as parameters",
    "qparm": "catchability parameters",
    "selparm": "selectivity parameters",
    "parmdev": "deviations of parameters",
}
BEFORE_LATE = 4  # The groups that come before the late deviations, whose number depends on the forecast.
CHECKSUM = 999


@dataclass(frozen=True)
class Estimates:
    """The estimates that have no line in the control file: recruitment deviations by year, and F by (fleet, year).

    `objective` is from the first line of the .par file, which gives it more digits than the reports do.
    """

    recruitment: dict[int, Field]
    f: dict[tuple[int, int], Field]
    objective: float | None = None


def read_par(t: Stream, data: Data, control: Control, forecast_years: int | None) -> Estimates:
    """Give each parameter its estimate. The labels are comments, and are used where they are present."""
    if t.remaining < 2:
        t.line = len(t.lines) - (not t.lines[-1])
        t.fail("the file ends before its estimates")
    values = t.field("the estimates", t.remaining)
    values.dismiss("it is no parameter of the fit")  # Those that are, are carried.
    labels = np.array([""] * (len(t.lines) + 1), dtype=object)
    for line, text in enumerate(t.lines, start=1):
        match = LABEL.match(text.strip())
        name = match[1].replace("_", "").lower() if match else labels[line - 1]
        labels[line] = SAME_AS.get(name, name)
    own = labels[[values.entry.locate(i)[0] for i in range(len(values))]]
    if values.values[-1] != CHECKSUM and (t.lines[-1].strip() or not own.any()):  # The first versions have none.
        fail_at(values[-1], "the file does not end with 999, so it may have been cut short")
    if not own.any():
        return from_sequence(values[1:-1], data, control, forecast_years)
    estimates = _assign({name: values[own == name] for name in (*MEANINGS, "late")}, values, data, control)
    header = re.search(r"Objective function value = (\S+)", t.lines[0])
    return replace(estimates, objective=to_number(header[1]) if header else None)


def from_sequence(values: Field, data: Data, control: Control, forecast_years: int | None) -> Estimates:
    """The same, from values in the order of the .par file."""
    counts = list(_counts(data, control).items())
    late = len(values) - sum(count for _, count in counts)
    if late < 0:
        _mismatch(values, f"there are {len(values)} estimates, and the control file has at least {len(values) - late}")
    if forecast_years and (main := control.recruitment.main_years):
        expected = data.last_year + forecast_years - main[-1]
        if late not in (expected, expected + forecast_years):  # Errors in the forecast's catches may follow.
            _mismatch(values, f"there are {len(values)} estimates, and the model has {len(values) - late + expected}")
    counts.insert(BEFORE_LATE, ("late", late))
    ends = np.cumsum([count for _, count in counts])
    groups = {name: values[end - count : end] for (name, count), end in zip(counts, ends, strict=True)}
    return _assign(groups, values, data, control)


def _f_cells(data: Data, control: Control) -> list[tuple[int, int]]:
    """Where some F are parameters, every fleet has one for each year with a catch."""
    cells = []
    for fleet in data.fleets if control.fishing.starts else ():
        year, value = fleet.catch.year.values.astype(int), fleet.catch.value.values
        fished = (value > 0) & (year >= data.first_year) & (year <= data.last_year) & (fleet.kind <= 2)
        cells += [(fleet.number, int(each)) for each in np.unique(year[fished])]
    return cells


def _counts(data: Data, control: Control) -> dict[str, int]:
    surfaces = sum(len(surface.years) * len(surface.ages) for surface in control.gear.surfaces)
    return {
        "mgparm": len(control.biology.lines),
        "srparm": len(control.recruitment.lines),
        "recdevearly": len(control.recruitment.early_years),
        "recdev": len(control.recruitment.main_years),
        "initf": len(control.fishing.initial),
        "frate": len(_f_cells(data, control)),
        "qparm": len(control.catchability_lines),
        "selparm": len(control.gear.lines),
        "parmdev": sum(len(line.dev_years) for line in control.lines) + surfaces,
    }


def _assign(groups: dict[str, Field], values: Field, data: Data, control: Control) -> Estimates:
    for name, count in _counts(data, control).items():
        if len(found := groups[name]) != count:
            _mismatch(found or values, f"there are {len(found)} {MEANINGS[name]}, and the control file has {count}")
    estimates = [value for name in ("mgparm", "srparm", "initf", "qparm", "selparm") for value in groups[name]]
    for line, estimate in zip(control.lines, estimates, strict=True):
        line.estimate = estimate
    rest = groups["parmdev"]
    for line in control.lines:
        line.dev_estimates, rest = rest[: len(line.dev_years)], rest[len(line.dev_years) :]
    for surface in control.gear.surfaces:
        count = len(surface.years) * len(surface.ages)
        surface.estimates, rest = rest[:count], rest[count:]
    early, main = control.recruitment.early_years, control.recruitment.main_years
    late = range(main.stop, data.last_year + 2) if main else range(0)
    recruitment = dict(
        zip([*early, *main, *late], [*groups["recdevearly"], *groups["recdev"], *groups["late"]], strict=False)
    )
    return Estimates(recruitment, dict(zip(_f_cells(data, control), groups["frate"], strict=True)))


def _mismatch(values: Field, cause: str) -> None:
    cause += "; the file is cut short, or is from another run"
    if not len(values):
        raise InputError(f"{values.entry.source}: {cause}")
    fail_at(values[-1], cause)
