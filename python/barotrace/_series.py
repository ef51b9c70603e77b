"""Frames over time."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ._abi import BarotraceWarning
from ._arrangement import recognise
from ._dataset import Dataset
from ._frames import Frames, Held
from ._xarray import in_seconds, time_name


class Series:
    """Frames that are read or computed when they are asked for, so that a long record need not fit in memory.

    A slice is a series too, and a filter's slice still takes its time derivatives from the whole input. A series can be
    pickled, and so sent to other processes: as the names of its files, and the filters to run on them.
    """

    def __init__(self, frames: Frames) -> None:
        self._frames = frames

    @staticmethod
    def grid(
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike = (0.0,),
        *,
        frame_rate: float | None = None,
        times: ArrayLike | None = None,
        time_axis: int | None = None,
        **stacks: Any,
    ) -> Series:
        """As `Dataset.grid`, for stacks of frames with a `frame_rate` in Hz, or `times` in s.

        Time is the first index or the last; give `time_axis` where both would fit. An array of the grid's own shape
        holds at all times. A memory map or an HDF5 array is read a frame at a time.
        """
        if not stacks or (frame_rate is not None and (times is not None or not frame_rate > 0)):
            raise ValueError("give at least one stack, and either times or a frame_rate above 0")
        stacks = {name: it if hasattr(it, "shape") else np.ma.stack(it) for name, it in stacks.items()}
        axes, arrangement = recognise((x, y, z))
        nodes = arrangement.shape([len(axis) for axis in axes])
        if time_axis is None:
            time_axis = _time_axis(max((it.shape for it in stacks.values()), key=len), nodes)
        moving = {name: it for name, it in stacks.items() if len(it.shape) > len(nodes)}
        counts = {it.shape[time_axis] for it in moving.values()} | ({np.size(times)} if times is not None else set())
        if len(counts) != 1:
            raise ValueError(f"the stacks and the times must have one number of frames, not {sorted(counts)}")
        steps = np.arange(counts.pop()) / (frame_rate or 1) if times is None else np.asarray(times, float)
        unit = "frame" if frame_rate is None and times is None else "s"
        still = {name: it for name, it in stacks.items() if name not in moving}
        make = partial(_frame_of_stacks, (x, y, z), still, moving, time_axis, steps, unit)
        make(0)  # A mistake is reported here, and not in the middle of a filter.
        return Series(Held(tuple(steps.tolist()), make))

    @staticmethod
    def from_xarray(data: Any, frame_rate: float | None = None) -> Series:
        """The frames along the dimension `t` or `time`. See `Dataset.from_xarray`.

        Whole numbers with no `units` count frames, and `frame_rate`, in Hz, turns them into times.
        """
        data = in_seconds(data, frame_rate)
        clock = time_name(data)
        times = () if clock is None else tuple(np.ravel(data[clock]).tolist())
        return Series(Held(times, partial(_frame_of_xarray, data, clock)))

    def to_xarray(self) -> Any:
        """Every frame, with `t` for the last dimension."""
        import xarray  # It is optional.

        frames = [frame.to_xarray() for frame in self]
        joined = xarray.concat(frames, "t", data_vars="all", coords="different", compat="equals", join="exact")
        return joined.transpose(..., "t")

    def as_given(self, name: str) -> Any:
        """An array of every frame, each laid out as the input was, with time for the first index."""
        return np.stack([frame.as_given(name) for frame in self])

    @property
    def times(self) -> tuple[float, ...]:
        """The frames' times. Empty where there is one frame, which holds at any time."""
        return self._frames.times

    def at(self, time: float | None) -> Dataset:
        """The frame at a time, which may be None where there is only one."""
        return _with_warnings(self._frames.at(time))

    def __len__(self) -> int:
        return max(len(self.times), 1)

    @overload
    def __getitem__(self, index: int) -> Dataset: ...
    @overload
    def __getitem__(self, index: slice) -> Series: ...
    def __getitem__(self, index: int | slice) -> Dataset | Series:
        chosen = range(len(self))[index]
        if isinstance(chosen, int):
            return _with_warnings(self._frames.frame(chosen))
        if not chosen:
            raise IndexError(f"the slice holds none of the series' {len(self)} frames")
        times = tuple(self.times[number] for number in chosen) if self.times else ()
        return Series(Held(times, partial(_frame_of_slice, self._frames, chosen)))

    def __iter__(self) -> Iterator[Dataset]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        span = f", from {self.times[0]:g} to {self.times[-1]:g}" if self.times else ""
        return f"<Series: {len(self)} frame(s){span}>"


def _with_warnings(frame: Dataset) -> Dataset:
    for text in frame.warnings:
        warnings.warn(text, BarotraceWarning, stacklevel=4)
    return frame


def _time_axis(shape: tuple[int, ...], nodes: tuple[int, ...]) -> int:
    remaining = {0: shape[1:], -1: shape[:-1]}
    fitting = [axis for axis, rest in remaining.items() if sorted(rest[: len(nodes)]) == sorted(nodes)]
    if len(fitting) != 1:
        cause = "could have time first or last: give time_axis" if fitting else f"has no frames of the shape {nodes}"
        raise ValueError(f"a stack of the shape {shape} {cause}")
    return fitting[0]


def _frame_of_stacks(
    coordinates: tuple[ArrayLike, ArrayLike, ArrayLike],
    still: Mapping[str, Any],
    moving: Mapping[str, Any],
    time_axis: int,
    times: Any,
    unit: str,
    index: int,
) -> Dataset:
    arrays = {name: it[(slice(None),) * (time_axis % len(it.shape)) + (index,)] for name, it in moving.items()}
    x, y, z = coordinates
    frame = Dataset.grid(x, y, z, **arrays, **still)
    frame.time = float(times[index])
    frame.fields["time_unit"] = unit
    return frame


def _frame_of_xarray(data: Any, clock: Any, index: int) -> Dataset:
    return Dataset.from_xarray(data.isel({clock: index}) if clock in data.dims else data)


def _frame_of_slice(whole: Frames, chosen: range, index: int) -> Dataset:
    return whole.frame(chosen[index])
