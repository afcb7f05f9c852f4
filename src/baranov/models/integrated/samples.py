"""The tables whose rows are samples: their checks, and their form among the labelled arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from baranov.errors import suggest
from baranov.models.integrated.schema import IntegratedSpec
from baranov.models.integrated.tables import PARTS, SEXES, TABLES
from baranov.spec.tables import Table, require_size

SAMPLED = ("index", "discards", "lengths", "ages", "mean_size", "size_at_age")
BINS = {"lengths": "length", "ages": "age"}
SAMPLE = ["fleet", "year", "sample"]
DEFAULTS = {"sample": 1, "sex": "both", "part": "all", "ageing": "", "period": "", "share": 1.0}


def words(table: Table, column: str, valid: Iterable[str]) -> Table:
    """The table with only these words in a column, in any letter case."""
    known = {str(word).casefold(): str(word) for word in valid}
    cells = table.frame[column].astype(str)
    strays = cells[~cells.str.casefold().isin(known)].drop_duplicates()
    table.refuse_cells(strays, column, lambda x: f"'{x[:80]}' is unknown; {suggest(x, filter(None, known.values()))}")
    return replace(table, frame=table.frame.assign(**{column: cells.str.casefold().map(known)}).dropna(subset=column))


def rows_of(data: xr.Dataset, table: str) -> pd.DataFrame:
    """A table's samples, with their labels. The index is each one's place in the arrays."""
    columns = [str(name) for name in data.data_vars if data[name].dims == (f"{table}_row",)]
    frame = pd.DataFrame({name.removeprefix(f"{table}_"): data[name].values for name in columns})
    return frame if columns else pd.DataFrame(columns=["fleet"])


def sampled_arrays(name: str, spec: IntegratedSpec, table: Table, ageings: Sequence[str]) -> xr.Dataset:
    """Each column `x` as `<name>_x` along `<name>_row`. A composition's values are `<name>` (row, sex, bin)."""
    table = _checked(name, spec, _filled(name, spec, table), ageings)
    arrays = {}
    if name in BINS:
        table, arrays[name] = _compositions(name, table, spec.length_bins if name == "lengths" else spec.age_bins)
    elif "period" in table.frame:
        _check_periods(table)
    columns = {f"{name}_{key}": (f"{name}_row", np.array(values.tolist())) for key, values in table.frame.items()}
    return xr.Dataset(columns | arrays)


def _filled(name: str, spec: IntegratedSpec, table: Table) -> Table:
    """With every column that the table may have."""
    layout = TABLES[name]
    frame = table.frame.reindex(columns=[*layout.keys, *layout.values])
    for column in set(DEFAULTS) & set(frame):
        frame[column] = frame[column].astype(object).where(frame[column].notna(), DEFAULTS[column])
    usual = {fleet: np.nan if own.month is None else own.month for fleet, own in spec.fleets.items()}
    frame["month"] = frame["month"].astype(float).fillna(frame["fleet"].map(usual).astype(float))
    return replace(table, frame=frame)


def _checked(name: str, spec: IntegratedSpec, table: Table, ageings: Sequence[str]) -> Table:
    sexes = SEXES if len(spec.sexes) == 2 else ("both",)
    choices = {"sex": sexes, "part": PARTS, "measure": ("length", "weight"), "ageing": ("", *ageings)}
    for column in (column for column in choices if column in table.frame):
        table = words(table, column, choices[column])
    frame, (first, last) = table.frame, spec.years

    def refuse(column: str, wrong: pd.Series, cause: str) -> None:
        table.refuse_cells(frame[column][wrong].drop_duplicates(), column, lambda x: f"{x} {cause}")

    def lacking(*keys: str) -> pd.Series:
        return frame["fleet"].isin([x for x, own in spec.fleets.items() if not all(getattr(own, key) for key in keys)])

    refuse("year", ~frame["year"].between(first, last), f"is outside the model ({first} to {last})")
    refuse("month", (frame["month"] < 1) | (frame["month"] >= 13), "is not from 1 to below 13")
    if name == "index":
        refuse("fleet", lacking("index"), "has no `index` in the assessment file")
    if name == "discards":
        refuse("fleet", lacking("catch", "discarding"), "needs `catch` and `discarding` in the assessment file")
    if "part" in frame:
        refuse("fleet", (frame["part"] == "discarded") & lacking("discarding"), "has no `discarding`, so no discards")
    if name == "size_at_age":
        refuse("age", ~frame["age"].isin(spec.age_bins), "is not among age_bins")
    ranged = frame[["shortest", "longest"]].notna().any(axis=1) if name == "ages" else None
    if spec.growth is None and (
        name in ("lengths", "mean_size", "size_at_age") or (ranged is not None and ranged.any())
    ):
        table.refuse([f"{table.source}: these data need `growth` in the assessment file"])
    elif ranged is not None and spec.growth:
        inside = length_ranges(frame, np.array(spec.growth.lengths))
        refuse(
            "shortest", ranged & ~inside.any(axis=1), "to `longest` holds the lower edge of none of the stock's bins"
        )
    return table


def length_ranges(rows: pd.DataFrame, edges: np.ndarray) -> np.ndarray:
    """(row, bin): the stock's bins of length that each sample of ages came from."""
    shortest, longest = (rows[key].to_numpy(float)[:, None] for key in ("shortest", "longest"))
    return ~(edges < shortest - 1e-6) & ~(edges > longest + 1e-6)


def _check_periods(table: Table) -> None:
    frame = table.frame
    table.refuse_cells(frame["sd"][frame["value"].notna() & frame["sd"].isna()], "sd", lambda _: "a value needs its SD")
    periods = frame[frame["period"] != ""]
    counts = periods.groupby(["fleet", "period"])["value"].transform("count")
    wrong = periods["period"][counts != 1].drop_duplicates()
    table.refuse_cells(wrong, "period", lambda x: f"exactly one row of '{x[:80]}' must have a value")


def _compositions(name: str, table: Table, bins: Sequence[float]) -> tuple[Table, xr.DataArray]:
    """A row for each sample, whose `sex` may be `apart`; and the values, NaN for the sexes that a sample lacks."""
    key = BINS[name]
    frame = table.frame.dropna(subset="value")
    place = pd.Index(np.round(np.array(bins, float), 6)).get_indexer(frame[key].astype(float).round(6))
    table.refuse_cells(frame[key][place < 0].drop_duplicates(), key, lambda x: f"{x:g} is not among {key}_bins")
    frame, place = frame[place >= 0], place[place >= 0]
    samples = frame.groupby(SAMPLE)
    require_size(table.source, {"samples": samples.ngroups, "bins": len(bins)})
    labels = [column for column in frame if column not in (*SAMPLE, "sex", key, "value")]
    for column in labels:
        mixed = samples[column].transform("nunique", dropna=False) > 1
        cause = "differs within one sample; give separate samples their own numbers in a column `sample`"
        table.refuse_cells(frame[mixed].drop_duplicates(SAMPLE)[column], column, lambda _, cause=cause: cause)  # type: ignore[misc]

    row, sex = samples.ngroup().to_numpy(), pd.Index(SEXES).get_indexer(frame["sex"])
    values = np.full((samples.ngroups, len(SEXES), len(bins)), np.nan)
    values[row, sex] = 0.0
    values[row, sex, place] = frame["value"]
    first = frame.iloc[np.unique(row, return_index=True)[1]][[*SAMPLE, "sex", *labels]]
    held = ~np.isnan(values).all(axis=2)
    wrong = first["sex"][held[:, 2] & held[:, :2].any(axis=1)]
    table.refuse_cells(wrong, "sex", lambda _: "this sample has rows of both sexes together, and of one apart")
    table.refuse_cells(first["year"][np.nansum(values, axis=(1, 2)) == 0], "value", lambda _: "this sample has no fish")
    first = first.assign(sex=first["sex"].where(held.sum(axis=1) == 1, "apart"))
    coords = {"sample_sex": list(SEXES), f"{key}_bin": list(bins)}
    return replace(table, frame=first), xr.DataArray(values, coords, (f"{name}_row", *coords))
