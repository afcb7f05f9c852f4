"""The tables of `project`: each option's future and its risks, and the catch that carries a risk."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from baranov.advice.project.projection import Projector
from baranov.advice.reference_points import PER_YEAR
from baranov.advice.statistics import mean_with_error, percentiles
from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.initial_state import InitialState
from baranov.advice.stock.solve import threshold

CURVE_POINTS = 41


def option_tables(projector: Projector, options: list[tuple[str, float]], years: int) -> dict[str, pd.DataFrame]:
    """The decision table and the projections; and those by fleet, and by sex or region, if there are several."""
    initial, step = projector.future.initial, projector.advice_step
    risks, frames = [], {}  # type: ignore[var-annotated]
    for kind, value in options:
        paths = projector.run(kind, np.array([[value]]), step + years + 1, parts=True)
        label = {"option": kind, "value": value}
        risks.append(label | _risks(projector, paths))
        for table, frame in path_frames(initial, label, {name: path[:, 0] for name, path in paths.items()}):
            frames.setdefault(table, []).append(frame)
    return {"risk": pd.DataFrame(risks), **{name: pd.concat(x, ignore_index=True) for name, x in frames.items()}}


def _risks(projector: Projector, paths: dict[str, np.ndarray]) -> dict[str, Any]:
    initial, step = projector.future.initial, projector.advice_step
    capped, spawners = paths["capped"][:, 0], paths["spawning_biomass"][:, 0]
    events = {name: x[0] for name, x in projector.events(paths).items()}
    events["prob_below_limit_any_year"] = (spawners[step + 1 :] < projector.limit).any(axis=0)
    events |= {"prob_capped": capped[step], "prob_capped_any_year": capped[:-1].any(axis=0)}
    risk = {"year": initial.year + step, "unit": initial.units["biomass"]}
    risk |= {name: np.median(paths[name][step]) for name in ("catch", "fishing_mortality", "harvest_rate")}
    risk["stock_next_year"] = np.median(spawners[step + 1])
    risk["stock_change"] = np.median(spawners[step + 1] / np.maximum(spawners[step], 1e-300)) - 1
    for name, happened in events.items():
        risk |= mean_with_error(name, happened, initial.chains)
    return risk


def path_frames(
    initial: InitialState, label: dict[str, Any], paths: dict[str, np.ndarray]
) -> Iterable[tuple[str, pd.DataFrame]]:
    """The percentiles of each of one option's paths (year, draw), with the name of the table that they belong in."""
    stock, capped = initial.stock, paths["capped"].mean(axis=1)
    units = dict.fromkeys(("fishing_mortality", "f_landings", "f_discards"), PER_YEAR)
    units |= {"harvest_rate": "proportion", "recruits": initial.units.get("numbers", "")}
    units["spawning_biomass"] = initial.spawners_unit

    def frame(name: str, path: np.ndarray, **part: str) -> pd.DataFrame:
        when = {"quantity": name, "year": initial.year + np.arange(len(path))}
        columns = {"unit": units.get(name, initial.units["biomass"]), **percentiles(path), "share_capped": capped}
        return pd.DataFrame(label | part | when | columns)

    fleets = stock.fleets.names if isinstance(stock, AgeStock) and stock.fleets else ()
    for name, path in paths.items():
        if name.startswith("fleet_"):
            for i, fleet in enumerate(fleets if len(fleets) > 1 else ()):
                yield "projection_by_fleet", frame(name.removeprefix("fleet_"), path[..., i], fleet=fleet)
        elif name.startswith("group_"):
            assert initial.groups is not None
            dim, labels = initial.groups
            for i, group in enumerate(labels):
                yield f"projection_by_{dim}", frame(name.removeprefix("group_"), path[..., i], **{dim: group})
        elif name != "capped" and (isinstance(stock, AgeStock) or not name.endswith("_biomass")):
            yield "projection", frame(name, path)


def risk_tables(projector: Projector, largest: float, levels: Iterable[float]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each risk against catch, and the catch at which it reaches each level.

    Both come from the catch at which the event first befalls each draw.
    """
    initial, projector = projector.future.initial, replace(projector, max_change=None)
    at_zero = projector.catch_events(np.zeros((1, 1)))
    names = list(at_zero)
    most = projector.run("f", np.full((1, 1), np.inf), projector.advice_step + 1)["catch"][-1, 0]

    def befalls(catches: np.ndarray) -> np.ndarray:
        events = projector.catch_events(catches)
        return np.array([events[name][i] for i, name in enumerate(names)])

    top = np.tile(most, (len(names), 1))
    turning = np.where(befalls(top), threshold(befalls, top, 22), np.inf)
    turning[np.concatenate(list(at_zero.values()))] = -np.inf

    catches = np.linspace(0, largest, CURVE_POINTS)
    common = {"year": initial.year + projector.advice_step, "unit": initial.units["biomass"]}
    curves, inverse = {"catch": catches, **common}, []
    for name, turns in zip(names, turning, strict=True):
        curves |= mean_with_error(name, catches[:, None] >= turns, initial.chains)
        for level in levels:
            catch = np.quantile(turns, level, method="inverted_cdf")
            remark = {-np.inf: "the risk is higher even with no catch", np.inf: "no catch reaches this risk"}.get(catch)
            found = {"catch": np.nan if remark else catch, **common, "remark": remark}
            inverse.append({"event": name.removeprefix("prob_"), "risk": level, **found})
    return pd.DataFrame(curves), pd.DataFrame(inverse)
