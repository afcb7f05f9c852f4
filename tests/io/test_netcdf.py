"""What is written straight to HDF5 reads back as what xarray writes."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from baranov.io import netcdf


def plain():
    rng = np.random.default_rng(1)
    about = {"units": "t", "first_age": 2, "timing": 0.5, "range": [1, 3], "empty": "", "name": "Færø"}
    wide = rng.random((3, 70_001, 4))
    posterior = xr.Dataset(
        {
            "z": (("chain", "draw", "fleet"), wide[..., ::2], about),
            "bare": (("chain", "bare_dim_0"), np.float32([[1, np.nan], [np.inf, 0], [2, 3]])),
            "diverging": (("chain", "draw"), wide[..., 1] > 0.5),
            "steps": ("chain", np.uint64([1, 2, 2**63])),
            "alone": ((), 1.5),
            "flag": ((), True),
            "note": ("chain", np.array(["a", "", "ø"], object)),
        },
        {"chain": [0, 1, 2], "fleet": ["trål", "survey"], "unused": [0.5, 1.5]},
        {"converged": 1},
    )
    groups = {"posterior": posterior, "mode": xr.Dataset({"x": ("fleet", [1.0])}, {"fleet": ["a"]}), "none": None}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs={"warning": ""}), **groups})


def read(content):
    return xr.load_datatree(io.BytesIO(content), engine="h5netcdf")


def assert_as_xarray_writes(content, trace):
    ours, theirs = read(content), read(bytes(trace.to_netcdf(engine="h5netcdf")))
    xr.testing.assert_identical(ours, theirs)
    for mine, other in zip(ours.subtree, theirs.subtree, strict=True):
        assert mine.path == other.path and list(mine.data_vars) == list(other.data_vars)
        assert {name: x.dtype for name, x in mine.variables.items()} == {n: x.dtype for n, x in other.variables.items()}


def test_a_plain_tree_is_written_without_xarray_and_with_checksums(monkeypatch):
    monkeypatch.delattr(netcdf, "_through_xarray")
    content = netcdf.encode(plain())
    assert_as_xarray_writes(content, plain())
    assert_as_xarray_writes(netcdf.encode(read(content)), plain())
    with h5py.File(io.BytesIO(content)) as file:
        assert all(file["posterior"][name].fletcher32 for name in ("z", "bare", "diverging", "steps", "chain"))
    assert len(content) < 1.05 * plain().nbytes


@pytest.mark.parametrize(
    "group",
    [
        xr.Dataset({"x": ("day", [1.0, 2.0])}, {"day": pd.date_range("2000-01-01", periods=2)}),
        xr.Dataset({"x": ("haul", [1.0, 2.0])}, {"depth": ("haul", [10, 20]), "year": 2000}),
        xr.Dataset({"x": ("haul", np.empty(0))}),
        xr.Dataset({"x": ("haul", [1.0, 2.0], {"fleets": ["a", "b"], "_FillValue": -9.0})}),
    ],
    ids=["dates", "other labels", "empty", "attributes"],
)
def test_any_other_tree_is_written_too(group):
    trace = xr.DataTree.from_dict({"added": group})
    assert_as_xarray_writes(netcdf.encode(trace), trace)
