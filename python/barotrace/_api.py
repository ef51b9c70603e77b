"""Reading, writing, and running a filter by its name."""

from __future__ import annotations

import ctypes as c
import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol, Union

import numpy as np
from numpy.typing import ArrayLike

from ._abi import array_of, check, library
from ._catalogue import FILTERS
from ._dataset import Dataset
from ._frames import Files, Filtered, Held
from ._help import reader_help
from ._series import Series
from ._transfer import save
from ._xarray import is_xarray


class VtkObject(Protocol):
    def IsA(self, name: str, /) -> int: ...


class XarrayDataset(Protocol):
    @property
    def data_vars(self) -> Any: ...


PathName = Union[str, bytes, "os.PathLike[str]"]
Input = Union[Dataset, Series, PathName, VtkObject, XarrayDataset, Sequence[Dataset], Sequence[PathName], ArrayLike]
Option = Union[ArrayLike, None]

_PATHS = str, bytes, os.PathLike
# An outline whose ends are further apart than this many of its longest sides may as well be an open wall.
_WIDEST_CLOSURE = 3
_SUFFIXES = {"image": "vti", "rectilinear": "vtr", "curvilinear": "vts", "unstructured": "vtu", "poly": "vtp"}


def as_text(value: Any) -> str:
    """A value as it would be typed on the command line."""
    if value is None or isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value or "")
    return ",".join(str(item).lower() if isinstance(item, bool) else str(item) for item in np.ravel(value).tolist())


def _settings(options: Mapping[str, Any]) -> dict[str, str]:
    return {name.replace("_", "-"): as_text(value) for name, value in options.items()}


def _points(port: str, points: Any) -> Dataset:
    """A wall or a contour is the closed outline through them; other inputs, such as taps, are the points themselves."""
    cloud = Dataset.cloud(points)
    if port not in ("wall", "contour"):
        return cloud
    if np.ndim(points) != 2 or len(points) < 2 or np.ptp(cloud.points, axis=0).min() > 0:
        raise ValueError(f"a {port} must be a list of places in a plane: for one in space use `Dataset.surface`")
    sides = np.linalg.norm(np.diff(cloud.points, axis=0), axis=1)
    gap = np.linalg.norm(cloud.points[-1] - cloud.points[0])
    if gap > _WIDEST_CLOSURE * sides.max():
        remedy = "use `Dataset.outline(points, closed=...)` to say if they join"
        raise ValueError(f"the {port}'s ends are far apart: {remedy}")
    is_straight = np.isclose(gap, sides.sum())
    return Dataset.outline(cloud.points[:-1] if gap < 1e-9 * sides.max() else cloud.points, closed=not is_straight)


def _series(port: str, given: Any) -> Series:
    if isinstance(given, Series):
        return given
    if is_xarray(given):
        return Series.from_xarray(given)
    items = [given] if isinstance(given, (Dataset, *_PATHS)) or hasattr(given, "IsA") else given
    if port != "input" and isinstance(items, (np.ndarray, Sequence)) and len(items):
        items = [_points(port, items)] if isinstance(items[0], (np.ndarray, list, tuple)) else items
    if not isinstance(items, Sequence) or not items:
        raise TypeError(
            f"an input must be a Dataset, a Series, a VTK or xarray dataset, a path or a list of them, not "
            f"{type(given).__name__}: for arrays use `Dataset.grid(X, Y, u=u, v=v)` or `Series.grid`"
        )
    if all(isinstance(item, _PATHS) for item in items):
        return read_series(items)
    # What was said of a result has been said once.
    frames = [replace(_dataset(item), warnings=[]) for item in items]
    times = tuple(frame.time for frame in frames if frame.time is not None)
    if len(frames) != max(len(times), 1):
        raise ValueError("each dataset of a series needs its `time`")
    return Series(Held(times, frames.__getitem__))


def _dataset(given: Any) -> Dataset:
    if is_xarray(given):
        return Dataset.from_xarray(given)
    if not isinstance(given, Dataset) and not hasattr(given, "IsA"):
        raise TypeError(f"a Dataset or a VTK dataset is needed, not {type(given).__name__}")
    return given if isinstance(given, Dataset) else Dataset.from_vtk(given)


def prepare(
    name: str, data: Input | None = None, *, memory_limit: float | None = None, **options: Input | Option
) -> Series:
    """Makes a filter ready for many times, which then share its set-up. `memory_limit` is in GB.

    The inputs' arrays are borrowed, so leave them unchanged while the series is in use.
    """
    name = name.replace("_", "-")
    ports = {port.name for port in FILTERS[name].inputs} if name in FILTERS else set()
    named = {key.replace("_", "-"): value for key, value in {"input": data, **options}.items() if value is not None}
    inputs = {port: _series(port, given) for port, given in named.items() if port in ports or port == "input"}
    settings = _settings({key: value for key, value in named.items() if key not in inputs})
    outputs = [port.name for port in FILTERS[name].outputs[1:]] if name in FILTERS else []
    return Series(Filtered(name, settings, inputs, outputs, memory_limit=1e9 * (memory_limit or 0)))


def read_series(paths: PathName | Iterable[PathName], **options: Option) -> Series:
    """Opens a file, a `.pvd` or several files, with the reader's options. Frames are read when they are asked for."""
    files = [paths] if isinstance(paths, _PATHS) else list(paths)
    return Series(Files(list(map(os.fsdecode, files)), _settings(options)))


def read(paths: PathName | Iterable[PathName], time: float | None = None, **options: Option) -> Dataset:
    """Reads a file, or the frame of a series that is nearest to a time."""
    return read_series(paths, **options).at(time)


for _reader in (read, read_series):
    _reader.__doc__ = f"{inspect.getdoc(_reader)}\n\n{reader_help()}"


def write(data: Dataset | VtkObject | Series | Sequence[Dataset], path: PathName) -> None:
    """Writes the format that the extension names. A `.pvd` gets its frames in a folder of the same name."""
    path = Path(os.fsdecode(path))
    frames = data if isinstance(data, (Series, Sequence)) else [data]
    if path.suffix.lower() != ".pvd":
        if len(frames) != 1:
            raise ValueError(f"a series of {len(frames)} frames needs a .pvd, not '{path.name}'")
        save(_dataset(frames[0]), path)
        return
    # A collection lists its members in UTF-8.
    folder = os.fsencode(path.stem).decode(errors="replace")
    home = path.parent / folder
    home.mkdir(exist_ok=True)
    members = []
    # Earlier frames stay until all are made, since the series may be read from them, or may fail half way.
    with TemporaryDirectory(prefix=".barotrace-", dir=home) as scratch:
        for index, frame in enumerate(map(_dataset, frames)):
            name = f"{index:06}.{_SUFFIXES.get(frame.kind, 'csv')}"
            save(frame, Path(scratch, name))
            members.append((index if frame.time is None else frame.time, f"{folder}/{name}"))
        for staged in list(Path(scratch).iterdir()):
            staged.replace(home / staged.name)
    write_collection(members, path)


def write_collection(members: Sequence[tuple[float, PathName]], path: PathName) -> None:
    """Writes a `.pvd` that lists files by their times. Their paths are relative to its folder."""
    times = array_of(c.c_double, [time for time, _ in members])
    files = array_of(c.c_char_p, [os.fsencode(file) for _, file in members])
    check(library.barotrace_write_collection(os.fsencode(path), times, files, len(members)))
