"""Write simulated compositions into a table whose rows are the bins of samples."""

import pandas as pd
import xarray as xr

from baranov.spec.tables import Table

BINS = ("sex", "length", "age")


def with_samples(table: Table, shares: xr.DataArray) -> Table:
    """The table with these samples (sample, bin) in place of its own. Each keeps its total, and its other columns.

    Bins without fish get no rows.
    """
    frame, across = table.frame, shares.dims[1]
    keys = [key for key in table.keys if key not in BINS]
    bins = [key for key in BINS if key in shares.coords and shares[key].dims == (across,)]
    new = shares.to_dataframe("share").reset_index().assign(fleet=shares.attrs["fleet"])
    new = new.loc[new["share"] > 0, [*keys, *bins, "share"]]

    replaced = pd.MultiIndex.from_frame(frame[keys]).isin(pd.MultiIndex.from_frame(new[keys]))
    old = frame[replaced].dropna(subset="value")
    each = old.assign(value=old.groupby(keys)["value"].transform("sum")).drop_duplicates(keys).drop(columns=bins)
    new = new.merge(each, on=keys)
    new = new.assign(value=new["value"] * new["share"])[frame.columns]
    return Table(
        table.source, pd.concat([frame[~replaced], new]).sort_values(keys, kind="stable", ignore_index=True), table.keys
    )
