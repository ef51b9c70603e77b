"""Grids from xarray and back, by the names of their dimensions, as pivpy holds them."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._abi import BarotraceWarning
from ._arrangement import COMPONENTS, Arrangement
from ._contents import Contents

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "in": 0.0254, "ft": 0.3048}
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
# Units of position, velocity, acceleration and stress, with the power of the length in each.
_SPELLINGS = {1: "{0} {0}/s {0}s-1 {0}/s2 {0}s-2", 2: "({0}/s)2 {0}2/s2 {0}2s-2"}
_IN_SI = {"": 1.0, "1": 1.0, "-": 1.0} | {
    unit: metres**power
    for length, metres in _METRES.items()
    for power, spellings in _SPELLINGS.items()
    for unit in spellings.format(length).split()
}


class Frame(NamedTuple):
    """The arguments of `Dataset.grid`, and the rest of a dataset."""

    coordinates: list[Any]
    arrays: dict[str, NDArray[Any]]
    fields: dict[str, Any]
    time: float | None


def is_xarray(data: object) -> bool:
    return hasattr(data, "data_vars")


def _unit(variable: Any) -> str:
    return str(variable.attrs.get("units", "")).replace(" ", "").replace("^", "").replace("**", "")


def _named(data: Any, *names: str) -> Any:
    return next((name for name in (*data.coords, *data.dims) if str(name).lower() in names), None)


def time_name(data: Any) -> Any:
    return _named(data, "t", "time")


def in_seconds(data: Any, frame_rate: float | None) -> Any:
    """The same data with plain numbers for times: in seconds, or else marked as counting frames."""
    if (name := time_name(data)) is None:
        return data
    steps = data[name].values
    unit = _unit(data[name])
    if steps.dtype.kind in "mM":
        steps = (steps - steps.min() if steps.dtype.kind == "M" else steps) / np.timedelta64(1, "s")
        unit = "s"
    counts_frames = unit.startswith("frame") or (not unit and (steps == np.round(steps)).all())
    if not counts_frames and (frame_rate or unit not in ("", *_SECONDS)):
        remedy = "leave out frame_rate" if frame_rate else "convert it to s"
        raise ValueError(f"'{name}' is a time{f' in {unit}' if unit else ''}, and does not count frames: {remedy}")
    steps = steps / (frame_rate or 1) if counts_frames else steps * _SECONDS.get(unit, 1.0)
    unit = "frame" if counts_frames and not frame_rate else "s"
    return data.assign_coords({name: (data[name].dims, steps, {"units": unit})}).assign_attrs(time_unit=unit)


def _length_unit(measured: list[Any]) -> str | None:
    """What positions and velocities will be in, if they say."""
    units = {_unit(variable) for variable in measured} - {"", "1", "-"}
    if units and all(unit.startswith(("pix", "px")) for unit in units):
        return "pixel"
    if unknown := units - _IN_SI.keys():
        raise ValueError(f"cannot turn {', '.join(sorted(unknown))} into SI: convert the data to m and m/s")
    return "m" if units else None


def _void_flagged_vectors(arrays: dict[str, NDArray[Any]]) -> None:
    """In pivpy a valid vector's `chc` is above 0. Some of its loaders keep a mask of the other sense there."""
    if "chc" in arrays and np.mean(arrays["chc"] > 0) >= 0.5:
        is_valid = arrays.pop("chc") > 0
        arrays |= {name: np.where(is_valid, arrays[name], np.nan) for name in COMPONENTS if name in arrays}
    for name in ("chc", "mask", "flag", "flags", "valid"):
        if name in arrays and arrays[name].min() != arrays[name].max():
            remedy = "set those to NaN with `where`, and drop it"
            warnings.warn(f"'{name}' may mark bad vectors, and is not applied: {remedy}", BarotraceWarning, 4)


def frame_of(data: Any) -> Frame:
    if (clock := time_name(data)) is not None:
        if data[clock].size > 1:
            raise ValueError(f"there are {data[clock].size} times: choose one, or use `Series.from_xarray`")
        data = in_seconds(data, None).squeeze(data[clock].dims)
    names = [_named(data, axis) for axis in "xyz"]
    spatial = {name for name in names if name in data.dims}
    variables = {str(name): it for name, it in data.data_vars.items() if spatial <= set(it.dims)}
    if len(spatial) < 2 or not spatial <= set(data.coords) or not variables:
        raise ValueError(
            f"a grid needs dimensions named x and y, with coordinates, not {', '.join(map(str, data.dims))}"
        )
    order = [name for name in variables.get("u", next(iter(variables.values()))).dims if name in spatial]

    def in_si(variable: Any) -> NDArray[Any]:
        factor = _IN_SI.get(_unit(variable), 1.0)
        return variable.values if factor == 1 else factor * variable.values

    def meshgrid(name: Any) -> Any:
        return 0.0 if name is None else np.reshape(in_si(data[name]), [-1 if it == name else 1 for it in order])

    arrays = {name: in_si(variable.transpose(*order, ...)) for name, variable in variables.items()}
    _void_flagged_vectors(arrays)
    fields = {str(name): value for name, value in data.attrs.items() if isinstance(value, (str, int, float))}
    if unit := _length_unit([data[name] for name in (*spatial, *COMPONENTS, "velocity") if name in data]):
        fields["length_unit"] = unit
    return Frame(list(map(meshgrid, names)), arrays, fields, None if clock is None else float(data[clock]))


def to_xarray(data: Contents, arrangement: Arrangement | None) -> Any:
    import xarray  # It is optional.

    length = data.fields.get("length_unit")
    units = {"units": length} if length else {}
    arrays = dict(data.point_data)
    if data.axes:
        arrangement = arrangement or Arrangement.plain(data.dims)
        dims = ["xyz"[axis] for axis in arrangement.directions]
        arrays = {name: arrangement.from_rows(rows, data.dims) for name, rows in arrays.items()}
        axes = [axis[::-1] if number in arrangement.descending else axis for number, axis in enumerate(data.axes)]
        coords = {
            name: (name, axis, units) if name in dims else ((), axis[0], units) for name, axis in zip("xyz", axes)
        }
    else:
        dims = ["row" if data.positions is None else "point"]
        columns = () if data.positions is None else data.positions.T
        coords = {name: ("point", column, units) for name, column in zip("xyz", columns)}
    if "velocity" in arrays:
        components = zip("xyz", COMPONENTS, np.moveaxis(arrays.pop("velocity"), -1, 0))
        arrays |= {name: it for axis, name, it in components if axis in ("x", "y", *dims) or np.nan_to_num(it).any()}
    variables = {name: ([*dims, f"{name}_component"][: np.ndim(it)], np.asarray(it)) for name, it in arrays.items()}
    if data.time is not None:
        variables.pop("t", None)
        coords["t"] = (), data.time, {"units": data.fields.get("time_unit", "s")}
    return xarray.Dataset(variables, coords, dict(data.fields))
