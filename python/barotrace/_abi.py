"""The C ABI of barotrace.h, through ctypes."""

from __future__ import annotations

import ctypes as c
import os
import sys
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

ABI_VERSION = 1
POINTS, CELLS, FIELD, POSITIONS = range(4)
FLOAT64, FLOAT32, INT64, UINT8 = range(4)
_STATUSES = ("ok", "parameter", "input", "file", "solver", "cancelled", "internal")


class BarotraceError(Exception):
    """A refusal or failure. `kind` is "parameter", "input", "file", "solver", "cancelled" or "internal"."""

    def __init__(self, message: str, kind: str = "input") -> None:
        super().__init__(message)
        self.kind = kind


class BarotraceWarning(UserWarning):
    """A reason to distrust a result."""


Release = c.CFUNCTYPE(None, c.c_void_p)
Fetch = c.CFUNCTYPE(c.c_void_p, c.c_void_p, c.c_size_t)
Progress = c.CFUNCTYPE(None, c.c_void_p, c.c_char_p, c.c_double)
Message = c.CFUNCTYPE(None, c.c_void_p, c.c_bool, c.c_char_p)
Question = c.CFUNCTYPE(c.c_bool, c.c_void_p)
Broadcast = c.CFUNCTYPE(None, c.c_void_p, c.POINTER(c.c_double), c.c_size_t)
Gather = c.CFUNCTYPE(c.c_void_p, c.c_void_p, c.c_size_t, c.c_double, c.POINTER(c.c_void_p))


def _structure(**fields: Any) -> Any:
    return type("Structure", (c.Structure,), {"_fields_": list(fields.items())})


_pointer, _size, _text = c.c_void_p, c.c_size_t, c.c_char_p
Buffer = _structure(values=_pointer, length=_size, owner=_pointer, release=Release)
Array = _structure(name=_text, place=c.c_uint32, storage=c.c_uint32, components=_size, buffer=Buffer, text=_text)
Layout = _structure(kind=c.c_uint32, dims=_size * 3, origin=c.c_double * 3, spacing=c.c_double * 3)
Mesh = _structure(
    layout=Layout,
    axes=_pointer * 3,
    first_node=c.c_int64 * 3,
    cell_count=_size,
    cell_kinds=_pointer,
    cell_offsets=_pointer,
    cell_corners=_pointer,
)
Setting = _structure(name=_text, value=_text)
Input = _structure(name=_text, times=_pointer, time_count=_size, context=_pointer, fetch=Fetch)
Monitor = _structure(
    context=_pointer, progress=Progress, message=Message, is_cancelled=Question, memory_limit=c.c_double
)
Outlook = _structure(times=c.POINTER(c.c_double), time_count=_size, output_count=_size)
Pipeline = _structure(context=_pointer, is_first_rank=Question, broadcast=Broadcast, gather=Gather)
Offer = _structure(port=_size, times=c.POINTER(c.c_double), time_count=_size, varies=c.c_bool, version=c.c_uint64 * 2)
Request = _structure(
    command=_text,
    settings=c.POINTER(Setting),
    setting_count=_size,
    paths=c.POINTER(_text),
    path_count=_size,
    offers=c.POINTER(Offer),
    offer_count=_size,
)

_ARGUMENTS: dict[str, list[Any]] = {
    "dataset_new": [_pointer, _pointer, _size, c.c_double, _pointer],
    "dataset_view": [_pointer] * 4,
    "dataset_array": [_pointer, _size, _pointer],
    "dataset_join": [_pointer, _size, _pointer],
    "dataset_write": [_pointer, _text],
    "dataset_free": [_pointer],
    "plan_filter": [_text, _pointer, _size, _pointer, _size, _pointer, _pointer],
    "plan_files": [_pointer, _size, _pointer, _size, _pointer, _pointer],
    "plan_outlook": [_pointer, _pointer],
    "plan_layout": [_pointer, _size, _pointer],
    "plan_run": [_pointer, c.c_double, _pointer, _pointer, _size],
    "plan_free": [_pointer],
    "stage_new": [_pointer] * 2,
    "stage_prepare": [_pointer] * 4,
    "stage_run": [_pointer] * 4,
    "stage_free": [_pointer],
    "write_collection": [_text, _pointer, _pointer, _size],
}


def _library_path() -> Path:
    """The one that BAROTRACE_LIBRARY names, else the installed package's, else a checkout's."""
    if named := os.environ.get("BAROTRACE_LIBRARY"):
        return Path(named)
    name = {"win32": "barotrace.dll", "darwin": "libbarotrace.dylib"}.get(sys.platform, "libbarotrace.so")
    package = Path(__file__).resolve().parent
    built = Path(os.environ.get("CARGO_TARGET_DIR", package.parent.parent / "target"), "release", name)
    return package / name if (package / name).exists() or not built.exists() else built


def _load() -> c.CDLL:
    try:
        loaded = c.CDLL(str(_library_path()))
        loaded.barotrace_message.restype = _text
        if loaded.barotrace_check_abi(c.c_uint32(ABI_VERSION)):
            raise ImportError(loaded.barotrace_message().decode())
        loaded.barotrace_version.restype = loaded.barotrace_catalogue.restype = _text
        for name, arguments in _ARGUMENTS.items():
            getattr(loaded, f"barotrace_{name}").argtypes = arguments
    except (OSError, AttributeError) as error:
        remedy = "install the package with pip, build it with `cargo build --release`, or set BAROTRACE_LIBRARY"
        raise ImportError(f"cannot load the barotrace library ({error}): {remedy}") from error
    return loaded


library = _load()


def version() -> str:
    return str(library.barotrace_version().decode())


def check(status: int) -> None:
    if status:
        kind = _STATUSES[min(status, len(_STATUSES) - 1)]
        raise BarotraceError(library.barotrace_message().decode(), kind)


def array_of(item_type: Any, items: list[Any]) -> Any:
    return (item_type * len(items))(*items)


class Handle:
    """Something of the library's, freed when this object goes. ctypes takes it as a pointer."""

    def __init__(self, address: int | None, free: Callable[[int | None], object]) -> None:
        self._as_parameter_ = c.c_void_p(address)
        self._finalizer = weakref.finalize(self, free, address)
        # At exit the process gives everything back, while arrays that are still in use would dangle.
        self._finalizer.atexit = False

    @property
    def address(self) -> int | None:
        return self._as_parameter_.value

    def surrender(self) -> int | None:
        """Hands the duty to free it to the library."""
        self._finalizer.detach()
        return self.address
