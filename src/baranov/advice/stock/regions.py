"""Divide a pooled stock among the regions of its assessment."""

from dataclasses import replace

import numpy as np

from baranov.advice.stock.ages import AgeStock
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.fleets import Fleets
from baranov.advice.stock.initial_state import InitialState


def by_region(run: Draws, initial: InitialState, wanted: bool) -> InitialState:
    """Regions share their biology. Each has its own fleets' recent fishing, and fish move as a year begins."""
    if "regional_biomass" not in run:
        return initial
    if not wanted or "recent_fishing" not in run:
        return replace(initial, notes=[*initial.notes, "The regions are projected as one stock."])
    pooled, regions = initial.stock, list(map(str, run.posterior["region"].values))
    assert isinstance(pooled, AgeStock)

    def each(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values] * len(regions), axis=1)

    def shares(name: str) -> np.ndarray:
        return run.get(f"{name}_region_share", "region", "age").reshape(initial.size, -1)

    fishing = run.get("recent_fishing", run.fishery_dim, "region", "age", "season")
    fishing = fishing.reshape(*fishing.shape[:2], -1, fishing.shape[-1])
    fishing = fishing / fishing.sum(axis=(1, 3)).max(axis=1)[:, None, None, None]
    names, none = run.fisheries, np.broadcast_to(0.0, fishing.shape)
    fleets = Fleets(names, fishing, none, np.broadcast_to(each(pooled.catch_weight)[:, None], fishing.shape), none)
    stock = replace(
        pooled,
        natural=each(pooled.natural),
        selectivity=fleets.selectivity,
        catch_weight=each(pooled.catch_weight),
        stock_weight=each(pooled.stock_weight),
        maturity=each(pooled.maturity),
        f_share=each(pooled.f_share),
        m_share=each(pooled.m_share),
        f_ages=each(pooled.f_ages) / len(regions),
        fleets=fleets,
        exploited=each(pooled.selectivity.sum(axis=-1) * pooled.stock_weight),
        recruit_share=run.get("recruit_region_share", "region"),
        movement=run.get("movement_matrix", "region", "origin", "age"),
        group_share=shares("recent"),
    )
    notes = [*initial.notes, "Each region is projected with its own fleets, and the fitted movement."]
    state = each(initial.state) * shares("next")
    return replace(initial, stock=stock, state=state, groups=("region", regions), notes=notes)
