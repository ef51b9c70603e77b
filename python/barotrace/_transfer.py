"""Datasets into the library and out of it, with no copy of an array of doubles."""

from __future__ import annotations

import ctypes as c
import math
import os
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _abi as abi
from ._abi import Handle, check, library
from ._contents import KINDS, Cells, Contents, are_even

_STORAGES = {np.dtype(np.float32): abi.FLOAT32, np.dtype(np.uint8): abi.UINT8, np.dtype(bool): abi.UINT8}
_WHOLE_TYPES = {abi.INT64: np.int64, abi.UINT8: np.uint8}

# The doubles that the library has borrowed, each with the array that it stands for, by the loan's number.
_loans: dict[int, tuple[NDArray[Any], NDArray[Any]]] = {}
_loan_numbers = count(1)
_end_loan = abi.Release(_loans.pop)


def _described(name: str, place: int, given: Any) -> tuple[Any, NDArray[Any], NDArray[Any]]:
    text = given.encode() if isinstance(given, str) else None
    original = np.asanyarray(given if text is None else [])
    if original.dtype.kind not in "fiub":
        raise TypeError(f"array '{name}' must hold real numbers, not {original.dtype}")
    if isinstance(original, np.ma.MaskedArray):
        original = np.ma.filled(original.astype(float), np.nan)
    doubles = np.require(original, float, ["C", "A", "E"])
    storage = _STORAGES.get(original.dtype, abi.INT64 if original.dtype.kind in "iu" else abi.FLOAT64)
    buffer = abi.Buffer(doubles.ctypes.data, doubles.size, next(_loan_numbers), _end_loan)
    return abi.Array(name.encode(), place, storage, math.prod(original.shape[1:]), buffer, text), doubles, original


def _mesh(data: Contents, first_node: Sequence[int]) -> Any:
    axes = [np.ascontiguousarray(axis, float) for axis in data.axes]
    if data.kind in ("image", "rectilinear") and tuple(map(len, axes)) != data.dims:
        raise ValueError(f"a grid of the size {data.dims} needs three axes of those lengths")
    kinds = np.ascontiguousarray(data.cells.kinds, np.uint8)
    offsets, corners = (np.ascontiguousarray(part, np.int64) for part in (data.cells.offsets, data.cells.corners))
    if len(kinds) and (len(offsets) != len(kinds) + 1 or offsets[-1] != len(corners)):
        raise ValueError("the cells need one more offset than kinds, and the last must be the number of corners")
    layout = abi.Layout(KINDS.index(data.kind), tuple(data.dims), *(placement(axes) if data.kind == "image" else ()))
    pointers = (part.ctypes.data for part in (kinds, offsets, corners))
    mesh = abi.Mesh(layout, tuple(axis.ctypes.data for axis in axes), tuple(first_node), len(kinds), *pointers)
    mesh.kept_alive = axes, kinds, offsets, corners
    return mesh


def placement(axes: Sequence[NDArray[Any]]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The origin and the spacing of an image."""
    if not are_even(axes, 1e-3):
        raise ValueError("an image needs evenly spaced axes: make the dataset with `Dataset.grid`")
    origin = tuple(float(axis[0]) if len(axis) else 0.0 for axis in axes)
    return origin, tuple(float(axis[-1] - axis[0]) / (len(axis) - 1) if len(axis) > 1 else 1.0 for axis in axes)


def _made_by(function: Any, *arguments: Any) -> Handle:
    address = c.c_void_p()
    check(function(*arguments, c.byref(address)))
    return Handle(address.value, library.barotrace_dataset_free)


def lend(data: Contents, first_node: Sequence[int] = ()) -> Handle:
    """The library's view of a dataset."""
    mesh = _mesh(data, first_node)
    positions = {} if data.positions is None else {"Points": data.positions}
    places = {abi.POSITIONS: positions, abi.POINTS: data.point_data, abi.CELLS: data.cell_data, abi.FIELD: data.fields}
    described = [_described(name, place, values) for place, arrays in places.items() for name, values in arrays.items()]
    _loans.update({array.buffer.owner: (doubles, original) for array, doubles, original in described})
    arrays = abi.array_of(abi.Array, [array for array, _, _ in described])
    time = math.nan if data.time is None else data.time
    return _made_by(library.barotrace_dataset_new, c.byref(mesh), arrays, len(arrays), time)


def join(pieces: list[Handle]) -> Handle:
    addresses = abi.array_of(c.c_void_p, [piece.address for piece in pieces])
    return pieces[0] if len(pieces) == 1 else _made_by(library.barotrace_dataset_join, addresses, len(pieces))


def save(data: Contents, path: str | os.PathLike[str]) -> None:
    check(library.barotrace_dataset_write(lend(data), os.fsencode(path)))


class _Memory:
    """The library's numbers, as NumPy reads them. It keeps their owner alive."""

    def __init__(self, address: int, length: int, dtype: type, owner: Handle) -> None:
        self.owner = owner
        self.__array_interface__ = {"data": (address, True), "shape": (length,), "typestr": np.dtype(dtype).str}


def _view(address: int, length: int, dtype: type, owner: Handle) -> NDArray[Any]:
    return np.asarray(_Memory(address, length, dtype, owner)) if length else np.zeros(0, dtype)


def _values(array: Any) -> NDArray[Any]:
    buffer = array.buffer
    # The structure's own function pointer would keep the structure, and change with it.
    release = abi.Release(c.cast(buffer.release, c.c_void_p).value or 0)
    values = _view(buffer.values, buffer.length, np.float64, Handle(buffer.owner, release))
    values = values.reshape(-1, array.components) if array.components > 1 else values
    for doubles, original in list(_loans.values()):
        if doubles.shape == values.shape and doubles.ctypes.data == buffer.values:
            return original
    if array.storage in _WHOLE_TYPES:
        return values.astype(_WHOLE_TYPES[array.storage])
    return values


def _bare(mesh: Any, owner: Handle) -> Contents:
    kind = KINDS[mesh.layout.kind]
    dims = tuple(mesh.layout.dims)
    if kind in ("image", "rectilinear"):
        return Contents(kind, dims, tuple(_view(mesh.axes[a], dims[a], np.float64, owner).copy() for a in range(3)))
    if kind in ("curvilinear", "table"):
        return Contents(kind, dims[:1] if kind == "table" else dims)
    kinds = _view(mesh.cell_kinds, mesh.cell_count, np.uint8, owner).copy()
    offsets = _view(mesh.cell_offsets, mesh.cell_count + 1, np.int64, owner).copy()
    return Contents(kind, cells=Cells(kinds, offsets, _view(mesh.cell_corners, offsets[-1], np.int64, owner).copy()))


def take(handle: Handle) -> Contents:
    """A dataset of the library's. An array that passed through a filter is the very one that went in."""
    mesh, array_count, time = abi.Mesh(), c.c_size_t(), c.c_double()
    check(library.barotrace_dataset_view(handle, c.byref(mesh), c.byref(array_count), c.byref(time)))
    data = _bare(mesh, handle)
    data.time = None if math.isnan(time.value) else time.value
    for index in range(array_count.value):
        array = abi.Array()
        check(library.barotrace_dataset_array(handle, index, c.byref(array)))
        name = array.name.decode()
        values = _values(array)
        if array.place == abi.POSITIONS:
            data.positions = values
        elif array.place != abi.FIELD:
            (data.point_data if array.place == abi.POINTS else data.cell_data)[name] = values
        elif array.text is not None:
            data.fields[name] = array.text.decode()
        else:
            data.fields[name] = float(values[0]) if len(values) == 1 else values
    return data
