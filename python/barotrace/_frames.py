"""Where a series' frames come from: memory, files or a filter. Each can be pickled."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ._abi import BarotraceError
from ._arrangement import Arrangement
from ._dataset import Dataset
from ._plan import Monitor, Plan, Source
from ._transfer import lend


class Frames(ABC):
    times: tuple[float, ...]

    @abstractmethod
    def frame(self, index: int) -> Dataset: ...

    def at(self, time: float | None) -> Dataset:
        """The nearest frame, which must be within half a step."""
        times = self.times
        if len(times) < 2:
            return self.frame(0)
        margin = abs(times[-1] - times[0]) / (len(times) - 1) / 2
        if time is None or not min(times) - margin <= time <= max(times) + margin:
            raise BarotraceError(f"choose a time: the record runs from {times[0]:g} to {times[-1]:g}", "parameter")
        return self.frame(min(range(len(times)), key=lambda index: abs(times[index] - time)))


@dataclass(eq=False)
class Held(Frames):
    times: tuple[float, ...]
    make: Callable[[int], Dataset]

    def frame(self, index: int) -> Dataset:
        return self.make(index)


class _Ready(NamedTuple):
    plan: Plan
    messages: list[tuple[bool, str]]
    arrangements: dict[str, Arrangement | None]
    """Those of the inputs, as their frames are fetched."""


class _Planned(Frames):
    """The library's plan stays in its process. A copy makes its own, when a frame is first wanted."""

    outputs: Sequence[str] = ()
    memory_limit = 0.0
    _made: _Ready | None = None

    def __post_init__(self) -> None:
        self.times = self._ready.plan.times

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_made": None}

    def frame(self, index: int) -> Dataset:
        return self.at((self.times or (None,))[index])

    def at(self, time: float | None) -> Dataset:
        messages = list(self._ready.messages)
        frame, *others = (Dataset(**vars(it)) for it in self._ready.plan.run(time, self._monitor(messages)))
        frame.outputs = dict(zip(self.outputs, others))
        frame.notes = [text for is_warning, text in messages if not is_warning]
        frame.warnings = [text for is_warning, text in messages if is_warning]
        frame.arrangement = self._ready.arrangements.get("input") if frame.axes else None
        return frame

    @abstractmethod
    def _plan(self, monitor: Monitor, arrangements: dict[str, Arrangement | None]) -> Plan: ...

    @property
    def _ready(self) -> _Ready:
        if self._made is None:
            messages: list[tuple[bool, str]] = []
            arrangements: dict[str, Arrangement | None] = {}
            self._made = _Ready(self._plan(self._monitor(messages), arrangements), messages, arrangements)
        return self._made

    def _monitor(self, messages: list[tuple[bool, str]]) -> Monitor:
        return Monitor(lambda is_warning, text: messages.append((is_warning, text)), memory_limit=self.memory_limit)


@dataclass(eq=False)
class Files(_Planned):
    paths: list[str]
    settings: Mapping[str, str]

    def __post_init__(self) -> None:
        super().__post_init__()
        # A copy may run in another folder. A wall's shape is no file, and stays as it is.
        self.paths = [os.path.abspath(path) if os.path.exists(path) else path for path in self.paths]

    def _plan(self, monitor: Monitor, arrangements: dict[str, Arrangement | None]) -> Plan:
        return Plan.of_files(self.paths, self.settings, monitor)


@dataclass(eq=False)
class Filtered(_Planned):
    name: str
    settings: Mapping[str, str]
    inputs: Mapping[str, Any]
    """A `Series` for each port."""
    outputs: Sequence[str] = ()
    memory_limit: float = 0.0

    def _plan(self, monitor: Monitor, arrangements: dict[str, Arrangement | None]) -> Plan:
        def source(port: str, series: Any) -> Source:
            def fetch(index: int) -> Any:
                frame = series[index]
                arrangements[port] = frame.arrangement
                return lend(frame)

            return Source(series.times, fetch)

        sources = {port: source(port, series) for port, series in self.inputs.items()}
        return Plan.of_filter(self.name, self.settings, sources, monitor)
