"""What MULTIFAN-CL found, for `baranov verify` and the report."""

from pathlib import Path

import numpy as np
import pandas as pd

from baranov.errors import InputError
from baranov.io.files import File
from baranov.io.formats.imported import Imported
from baranov.io.formats.mfcl.frq import Frq
from baranov.io.formats.mfcl.par import Par
from baranov.io.formats.mfcl.par_stock import Estimates
from baranov.io.formats.streams import Tokens, to_number
from baranov.spec.source import ESTIMATES, RESULTS

# By their headings in the report, with the factor to our units. Each has a row a season and a column a region.
SERIES = {
    "adult biomass": ("spawning_biomass", 1.0),
    "total biomass": ("biomass", 1.0),
    "adult biomass in absence of fishing": ("spawning_biomass_without_fishing", 1.0),
    "recruitment": ("recruitment", 0.001),
}


def source_tables(result: Imported, frq: Frq, par: Par, estimates: Estimates, report: Path | None) -> None:
    result.settings.append('source = { program = "MULTIFAN-CL" }')
    rows = [
        (name, ", ".join(map(str, label)) if isinstance(label, tuple) else str(label), value)
        for name, values in estimates.items()
        for label, value in (values if isinstance(values, dict) else {"": values}).items()
    ]
    if rows:
        result.add(ESTIMATES, pd.DataFrame(rows, columns=["parameter", "label", "value"]))
    if (objective := par.optional("objective function value", 1)) is not None:
        result.add(RESULTS, pd.DataFrame({"quantity": "objective", "year": pd.NA, "value": objective.carry()}))
    if report:
        _series(result, report, frq)


def _series(result: Imported, path: Path, frq: Frq) -> None:
    """The first season of each year. Later rows than the data's are a projection."""
    lines, years = Tokens(File.read(path)).lines, frq.years(result)
    headings = {" ".join(line.lower().split()): i for i, line in reversed(list(enumerate(lines))) if "#" in line}
    if "# adult biomass" not in headings:
        raise InputError(f"{path}: there is no '# Adult biomass', so this is not MULTIFAN-CL's plot report")
    for heading, (name, factor) in SERIES.items():
        if f"# {heading}" not in headings or (name == "recruitment" and frq.per_year > 1):
            continue
        first, totals = headings[f"# {heading}"] + 1, []
        for i in first + frq.per_year * np.arange(len(years)):
            row = [to_number(word) for word in (lines[i] if i < len(lines) else "").split()]
            if len(row) != frq.regions or None in row:
                raise InputError(f"{path}, line {i + 1}: {heading} needs a row a season, of {frq.regions} numbers")
            totals.append(factor * np.sum(np.array(row)))
        result.add(RESULTS, pd.DataFrame({"quantity": name, "year": years, "value": totals}))
