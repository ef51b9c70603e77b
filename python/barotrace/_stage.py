"""The library's stage: a filter or the reader in a pipeline, which may span several ranks."""

from __future__ import annotations

import ctypes as c
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from . import _abi as abi
from ._abi import BarotraceError, Handle, check, library
from ._contents import Contents
from ._plan import Callbacks, Monitor, listed_paths, listed_settings
from ._transfer import take


class Offer(NamedTuple):
    port: int
    times: Sequence[float]
    varies: bool
    version: tuple[int, int]


def _pipeline(upstream: Callable[[], Any], callbacks: Callbacks) -> Any:
    cause = c.create_string_buffer(1024)

    def broadcast(numbers: Any, count: int) -> None:
        for index, number in enumerate(upstream().broadcast(numbers[:count])):
            numbers[index] = number

    def gather(port: int, time: float, frame: Any) -> int | None:
        try:
            whole = upstream().gather(port, time)
        except BarotraceError as error:
            cause.value = str(error).encode()[: len(cause) - 1]
            return c.addressof(cause)
        frame[0] = whole and whole.surrender()
        return None

    is_first_rank = abi.Question(callbacks.guarded(lambda: upstream().is_first_rank()))
    return abi.Pipeline(
        None, is_first_rank, abi.Broadcast(callbacks.guarded(broadcast)), abi.Gather(callbacks.guarded(gather))
    )


class Stage:
    def __init__(self, upstream: Callable[[], Any]) -> None:
        self.time = math.nan
        """The time step of the last run, even if it failed."""
        self._callbacks = Callbacks()
        self._pipeline = _pipeline(upstream, self._callbacks)
        address = c.c_void_p()
        check(library.barotrace_stage_new(c.byref(self._pipeline), c.byref(address)))
        self._handle = Handle(address.value, library.barotrace_stage_free)

    def prepare(
        self, command: str, settings: Mapping[str, str], paths: Sequence[str | bytes], offers: Sequence[Offer]
    ) -> tuple[list[float], list[Any]]:
        """The times, and each output's layout."""
        listed = [
            abi.Offer(it.port, abi.array_of(c.c_double, list(it.times)), len(it.times), it.varies, it.version)
            for it in offers
        ]
        lists = *listed_settings(settings), *listed_paths(paths), abi.array_of(abi.Offer, listed), len(listed)
        request = abi.Request(command.encode(), *lists)
        outlook = abi.Outlook()
        layouts = c.POINTER(abi.Layout)()
        with self._callbacks.attended_by(Monitor()):
            check(library.barotrace_stage_prepare(self._handle, *map(c.byref, (request, outlook, layouts))))
        return outlook.times[: outlook.time_count], layouts[: outlook.output_count]

    def run(self, time: float, monitor: Monitor, output_count: int) -> list[Contents]:
        step = c.c_double(time)
        addresses = (c.c_void_p * output_count)()
        with self._callbacks.attended_by(monitor) as host:
            status = library.barotrace_stage_run(self._handle, c.byref(step), host, addresses)
            self.time = step.value
            check(status)
            handles = [Handle(address, library.barotrace_dataset_free) for address in addresses if address]
        return [take(handle) for handle in handles]
