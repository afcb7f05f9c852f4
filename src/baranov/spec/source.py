"""What an imported assessment keeps of the program that it came from, for `baranov verify` and the report."""

from typing import Any

import xarray as xr
from pydantic import Field

from baranov.blocks.settings import Settings
from baranov.spec.tables import TEXT, Column, Layout, Table

RESULTS, ESTIMATES = "source_results", "source_estimates"

SOURCE_TABLES = {
    RESULTS: Layout(
        {},
        {
            "quantity": TEXT,
            "year": Column("whole", required=False),
            "value": Column("number"),
            "sd": Column(required=False),
        },
        required=False,
        meaning="The source program's `objective`, its terms by name, and by year its `spawning_biomass` and more.",
    ),
    ESTIMATES: Layout(
        {},
        {"parameter": TEXT, "label": Column("text", required=False), "value": Column("number", blank=False)},
        required=False,
        meaning="The source program's estimates, under the names that `baranov check` prints. Only `verify` reads it.",
    ),
}


class Source(Settings):
    """The program that the assessment was imported from. Nothing here changes a fit."""

    program: str = Field(description="Its name.")
    conventions: dict[str, Any] = Field({}, description="How it states its objective, where it differs from ours.")


def source_series(results: Table, source: Source | None) -> xr.Dataset:
    """The results by year, as a run keeps them: the `value` and `sd` of each quantity."""
    rows = results.frame.reindex(columns=["quantity", "year", "value", "sd"]).dropna(subset=["year", "value"])
    rows = rows.astype({"year": int, "sd": float}).drop_duplicates(["quantity", "year"], keep="last")
    series = xr.Dataset.from_dataframe(rows.set_index(["quantity", "year"]))
    return series.assign_attrs(program=source.program if source else "The source")
