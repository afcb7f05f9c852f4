"""Our graph's answer, run as the source program runs its own, and how close the two must be."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

OBJECTIVE, BIOMASS = "objective", "spawning_biomass"
COLUMNS = ["quantity", "year", "ours", "source", "gap", "agrees"]


@dataclass(frozen=True)
class Reproduction:
    """What one program's module gives. The `objective` and its `terms` are in that program's convention."""

    method: str
    """How the graph was run, as in "at its estimates"."""
    spawning_biomass: pd.Series
    """By year, in the source's units."""
    objective: float | None = None
    terms: dict[str, float] = field(default_factory=dict)
    objective_tolerance: float = 0.01
    biomass_tolerance: float = 0.01
    """Relative."""
    source_digits: int = 17
    """The significant digits to which the source prints its terms. Their rounding is allowed for."""
    notes: tuple[str, ...] = ()
    converged: bool = True
    other_series: dict[str, tuple[pd.Series, float]] = field(default_factory=dict)
    """Further results by year, held to the tolerance of biomass. Each comes with the source's error of rounding."""


@dataclass(frozen=True)
class Verification:
    """Our answer beside the source program's.

    `table` has `quantity, year, ours, source, gap, agrees`. The gap is a difference for the objective and its terms,
    and is relative for spawning biomass. Where the source's value is unknown, the last three are empty.
    """

    program: str
    table: pd.DataFrame
    _found: Reproduction

    @classmethod
    def of(cls, program: str, found: Reproduction, results: pd.DataFrame) -> "Verification":
        dated = results["year"].notna()
        totals = results[~dated].set_index("quantity")["value"].to_dict()
        biomass = results[dated & (results["quantity"] == BIOMASS)].set_index("year")["value"].to_dict()
        rows = []
        for name, ours in (found.terms | ({} if found.objective is None else {OBJECTIVE: found.objective})).items():
            theirs = totals.get(name, np.nan)
            rounded = float(f"{ours:.{found.source_digits}g}") == theirs
            rows.append((name, None, ours, theirs, ours - theirs, np.inf if rounded else found.objective_tolerance))
        for year, ours in found.spawning_biomass.items():
            theirs = biomass.get(year, np.nan)
            gap = 0.0 if ours == theirs else ours / theirs - 1 if theirs else np.inf
            rows.append((BIOMASS, year, ours, theirs, gap, found.biomass_tolerance))
        for name, (series, rounding) in found.other_series.items():
            stated = results[dated & (results["quantity"] == name) & (results["value"] > 0)]
            for year, theirs in stated.set_index("year")["value"].reindex(series.index).dropna().items():
                ours, allowed = series[year], found.biomass_tolerance + rounding / theirs
                rows.append((name, year, ours, theirs, ours / theirs - 1, allowed))
        table = pd.DataFrame(rows, columns=COLUMNS).astype({"year": "Int64"})
        within = (table["gap"].abs() <= table["agrees"]).astype("boolean")
        return cls(program, table.assign(agrees=within.mask(table["source"].isna())), found)

    @property
    def agrees(self) -> bool | None:
        """Whether all that both give is within tolerance, or None if the import found no results to compare with."""
        compared = self.table["agrees"].dropna()
        return self._found.converged and bool(compared.all()) if len(compared) or not self._found.converged else None

    def as_dict(self) -> dict[str, Any]:
        """What `baranov verify --json` prints."""
        found, table = self._found, self.table.astype(object).replace([np.inf, -np.inf], np.nan)
        return {
            "program": self.program,
            "method": found.method,
            "agrees": self.agrees,
            OBJECTIVE: _finite(found.objective),
            "terms": {name: _finite(value) for name, value in found.terms.items()},
            BIOMASS: {str(year): _finite(value) for year, value in found.spawning_biomass.items()},
            **{name: {str(k): _finite(x) for k, x in own.items()} for name, (own, _) in found.other_series.items()},
            "comparison": table.where(table.notna(), None).to_dict("records"),
            "notes": list(found.notes),
        }

    def verdict(self) -> str:
        if not self._found.converged:
            return f"NOT CONVERGED: {self.program}'s estimator found no optimum on our graph."
        if self.agrees is None:
            return f"NOT COMPARED: the import found none of {self.program}'s results."
        parts = []
        of_biomass = self.table["quantity"] == BIOMASS
        for what, rows, form, limit in (
            ("the objective", self.table[self.table["year"].isna()], ".2g", self._found.objective_tolerance),
            ("spawning biomass", self.table[of_biomass], ".3%", self._found.biomass_tolerance),
            *(
                (
                    name.replace("_", " "),
                    self.table[self.table["quantity"] == name],
                    ".3%",
                    self._found.biomass_tolerance,
                )
                for name in self._found.other_series
            ),
        ):
            if rows["source"].notna().any():
                worst = rows.loc[rows["source"].notna(), "gap"].abs().max(skipna=False)
                parts.append(f"{worst:{form}} in {what} (allowed: {limit:{form}})")
        if self.agrees and (self.table["gap"][~of_biomass].abs() > self._found.objective_tolerance).any():
            parts[0] += ", in a term that agrees to every digit printed"
        opening = "Agrees" if self.agrees else "DOES NOT AGREE"
        return f"{opening} with {self.program}. The largest gap is {', and '.join(parts)}."

    def __str__(self) -> str:
        shown = self.table.astype({"year": object}).fillna({"year": ""}).rename(columns={"source": self.program})
        shown["agrees"] = [{True: "", False: "differs"}.get(x, "") for x in self.table["agrees"].astype(object)]
        forms = {"ours": "{:.7g}".format, self.program: "{:.7g}".format, "gap": "{:.1e}".format}
        text = shown.rename(columns={"agrees": ""}).to_string(index=False, na_rep="", formatters=forms)  # type: ignore[arg-type]
        return "\n".join([f"Our graph, {self._found.method}", text, *self._found.notes, self.verdict()])


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None
