"""The figures and short tables of a retrospective."""

from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd

from baranov.findings import Findings, View
from baranov.plotting.charts import BLUE, DASHES, PALETTE, RED, Chart, Charts, band, figures, panels, tidy, words

YEARS_BEFORE_PEELS = 15
HEADROOM = 1.6


def charts(found: Findings) -> Charts:
    drawn = {"retro": _peels, "hindcast": _hindcasts, "leave_out": _without_fleets}
    return {name: partial(draw, found) for name, draw in drawn.items() if name in found.tables}


def tables(found: Findings) -> dict[str, pd.DataFrame]:
    rho, fits = found["mohn"], found["refits"]
    columns = {"Quantity": rho["quantity"].map(words), "Rho": rho["rho"].map(_signed), "Peels": rho["peels"]}
    shown = {"Mohn's rho": pd.DataFrame(columns)}
    if "mase" in found.tables:
        skill = found["mase"]
        columns = {"Index": skill["index"].map(words), "MASE": skill["mase"].map(partial(figures, digits=3))}
        shown["Hindcast skill: below 1 beats repeating the last value"] = pd.DataFrame(
            columns | {"Predictions": skill["predictions"]}
        )
    if "leave_out" in found.tables:
        full = _full(found).set_index(["quantity", "year"])["estimate"].rename("full")
        ends = found["leave_out"].groupby(["fleet", "quantity"]).tail(1).join(full, on=["quantity", "year"])
        ends = ends.assign(change=(ends["estimate"] / ends["full"] - 1).map("{:+.0%}".format))
        changes = ends.pivot(index="fleet", columns="quantity", values="change")[ends["quantity"].unique()]
        shown["Change in the last year without a fleet"] = changes.reset_index().rename(columns=words)
    verdicts = fits["verdict"].where(~fits["converged"], "converged")
    return shown | {"Each fit": pd.DataFrame({"Fit": fits["fit"], "Verdict": verdicts})}


def headline(found: Findings) -> str:
    rho = found["mohn"].set_index("quantity")
    name = "spawning_biomass" if "spawning_biomass" in rho.index else rho.index[0]
    value, text = rho.loc[name, "rho"], "no peel was fitted."
    if np.isfinite(value):
        text = (
            f"over {rho.loc[name, 'peels']} peels, the last year's {words(name).lower()} was on average "
            f"{abs(value):.0%} {'higher' if value > 0 else 'lower'} than it is now estimated "
            f"(Mohn's rho {_signed(value)})."
        )
    if "mase" in found.tables:
        skill = found["mase"]["mase"]
        text += f" Hindcasts beat the last value for {(skill < 1).sum()} of {len(skill)} indices."
    return text


def _signed(value: float) -> str:
    return f"{value:+.2f}" if np.isfinite(value) else ""


def _full(found: Findings) -> pd.DataFrame:
    return found["retro"][found["retro"]["peel"] == 0]


def _against_full(found: Findings, others: pd.DataFrame, key: str, styles: dict[Any, dict], first: float) -> Any:
    """A panel for each quantity: the full fit with its interval, and a line that ends in a dot for each other fit."""
    names, fits = found["retro"]["quantity"].unique(), found["refits"].set_index("fit")["converged"]
    figure, axes = panels(len(names), columns=2 + (len(names) > 4))
    for axis, name in zip(axes, names, strict=True):
        full, own = (rows[(rows["quantity"] == name) & (rows["year"] >= first)] for rows in (_full(found), others))
        band(axis, full["year"], full, "black", "all data")
        for label, rows in own.groupby(key):
            style: dict[str, Any] = styles[label] | (
                {} if fits[f"{'peel' if key == 'peel' else 'without'} {label}"] else {"marker": "x"}
            )
            axis.plot(rows["year"], rows["estimate"], markevery=[-1], markersize=4, **{"marker": "o", **style})
        tidy(axis, words(name), y=found.settings["units"][name])
        if np.isfinite(top := HEADROOM * pd.concat([full, own])["estimate"].max()) and top > 0:
            axis.set_ylim(top=min(top, axis.get_ylim()[1]))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=min(len(styles) + 1, 8))
    return figure, dict(zip(names, axes, strict=True))


def _peels(found: Findings) -> Chart:
    table, peels = found["retro"], found.settings["peels"]
    colours = mpl.colormaps["viridis"](np.linspace(0.15, 0.9, peels))
    styles = {i: {"color": colour, "label": f"peel {i}"} for i, colour in enumerate(colours, start=1)}
    first = table["year"].max() - peels - YEARS_BEFORE_PEELS
    figure, axes = _against_full(found, table[table["peel"] > 0], "peel", styles, first)
    for row in found["mohn"].dropna(subset="rho").itertuples():
        axes[row.quantity].set_title(f"{words(row.quantity)}\nrho {_signed(row.rho)}")
    caption = (
        "Each peel lacks that many last years. Ends that keep falling on one side of the full fit show a bias. "
        "The band, if any, is the full fit's 95% interval; a cross marks a fit that did not converge."
    )
    return Chart("Peels", caption, figure, table.copy())


def _without_fleets(found: Findings) -> Chart:
    table = found["leave_out"]
    styles = {
        fleet: {"color": PALETTE[i % 6], "linestyle": DASHES[i // 6 % len(DASHES)], "label": f"without {fleet}"}
        for i, fleet in enumerate(table["fleet"].unique())
    }
    figure, _ = _against_full(found, table, "fleet", styles, -np.inf)
    caption = (
        "Each fit lacks one fleet's indices and samples, but keeps its catch. A cross marks one that did not converge."
    )
    return Chart("Without each fleet", caption, figure, table.copy())


def _hindcasts(found: Findings) -> Chart:
    table, skill = found["hindcast"], found["mase"].set_index("index")["mase"]
    figure, axes = panels(len(skill), columns=2 + (len(skill) > 4))
    for axis, (name, rows) in zip(axes, table.groupby("index", sort=False), strict=True):
        totals = rows.groupby("year")[["observed", "predicted", "naive"]].sum()
        axis.plot(totals["observed"], "o-", color="black", label="observed")
        axis.plot(totals["predicted"], "D", color=BLUE, label="hindcast")
        axis.plot(totals["naive"], "x", color=RED, label="the last value")
        tidy(axis, f"{words(name)}, MASE {figures(skill[name], 3)}")
        axis.set(xlim=(table["year"].min() - 1, table["year"].max() + 1), ylim=(None, 1.1 * totals.max().max()))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    caption = (
        "Each value is predicted from the data up to the year before, and that year's catch. "
        "An index at age is drawn as a sum, but scored age by age."
    )
    return Chart("Hindcasts", caption, figure, table.copy())


VIEW = View("Retrospective", charts, tables, headline)
