"""What Stock Synthesis reported, in ss_summary.sso or Report.sso."""

import re
from dataclasses import dataclass

import numpy as np

from baranov.io.formats.ledger import Field
from baranov.io.formats.ss3.stream import Stream
from baranov.io.formats.streams import to_number

# Where each part starts, in the summary and in the report.
HEADINGS = {
    "#_LIKELIHOOD": "terms",
    "#_PARAMETERS": "parameters",
    "#_Derived_Quantities": "derived",
    "#_Extra_stdev": "",
    "LIKELIHOOD": "terms",
    "PARAMETERS": "numbered parameters",
    "DERIVED_QUANTITIES": "derived",
}
REPORT_ENDS = ("Fleet:", "Number_of_", "MGparm_By_Year", "Input_Variance")


@dataclass(frozen=True)
class Results:
    """By lower-case label, the terms of the objective, and each derived quantity with its SD. `version` is the third
    part of the program's, where it is given. Only a report has the `catches` that were fitted, by (fleet, year)."""

    version: int | None
    terms: dict[str, Field]
    derived: dict[str, Field]
    parameters: Field
    catches: dict[tuple[int, int], Field]


def read_results(t: Stream) -> Results:
    terms: dict[str, Field] = {}
    derived: dict[str, Field] = {}
    parameters: list[tuple[float, int, int]] = []
    part = ""
    for line, text in enumerate(t.lines, start=1):
        t.line = line
        label, *words = text.split(maxsplit=4) or [""]
        if label in HEADINGS:
            part = HEADINGS[label]
        elif label.startswith(REPORT_ENDS):
            part = ""
        elif not part or label.startswith("#") or not words:
            continue
        elif part.endswith("parameters"):
            place = 2 if part == "numbered parameters" else 1
            if len(words) >= place and (value := to_number(words[place - 1])) is not None:
                parameters.append((value, t.line, place))
        elif _finite(words[0]):
            numbers = words[:2] if part == "derived" and len(words) > 1 and _finite(words[1]) else words[:1]
            found = terms if part == "terms" else derived
            found[label.lower().replace("spb_", "ssb_")] = _enter(t, label, [float(to_number(w) or 0) for w in numbers])
    terms = {"total" if label == "total_logl" else label: field for label, field in terms.items()}
    years = [label.removeprefix("ssb_") for label in derived if re.fullmatch(r"ssb_\d+", label)]
    if "total" not in terms or not years or any(len(derived.get(f"recr_{year}", ())) < 2 for year in years):
        t.line = len(t.lines) - (not t.lines[-1])
        t.fail("the file ends before its likelihoods, spawning biomass and recruits are complete; replace or remove it")
    values = t.ledger.enter(
        "the reported parameters", t.name, [row[0] for row in parameters], lambda i: parameters[i][1:]
    )
    values.dismiss("the .par file has them")  # If it does not, they are carried.
    version = re.match(r"#V3\.30\.(\d+)", t.lines[0])
    return Results(int(version[1]) if version else None, terms, derived, values, _catches(t))


def _catches(t: Stream) -> dict[tuple[int, int], Field]:
    start = next((i for i, line in enumerate(t.lines) if re.fullmatch(r"CATCH( report:\d+)?\s*", line)), None)
    header = [] if start is None else " ".join(t.lines[start + 1 : start + 2]).split()
    if start is None or not {"Fleet", "Yr", "Obs"} <= set(header):
        return {}
    places, catches = [header.index(name) for name in ("Fleet", "Yr", "Obs")], {}
    for line, text in enumerate(t.lines[start + 2 :], start=start + 3):
        if len(words := text.split()) <= max(places):
            break
        fleet, year, catch = (words[place] for place in places)
        if fleet.isdecimal() and year.isdecimal() and _finite(catch):
            t.line = line
            catches[int(fleet), int(year)] = _enter(t, "catch", [to_number(catch) or 0.0], places[-1])[0]
    return catches


def _finite(word: str) -> bool:
    value = to_number(word)
    return value is not None and bool(np.isfinite(value))


def _enter(t: Stream, label: str, values: list[float], place: int = 1) -> Field:
    line = t.line
    field = t.ledger.enter(f"the reported {label}", t.name, values, lambda i: (line, place + i))
    field.dismiss("it is a result that is not compared")  # Those that are compared are carried.
    return field
