"""What `help()` shows, from the declarations, in NumPy's style."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from textwrap import fill

from ._catalogue import FILTERS, READER_PARAMETERS, STAGE_PARAMETERS, Filter, Parameter, snake_case

_WIDTH = 100


def _entry(name: str, facts: str, meaning: str) -> str:
    return f"{snake_case(name)} : {facts}\n{fill(meaning, _WIDTH, initial_indent='    ', subsequent_indent='    ')}"


def _parameter(it: Parameter) -> str:
    allowed = "True or False" if it.kind == "flag" else it.allowed.replace("with commas between", "in a list")
    unit = f", in {it.unit}" if it.unit else ""
    default = it.default.title() if it.kind == "flag" else it.default
    return _entry(
        it.name, f"{allowed}{unit}; {'required' if it.fallback == 'required' else f'default: {default}'}", it.help
    )


def _section(title: str, entries: Iterable[str]) -> str:
    return "\n".join([title, "-" * len(title), *entries])


def filter_help(declared: Filter) -> str:
    inputs = [
        _entry(
            "data" if it.name == "input" else it.name, f"input; {'required' if it.is_required else 'optional'}", it.help
        )
        for it in declared.inputs
    ]
    time = replace(
        STAGE_PARAMETERS["time"], default="the only one", help="The time to compute. `prepare` gives every time."
    )
    parameters = sorted([*declared.parameters, STAGE_PARAMETERS["memory-limit"]], key=lambda it: it.is_advanced)
    main, *further = declared.outputs
    results = [_entry("result", "Dataset", main.help)]
    results += [_entry("result.outputs", f'["{it.name}"]', it.help).replace(" : ", "", 1) for it in further]
    paragraphs = [fill(text, _WIDTH) for text in (f"{declared.summary}.", *declared.help.split("\n\n"))]
    arguments = _section("Parameters", [*inputs, *map(_parameter, [*parameters, time])])
    return "\n\n".join([*paragraphs, arguments, _section("Returns", results)])


def filter_index() -> str:
    return _section("Filters", (f"{snake_case(it.name)}\n    {it.summary}." for it in FILTERS.values()))


def reader_help() -> str:
    return _section("Options", map(_parameter, READER_PARAMETERS))
