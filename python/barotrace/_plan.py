"""A filter or a set of files, ready to run."""

from __future__ import annotations

import ctypes as c
import math
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import _abi as abi
from ._abi import Handle, check, library
from ._contents import Contents
from ._transfer import take


class Source(NamedTuple):
    """An input: its times, and the way to get a frame by its index."""

    times: Sequence[float]
    fetch: Callable[[int], Handle]


@dataclass
class Monitor:
    """The host's side of a running call."""

    message: Callable[[bool, str], object] = lambda is_warning, text: None
    progress: Callable[[str, float], object] = lambda stage, fraction: None
    is_cancelled: Callable[[], bool] = lambda: False
    memory_limit: float = 0.0


@contextmanager
def _interruptions_kept_in(failures: list[BaseException]) -> Iterator[None]:
    """Ctrl-C would be raised inside a callback and lost there, so it is kept, and cancels the call."""
    is_ours = threading.current_thread() is threading.main_thread()
    is_ours = is_ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_ours:
        signal.signal(signal.SIGINT, lambda *_: failures.append(KeyboardInterrupt()))
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class Callbacks:
    """An exception cannot cross the library, so a callback's is kept, and raised when the call returns."""

    def __init__(self) -> None:
        self._failures: list[BaseException] = []
        self._lock = threading.RLock()

    def guarded(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        def call(_context: int, *arguments: Any) -> Any:
            try:
                return callback(*(word.decode() if isinstance(word, bytes) else word for word in arguments))
            except BaseException as error:
                self._failures.append(error)
                return None

        return call

    @contextmanager
    def attended_by(self, monitor: Monitor) -> Iterator[Any]:
        failures = self._failures
        progress = abi.Progress(self.guarded(monitor.progress))
        message = abi.Message(self.guarded(monitor.message))
        is_cancelled = abi.Question(self.guarded(lambda: bool(failures) or monitor.is_cancelled()))
        with self._lock, _interruptions_kept_in(failures):
            try:
                yield c.byref(abi.Monitor(None, progress, message, is_cancelled, monitor.memory_limit))
            finally:
                if failures:
                    del failures[1:]
                    raise failures.pop() from None


def listed_settings(settings: Mapping[str, str]) -> tuple[Any, int]:
    pairs = [abi.Setting(name.encode(), value.encode()) for name, value in settings.items()]
    return abi.array_of(abi.Setting, pairs), len(pairs)


def listed_paths(paths: Sequence[str | bytes | os.PathLike[str]]) -> tuple[Any, int]:
    return abi.array_of(c.c_char_p, [os.fsencode(path) for path in paths]), len(paths)


def _surrendering(source: Source) -> Callable[[int], int | None]:
    return lambda index: source.fetch(index).surrender()


class Plan:
    def __init__(self) -> None:
        self.times: tuple[float, ...] = ()
        self._output_count = 0
        self._callbacks = Callbacks()
        self._fetchers: list[Any] = []

    @staticmethod
    def of_filter(name: str, settings: Mapping[str, str], sources: Mapping[str, Source], monitor: Monitor) -> Plan:
        plan = Plan()
        plan._fetchers = [abi.Fetch(plan._callbacks.guarded(_surrendering(source))) for source in sources.values()]
        times = [abi.array_of(c.c_double, list(source.times)) for source in sources.values()]
        parts = zip(sources, times, plan._fetchers)
        inputs = [abi.Input(port.encode(), c.addressof(steps), len(steps), None, fetch) for port, steps, fetch in parts]
        arguments = name.encode(), *listed_settings(settings), abi.array_of(abi.Input, inputs), len(inputs)
        return plan._made_by(library.barotrace_plan_filter, arguments, monitor)

    @staticmethod
    def of_files(paths: Sequence[str | os.PathLike[str]], settings: Mapping[str, str], monitor: Monitor) -> Plan:
        arguments = *listed_paths(paths), *listed_settings(settings)
        return Plan()._made_by(library.barotrace_plan_files, arguments, monitor)

    def run(self, time: float | None, monitor: Monitor) -> list[Contents]:
        addresses = (c.c_void_p * self._output_count)()
        with self._callbacks.attended_by(monitor) as host:
            at = math.nan if time is None else time
            check(library.barotrace_plan_run(self._handle, at, host, addresses, len(addresses)))
            handles = [Handle(address, library.barotrace_dataset_free) for address in addresses]
        return [take(handle) for handle in handles]

    def _made_by(self, function: Any, arguments: tuple[Any, ...], monitor: Monitor) -> Plan:
        address = c.c_void_p()
        outlook = abi.Outlook()
        with self._callbacks.attended_by(monitor) as host:
            check(function(*arguments, host, c.byref(address)))
            self._handle = Handle(address.value, library.barotrace_plan_free)
        check(library.barotrace_plan_outlook(self._handle, c.byref(outlook)))
        self.times = tuple(outlook.times[: outlook.time_count])
        self._output_count = outlook.output_count
        return self
