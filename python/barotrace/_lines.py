"""Keeps each line of text in a panel equal to the list of numbers behind it. As plugin/Barotrace/Lines.cxx."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from vtkmodules.util.misc import calldata_type
from vtkmodules.vtkCommonCore import VTK_STRING

from ._proxies import line_name


def as_text(numbers: Iterable[float]) -> str:
    return ", ".join(repr(number).removesuffix(".0") for number in numbers)


def _number(word: str) -> float:
    """NaN for what is no number, which the filter then refuses."""
    try:
        return float(word)
    except ValueError:
        return math.nan


@calldata_type(VTK_STRING)  # type: ignore[untyped-decorator]
def _follow(source: Any, _event: str, changed: str) -> None:
    name = changed.strip("()")
    line = source.GetProperty(line_name(name))
    if line is None:
        return
    listed = source.GetProperty(name)
    typed = [_number(word) for word in line.GetElement(0).replace(",", " ").split() if word != "auto"]
    held = as_text(map(listed.GetElement, range(listed.GetNumberOfElements())))
    if as_text(typed) == held:
        return
    if changed == name:
        line.SetElement(0, held)
    elif typed:
        listed.SetElements(typed, len(typed))
    else:
        listed.SetNumberOfElements(0)


def link_lines(source: Any) -> None:
    """The lists come first, as older state files have nothing else."""
    properties = source.NewPropertyIterator()
    properties.UnRegister(None)
    while not properties.IsAtEnd():
        if properties.GetKey().isalnum():
            _follow(source, "", properties.GetKey())
        properties.Next()
    source.AddObserver("PropertyModifiedEvent", _follow)
