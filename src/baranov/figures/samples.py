"""Observations whose rows are samples, each with its own year and perhaps month, sex and range of lengths."""

import numpy as np
import pandas as pd
import xarray as xr

from baranov.plotting.charts import words


def of_kind(trace: xr.DataTree, *kinds: str) -> list[str]:
    """The sources of these kinds, or of any. Those with a weight of 0 are among them."""
    if "samples" not in trace.children or "fits" not in trace.children:
        return []
    observed = trace["observed_data"].dataset
    return [str(name) for name, x in observed.items() if "kind" in x.attrs and (not kinds or x.attrs["kind"] in kinds)]


def attributes(trace: xr.DataTree, name: str) -> dict:
    return trace["observed_data"].variables[name].attrs


def cells(trace: xr.DataTree, name: str) -> pd.DataFrame:
    """A row for each value: the `row` of its sample, its labels and `time`, and `observed` beside the fit.

    A bin that is pooled into another has no row. A value that was not fitted has no `residual`.
    """
    held, fits = trace["samples"].variables, trace["fits"].variables
    values, prefix = held[f"{name}_values"], f"{name}_label_"
    columns = {"row": xr.Variable(values.dims[:1], np.arange(values.shape[0]))}
    columns |= {str(key).removeprefix(prefix): x for key, x in held.items() if str(key).startswith(prefix)}
    table = pd.DataFrame({key: x.set_dims(values.sizes).values.ravel() for key, x in columns.items()})
    observed = values.values / np.nansum(values.values, axis=1, keepdims=True) if values.ndim == 2 else values.values
    low, middle, high = (x.ravel() for x in fits[f"{name}_expected"].values)
    table = table.assign(observed=observed.ravel(), estimate=middle, q025=low, q975=high)
    table["residual"] = fits[f"{name}_residual"].values[1].ravel()
    table["time"] = (
        table["year"] + (table["month"].fillna(7) - 7) / 12 * _several_a_year(table)
        if "month" in table
        else table["year"]
    )
    return table.dropna(subset=["observed", "estimate"]).reset_index(drop=True)


def _several_a_year(table: pd.DataFrame) -> bool:
    return bool(table.groupby("year")["month"].nunique(dropna=False).max() > 1)


def title(trace: xr.DataTree, name: str) -> str:
    """A source's name as a heading. It begins with its fleet's, as that is written."""
    about = attributes(trace, name)
    rest = words(name.removeprefix(f"{about['fleet']}_")).lower().replace(" by sex", ", by sex")
    for sex in ("female", "male"):
        rest = f"{rest.removesuffix(f' {sex}')}, {sex}s" if rest.endswith(f" {sex}") else rest
    return f"{about['fleet']}: {rest}" + " (not fitted)" * (not about["fitted"])


def weighting(trace: xr.DataTree, name: str) -> str:
    """For a caption."""
    weight = attributes(trace, name).get("weight", 1)
    if weight == 0:
        return " These data have a weight of 0: the model predicts them, and is not fitted to them."
    return f" The likelihood has a weight of {weight:g}, which residuals leave out." * bool(weight != 1)


def means(table: pd.DataFrame, x: pd.Series, by: list[str]) -> pd.DataFrame:
    """For groups of samples, the `observed` and fitted (`estimate`) mean of x, and the SD of that mean.

    Samples count by their sizes. The SD is a multinomial's, from the fitted spread of x.
    """

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(table["row"]).sum()

    fitted = table["estimate"] / table.groupby("row")["estimate"].transform("sum")
    each = table.groupby("row")[[*by, "sample_size"]].first()
    size, mean = each["sample_size"], total(fitted * x)
    sums = {"observed": total(table["observed"] * x), "estimate": mean, "variance": total(fitted * x**2) - mean**2}
    groups = each.assign(**{key: size * values for key, values in sums.items()}).groupby(by).sum()
    fish = groups["sample_size"]
    found = groups[["observed", "estimate"]].div(fish, axis=0)
    return found.assign(sd=np.sqrt(groups["variance"].clip(lower=0)) / fish, sample_size=fish).reset_index()
