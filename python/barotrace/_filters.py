"""One function for each filter, made from its declaration. `_filters.pyi` has their signatures."""

from __future__ import annotations

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any

from ._api import Input, prepare
from ._catalogue import FILTERS, Filter, snake_case
from ._dataset import Dataset
from ._help import filter_help


def _signature(declared: Filter) -> Signature:
    def parameter(name: str, is_required: bool) -> Parameter:
        default = Parameter.empty if is_required else None
        if name == "input":
            return Parameter("data", Parameter.POSITIONAL_OR_KEYWORD, default=default)
        return Parameter(snake_case(name), Parameter.KEYWORD_ONLY, default=default)

    inputs = [parameter(it.name, it.is_required) for it in declared.inputs]
    keywords = [parameter(it.name, it.fallback == "required") for it in declared.parameters]
    return Signature([*inputs, *keywords, parameter("time", False), parameter("memory-limit", False)])


def _function(declared: Filter) -> Callable[..., Dataset]:
    def run(data: Input | None = None, *, time: float | None = None, **options: Any) -> Dataset:
        return prepare(declared.name, data, **options).at(time)

    vars(run)["__signature__"] = _signature(declared)
    run.__name__ = run.__qualname__ = snake_case(declared.name)
    run.__doc__ = filter_help(declared)
    return run


__all__ = [snake_case(name) for name in FILTERS]
globals().update({snake_case(name): _function(declared) for name, declared in FILTERS.items()})
