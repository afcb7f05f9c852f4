"""Regions and movement in the projection."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import DATA, near_start

import baranov as bv
from baranov.advice import reference_points
from baranov.advice.stock.draws import Draws
from baranov.advice.stock.source import Source
from baranov.inference.program import FlatModel


class Drawn:
    """Two draws of the simulated albacore's last four years: three regions, with movement."""

    def __init__(self, folder):
        for table in ("incidents", "lengths"):
            rows = pd.read_csv(DATA / "albacore-simulated" / f"{table}.csv").query("year >= 1990")
            rows.to_csv(folder / f"{table}.csv", index=False)
        overrides = {f"data.{table}": folder / f"{table}.csv" for table in ("incidents", "lengths")}
        model = bv.load("albacore-simulated", overrides | {"growth.density_dependence": 0}).model
        flat = FlatModel(model)
        points = np.array([[near_start(flat, seed) for seed in range(2)]])
        posterior = flat.evaluate([*model.free_RVs, *model.deterministics], points)
        known = {x.name: (model.named_vars_to_dims[x.name], x.get_value()) for x in model.data_vars if x.name in KNOWN}
        self.trace = xr.DataTree.from_dict(
            {
                "posterior": posterior,
                "constant_data": xr.Dataset(known, {dim: posterior[dim] for dim in ("year", "age")}),
            }
        )


KNOWN = ("maturity", "f_before_spawning", "m_before_spawning")


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    return Drawn(tmp_path_factory.mktemp("albacore"))


def test_the_regions_together_start_as_the_pooled_stock_and_fish_as_it_lately_did(drawn):
    source, run = Source.of(drawn, 2), Draws(drawn.trace, 2)
    regional, pooled = (source.initial("resample", "resample", regions=x) for x in (True, False))
    np.testing.assert_allclose(regional.stock.by_group(regional.state).sum(axis=1), pooled.state)
    recent = run.get("recent_fishing", run.fishery_dim, "region", "age", "season").sum(axis=(1, 4)).max(axis=(1, 2))
    np.testing.assert_allclose(
        regional.stock.f(recent), run.get("fishing_mortality", "year")[:, -3:].mean(axis=1), rtol=0.05
    )
    found = bv.project(drawn, fs=[0.1], years=1, draws=2)
    assert found["projection_by_region"]["region"].nunique() == 3 and "projection_by_fleet" in found.tables


def test_the_equilibrium_with_movement_is_where_the_projection_settles(drawn):
    initial = Source.of(drawn, 2).initial("resample", "resample")
    stock, intensity = replace(initial.stock, plus_group=True), np.full(2, 0.3)
    state = initial.state.copy()
    for _ in range(200):
        state = stock.with_recruits(stock.renew(stock.fish(state, intensity)[0]), np.ones(2))
    np.testing.assert_allclose(stock.per_recruit(intensity), state, rtol=1e-8)
    np.testing.assert_allclose(
        reference_points.yield_per_recruit(stock, intensity), np.add(*stock.catches(state, intensity)).sum(axis=1)
    )
    assert "fmsy" in set(
        bv.harvest(drawn, [0.1], years=2, draws=2, recruitment="resample")["reference_points"]["quantity"]
    )
