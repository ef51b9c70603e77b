"""The declarations of the filters and of the reader, as the library gives them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

from ._abi import library


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    help: str
    allowed: str
    fallback: str
    """How to read `default`: as a "value", as words for an "automatic" choice, or as a start where it is "required"."""
    default: str
    unit: str = ""
    is_advanced: bool = False
    min: float | None = None
    max: float | None = None
    count: int = 0
    choices: Sequence[str] = ()
    depends_on: str = ""
    """It applies only where this parameter has one of `depends_on_values`, or this input is connected."""
    depends_on_values: Sequence[str] = ()


@dataclass(frozen=True)
class Port:
    name: str
    help: str
    is_required: bool = True
    coloured_by: str = ""


@dataclass(frozen=True)
class Filter:
    name: str
    proxy: str
    summary: str
    help: str
    example: str
    inputs: Sequence[Port]
    parameters: Sequence[Parameter]
    outputs: Sequence[Port]


def snake_case(name: str) -> str:
    return name.replace("-", "_")


def camel_case(name: str) -> str:
    return name.title().replace("-", "")


_catalogue = json.loads(library.barotrace_catalogue())
_PARTS = {"inputs": Port, "parameters": Parameter, "outputs": Port}
EXTENSIONS: Sequence[str] = _catalogue["extensions"]
READER_PARAMETERS = [Parameter(**entry) for entry in _catalogue["reader"]]
STAGE_PARAMETERS = {entry["name"]: Parameter(**entry) for entry in _catalogue["stage"]}
FILTERS = {
    entry["name"]: Filter(**{**entry, **{key: [part(**it) for it in entry[key]] for key, part in _PARTS.items()}})
    for entry in _catalogue["filters"]
}
