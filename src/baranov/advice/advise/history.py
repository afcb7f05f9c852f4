"""The stock's past and its status, as the advice shows them."""

import numpy as np
import pandas as pd

from baranov.advice.advise.outlook import Advice, Outlook
from baranov.advice.reference_points import PER_YEAR
from baranov.advice.statistics import percentiles
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.future import Population
from baranov.advice.stock.initial_state import InitialState


def history_table(initial: InitialState, run: Draws) -> pd.DataFrame:
    weight, past = initial.units["biomass"], initial.history
    series = {
        "catch": (past["catch"], weight),
        "fishing_mortality": (past["f"], PER_YEAR),
        initial.stock_name: (past["spawners"], initial.spawners_unit),
    }
    if "recruits" in past:
        series["recruits"] = past["recruits"], initial.units["numbers"]
        series |= {name: (run.get(name, "year"), weight) for name in ("biomass", "discards") if name in run}
    years = np.arange(-past["catch"].shape[1], 0) + initial.year
    frames = [
        pd.DataFrame({"quantity": name, "year": years, "unit": unit, **percentiles(values.T)})
        for name, (values, unit) in series.items()
    ]
    return pd.concat(frames, ignore_index=True)


def reference_table(outlook: Outlook, advice: Advice, stock_in_last_year: bool) -> pd.DataFrame:
    """Each reference point, and the chance that the stock is on its wrong side.

    F is that of the last year with a catch. The stock is that of the same year, or else of the next.
    """
    initial, rows = outlook.initial, []
    latest = {"stock": (initial.year, Population(outlook.future, 1).spawners()[0])}
    if stock_in_last_year and initial.history["spawners"].size:
        latest["stock"] = initial.year - 1, initial.history["spawners"][:, -1]
    if "f" in initial.history:
        latest["fishing"] = initial.year - 1, initial.last_f
    units = {"fishing": PER_YEAR, "stock": initial.spawners_unit, "catch": initial.units["biomass"]}
    for name, values, of, basis in advice.references:
        low, middle, high = np.quantile(values, [0.025, 0.5, 0.975])
        row = {
            "point": name,
            "of": of,
            "estimate": middle,
            "q025": low,
            "q975": high,
            "unit": units[of],
            "basis": basis,
        }
        if of in latest:
            year, now = latest[of]
            breached = now > values if of == "fishing" else now < values
            row |= {"year": year, "latest": np.median(now), "prob_breached": breached.mean()}
        rows.append(row)
    return pd.DataFrame(rows).astype({"year": "Int64"})
