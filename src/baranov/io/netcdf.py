"""A DataTree as netCDF-4.

Through xarray, each variable costs 10 ms in looking up its dimensions again. So plain trees, as every fit gives, are
written straight to HDF5 by netCDF-4's conventions, and only the rest go through xarray.
"""

import io
from collections.abc import Hashable, Iterator, Mapping
from itertools import count
from typing import Any

import h5py
import numpy as np
import xarray as xr

CHUNK_BYTES = 2**19  # Within HDF5's cache.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.{:10}"
RESERVED = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "coordinates", "dtype")


def encode(trace: xr.DataTree) -> bytes:
    """Arrays of numbers get HDF5's checksum, so that a damaged copy cannot give wrong draws."""
    groups = {node.path: node.to_dataset(inherit=False) for node in trace.subtree}
    nested = any(node.children and node.dims for node in trace.subtree)
    if nested or not all(map(_is_plain, groups.values())):
        return _through_xarray(trace, groups)
    stream, numbers = io.BytesIO(), count()
    with h5py.File(stream, "w", track_order=True) as file:
        for path, group in groups.items():
            _write_group(file if path == "/" else file.create_group(path, track_order=True), group, numbers)
    return stream.getvalue()


def _through_xarray(trace: xr.DataTree, groups: dict[str, xr.Dataset]) -> bytes:
    encoding = {
        path: {name: {"fletcher32": True} for name, values in group.variables.items() if _is_checked(values)}
        for path, group in groups.items()
    }
    return bytes(trace.to_netcdf(engine="h5netcdf", encoding=encoding))


def _is_checked(variable: xr.Variable) -> bool:
    return bool(variable.ndim and variable.size and variable.dtype.kind in "fiub")


def _is_plain(group: xr.Dataset) -> bool:
    """Whether it holds only numbers and text, with no labels but those of its dimensions."""
    variables = group.variables
    attributes = [group.attrs, *(variable.attrs for variable in variables.values())]
    return (
        all(group.sizes.values())
        and all(isinstance(name, str) and name and "/" not in name for name in [*variables, *group.dims])
        and all(variables[name].dims == (name,) for name in group.coords)
        and all(name in group.coords for name in group.dims if name in variables)
        and all(x.dtype.kind in "fiub" or _is_text(x) for x in variables.values())
        and all(_is_plain_attribute(*pair) for attrs in attributes for pair in attrs.items())
    )


def _is_text(variable: xr.Variable) -> bool:
    return all(isinstance(cell, str) for cell in variable.values.flat)


def _is_plain_attribute(name: Any, value: Any) -> bool:
    if not isinstance(name, str) or name in RESERVED or name[:1] in ("", "_"):
        return False
    numbers = np.asarray(value)
    return isinstance(value, str) or (numbers.ndim <= 1 and numbers.size > 0 and numbers.dtype.kind in "fiu")


def _write_group(target: h5py.Group, group: xr.Dataset, numbers: Iterator[int]) -> None:
    _write_attributes(target, group.attrs)
    stored = {name: _write_variable(target, str(name), variable) for name, variable in group.variables.items()}
    scales, ids = {}, {dim: next(numbers) for dim in group.dims}
    for dim, size in group.sizes.items():
        labelled = dim in stored
        scales[dim] = stored[dim] if labelled else target.create_dataset(dim, (size,), ">f4", track_order=True)
        scales[dim].make_scale(dim if labelled else BARE_DIMENSION.format(size))
        scales[dim].attrs["_Netcdf4Dimid"] = np.int32(ids[dim])
    for name, variable in group.variables.items():
        if variable.ndim:
            stored[name].attrs["_Netcdf4Coordinates"] = np.array([ids[dim] for dim in variable.dims], np.int32)
        if name not in scales:
            for axis, dim in enumerate(variable.dims):
                h5py.h5ds.attach_scale(stored[name].id, scales[dim].id, axis)


def _write_variable(target: h5py.Group, name: str, variable: xr.Variable) -> h5py.Dataset:
    values, attrs = variable.values, dict(variable.attrs)
    options: dict[str, Any] = {"track_order": True}
    if _is_checked(variable):
        options |= {"fletcher32": True, "chunks": _chunks(values.shape, values.itemsize)}
    if values.dtype.kind == "f":
        options["fillvalue"] = attrs["_FillValue"] = values.dtype.type(np.nan)
    elif values.dtype.kind == "b":
        values, attrs["dtype"] = values.astype(np.int8), "bool"
    elif values.dtype.kind not in "iu":
        values = np.array(values.tolist(), h5py.string_dtype())
    stored = target.create_dataset(name, data=values, **options)
    _write_attributes(stored, attrs)
    return stored


def _write_attributes(target: h5py.HLObject, attrs: Mapping[Hashable, Any]) -> None:
    for name, value in attrs.items():
        target.attrs[name] = str(value) if isinstance(value, str) else np.atleast_1d(value)


def _chunks(shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Equal runs of the array as it lies in memory, so that nothing is shuffled and little is padded."""
    room, chunks = CHUNK_BYTES // itemsize, []
    for size in reversed(shape):
        pieces = -(-size // room)
        chunks.append(-(-size // pieces))
        room = max(1, room // size)
    return tuple(reversed(chunks))
