"""A run as the tables that other programs take."""

import numpy as np
import pandas as pd
import xarray as xr

from baranov.blocks.mortality import continuous_catch, pulse_catch
from baranov.errors import InputError, suggest
from baranov.spec import limits
from baranov.summary import estimates

ICES = {
    "Recruitment": "recruitment",
    "TBiomass": "biomass",
    "StockSize": "spawning_biomass",
    "FishingPressure": "fishing_mortality",
}
ANCHOR_DRAWS = 1000


def export(trace: xr.DataTree, name: str, draws: int | None = None) -> pd.DataFrame:
    makers = {"flr": _flr, "ices": _ices, "anchor": _anchor}
    if name not in makers:
        raise InputError(f"format '{name}' is unknown; {suggest(name, makers)}")
    if name != "ices" and "numbers" not in trace["posterior"].data_vars:
        raise InputError(f"the {name} table needs numbers at age, which this run does not have")
    if name == "flr" and "maturity" not in trace.children.get("constant_data", ()):
        raise InputError(
            "the flr table needs one maturity and one catch weight for each year and age, which this run does not "
            "have; its numbers and F at age are in summary.csv"
        )
    if name == "anchor" and "sex" in trace["posterior"]["numbers"].dims:
        raise InputError("the anchor table has no sexes, and this run has two; its numbers are in summary.csv")
    if draws is not None and not 1 <= draws <= limits.DRAWS:
        raise InputError(f"draws must be from 1 to {limits.DRAWS:,}, not {draws}")
    return makers[name](trace, draws)


def _some_draws(values: xr.Dataset, draws: int) -> xr.Dataset:
    pooled = values.stack(iter=("chain", "draw"), create_index=False).drop_vars(["chain", "draw"])
    chosen = np.unique(np.linspace(0, pooled.sizes["iter"] - 1, draws).astype(int))
    return pooled.isel(iter=chosen).assign_coords(iter=np.arange(1, len(chosen) + 1))


def _flr(trace: xr.DataTree, draws: int | None) -> pd.DataFrame:
    """FLStock's long table: the estimates, or some posterior draws as `iter`."""
    names = ["numbers", "fishing_mortality_at_age", "natural_mortality"]
    posterior, known = trace["posterior"].dataset[names], trace["constant_data"].dataset
    estimated = {"stock_weight", "catch_weight", "discarded_share", "discard_weight"} & set(trace["posterior"].dataset)
    known = known.assign({name: estimates(trace, name)["estimate"] for name in estimated})
    if draws:
        fitted = _some_draws(posterior, draws)
    else:
        fitted = xr.Dataset({name: estimates(trace, name)["estimate"] for name in names}).expand_dims(iter=[1])
    n, f, m = xr.broadcast(*(fitted[name] for name in names))
    continuous = posterior["numbers"].attrs["dynamics"] == "continuous"
    caught = continuous_catch(n, f, f + m) if continuous else pulse_catch(n, 1 - np.exp(-f), m)
    share, weight = known.get("discarded_share", 0 * known["catch_weight"]), known["catch_weight"]
    discard_weight = known.get("discard_weight", weight)
    landed_weight = ((weight - share * discard_weight) / (1 - share).where(share < 1)).fillna(weight)
    units = {
        "n": posterior["numbers"].attrs["units"],
        "wt": weight.attrs.get("units", ""),
        "": trace["posterior"]["biomass"].attrs["units"],
    }
    parts = {
        "stock": (n, known["stock_weight"]),
        "catch": (caught, weight),
        "landings": (caught * (1 - share), landed_weight),
        "discards": (caught * share, discard_weight),
    }
    slots: dict[str, tuple[xr.DataArray, str]] = {}
    for part, (number, each) in parts.items():
        total = (number * each).sum("age").expand_dims(age=["all"])
        slots |= {part: (total, units[""]), f"{part}.n": (number, units["n"]), f"{part}.wt": (each, units["wt"])}
    slots |= {"m": (m, "m"), "mat": (known["maturity"], ""), "harvest": (f, "f")}
    slots |= {"harvest.spwn": (known["f_before_spawning"], ""), "m.spwn": (known["m_before_spawning"], "")}
    frames = [
        values.broadcast_like(fitted["iter"])
        .transpose("iter", "year", "age")
        .to_dataframe("data")
        .reset_index()
        .assign(slot=slot, units=unit)
        for slot, (values, unit) in slots.items()
    ]
    table = pd.concat(frames, ignore_index=True).assign(unit="unique", season="all", area="unique")
    return table[["slot", "age", "year", "unit", "season", "area", "iter", "data", "units"]]


def _ices(trace: xr.DataTree, draws: int | None) -> pd.DataFrame:
    """The yearly table of the ICES Standard Graphs, with 95% intervals. Catches are the fitted ones."""
    held = trace["posterior"].data_vars
    table = pd.DataFrame({"Year": trace["posterior"]["year"].values})
    for column, name in (ICES | ({} if "spawning_biomass" in held else {"StockSize": "biomass"})).items():
        values = estimates(trace, name) if name in held else None
        for prefix, key in (("Low_", "q025"), ("", "estimate"), ("High_", "q975")):
            table[prefix + column] = np.nan if values is None else values[key].values
    table["Catches"] = estimates(trace, "catch")["estimate"].values
    discards = estimates(trace, "discards")["estimate"].values if "discards" in held else np.nan
    return table.assign(Landings=table["Catches"] - discards, Discards=discards)


def _anchor(trace: xr.DataTree, draws: int | None) -> pd.DataFrame:
    """Draws of the first year's numbers, to which an assessment of earlier years can be tied."""
    first = _some_draws(trace["posterior"].dataset[["numbers"]].isel(year=[0]), draws or ANCHOR_DRAWS)
    return first["numbers"].rename(iter="draw").to_dataframe("value", ["draw", "year", "age"]).reset_index()
