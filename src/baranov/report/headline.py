"""The report's first screen: where the stock stands, and what each catch would risk."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from baranov.figures.stock import heading, trajectories
from baranov.findings import Findings
from baranov.plotting.charts import figures, percent, words
from baranov.summary import estimates

CARDS = (
    "spawning_biomass", "depletion", "exploitable_biomass", "fishing_mortality", "recruitment", "biomass",
    "harvest_rate",
)  # fmt: skip
PRODUCTION_CARDS = ("biomass", "b_over_bmsy", "f_over_fmsy", "msy")
TREND_YEARS = 5


def latest(trace: xr.DataTree) -> dict[str, dict[str, Any]]:
    """Each main quantity's last estimate and 95% interval as text, and its whole series."""
    found = {}
    for name in [*trajectories(trace), *(["msy"] if "msy" in trace["posterior"].data_vars else [])]:
        series = estimates(trace, name)
        series = series.dropna("year", subset=["estimate"]) if "year" in series.dims else series
        if not series["estimate"].count():
            continue
        last = series.isel(year=-1, missing_dims="ignore")
        estimate, low, high = (figures(float(last[key]), 3) for key in ("estimate", "q025", "q975"))
        found[name] = {
            "Quantity": heading(name, last.attrs),
            "Year": str(int(last["year"])) if "year" in last.coords else "",
            "Estimate": estimate,
            "95% interval": f"{low} to {high}" if low != high else "",
            "Unit": last.attrs.get("units", ""),
            "series": series,
        }
    return found


def status(trace: xr.DataTree) -> pd.DataFrame:
    """The last year's estimate and 95% interval of each main quantity, as text."""
    return pd.DataFrame(list(latest(trace).values()), columns=["Quantity", "Year", "Estimate", "95% interval", "Unit"])


def cards(trace: xr.DataTree) -> list[dict[str, Any]]:
    """The four quantities that a manager asks for first, each with a sketch of its past."""
    held = latest(trace)
    names = [name for name in (PRODUCTION_CARDS if "b_over_bmsy" in held else CARDS) if name in held]
    names = [name for name in names if name != "exploitable_biomass" or "depletion" not in names][:4]
    return [held[name] | {"sketch": _sketch(held[name]["series"], "_over_" in name)} for name in names]


def _sketch(series: xr.Dataset, relative: bool) -> dict[str, Any] | None:
    """SVG points in a box of 100 by 30, from zero up: the estimate, its 95% band, and for a ratio the level of 1."""
    if series.sizes.get("year", 0) < 2:
        return None
    middle, years = series["estimate"].values, series["year"].values
    low, high = (np.where(np.isfinite(series[key]), series[key], middle) for key in ("q025", "q975"))
    x, top = np.linspace(0, 100, len(years)), max(min(high.max(), 1.5 * middle.max()), 1.1 * relative) or 1

    def points(x: np.ndarray, y: np.ndarray) -> str:
        return " ".join(f"{a:.1f},{30 - 29 * min(b / top, 1):.1f}" for a, b in zip(x, y, strict=True))

    return {
        "line": points(x, middle),
        "band": points(np.r_[x, x[::-1]], np.r_[low, high[::-1]]),
        "one": points(x[[0, -1]], np.ones(2)) if relative else "",
        "years": years[[0, -1]].tolist(),
    }


def sentences(trace: xr.DataTree, findings: dict[str, Findings]) -> list[str]:
    """The stock's recent trend, and the chances that it is beyond its reference points."""
    posterior, names = trace["posterior"].dataset, trajectories(trace)
    sampled, said = posterior.sizes["chain"] * posterior.sizes["draw"] > 1, []

    def draws(name: str) -> xr.DataArray:
        return posterior[name].isel(year=np.flatnonzero(posterior[name].notnull().any(("chain", "draw"))))

    if (name := next((name for name in ("spawning_biomass", "biomass") if name in names), None)) is not None:
        recent = draws(name).isel(year=slice(-TREND_YEARS - 1, None))
        change = (recent.values[..., -1] / recent.values[..., 0]).ravel() - 1
        low, middle, high = np.quantile(change, [0.025, 0.5, 0.975])
        moved = "risen" if middle > 0 else "fallen"
        text = f"{words(name)} has {moved} by {abs(middle):.0%} since {recent['year'].values[0]}"
        said.append(text + (f" (95% interval {low:+z.0%} to {high:+z.0%})." if sampled else "."))
    chances = {}
    if "b_over_bmsy" in names and "f_over_fmsy" in names:
        b, f = (draws(name).isel(year=-1) for name in ("b_over_bmsy", "f_over_fmsy"))
        chances = {
            f"the stock is below Bmsy in {int(b['year'])}": float((b < 1).mean()),
            f"F was above Fmsy in {int(f['year'])}": float((f > 1).mean()),
        }
    elif "harvest" in findings and "status" in findings["harvest"].tables:
        table, stock = findings["harvest"]["status"].set_index("event"), findings["harvest"].settings["stock"]
        events = {
            f"{stock} < limit": f"in {table['year'].iloc[0]} the stock was below its limit",
            f"{stock} < 1 x bmsy": "it was below Bmsy",
            "F > fmsy": "F was above Fmsy",
        }
        chances = {text: table["probability"][event] for event, text in events.items() if event in table.index}
    if chances and sampled:
        parts = [f"{percent(chance)} that {text}" for text, chance in chances.items()]
        said.append(f"The probability is {', '.join(parts[:-1])}{', and ' * (len(parts) > 1)}{parts[-1]}.")
    return said
