"""Prints one of the files that are made from the filters' declarations."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from xml.etree.ElementTree import indent, tostring

from barotrace._catalogue import FILTERS, READER_PARAMETERS, Filter, Parameter, camel_case, snake_case
from barotrace._proxies import READER, element, proxies


def plugin_xml() -> str:
    groups = {name: element("ProxyGroup", name=name) for name in ("sources", "filters")}
    for proxy in proxies():
        algorithm = "vtkBarotraceReader" if proxy.name == READER else "vtkBarotraceFilter"
        parts = *proxy.contents, element("Hints", *proxy.hints)
        groups[proxy.group].append(element("SourceProxy", *parts, name=proxy.name, label=proxy.label, class_=algorithm))
    configuration = element("ServerManagerConfiguration", *groups.values())
    indent(configuration)
    return tostring(configuration, "unicode")


def names() -> str:
    """Each proxy with its properties: what a release promises to keep, for tests/compatibility."""
    lines = []
    for proxy in proxies():
        properties = [it.attrib["name"] for it in proxy.contents if it.tag.endswith("Property")]
        lines.append(" ".join([proxy.name, *(name for name in properties if name != "Declaration" and name.isalnum())]))
    return "\n".join(lines)


def _row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"


def _parameter_table(parameters: Sequence[Parameter]) -> list[str]:
    lines = [_row("parameter", "meaning", "values", "default"), "|---|---|---|---|"]
    for it in parameters:
        default = {"value": f"`{it.default}`", "automatic": it.default, "required": "must be given"}[it.fallback]
        switch = " or ".join(f"`{it.depends_on}={value}`" for value in it.depends_on_values) or f"`{it.depends_on}`"
        meaning = f"{it.help} Only with {switch}." if it.depends_on else it.help
        lines.append(_row(f"`{it.name}`", meaning, f"{it.allowed} ({it.unit})" if it.unit else it.allowed, default))
    return [*lines, ""] if parameters else []


def _section(declared: Filter) -> list[str]:
    ports = [
        *(_row(f"`{it.name}`", "input" if it.is_required else "optional input", it.help) for it in declared.inputs),
        *(_row(f"`{it.name}`", "output", it.help) for it in declared.outputs),
    ]
    return [
        f"## {declared.name}\n\n{declared.summary}\n\n{declared.help}\n",
        f"```\nbarotrace {declared.example}\n```\n",
        _row("data", "role", "meaning"),
        "|---|---|---|",
        *ports,
        "",
        *_parameter_table(declared.parameters),
    ]


def reference() -> str:
    index = [_row(f"[`{it.name}`](#{it.name})", f"`{it.proxy}`", it.summary) for it in FILTERS.values()]
    lines = [
        "# Filter reference\n",
        "`make generate` writes this page from the filters' declarations.\n",
        "A parameter or an input has one name everywhere: `velocity-array` is `--velocity-array` on the command line,",
        f"`{camel_case('velocity-array')}` in ParaView and `{snake_case('velocity-array')}` in Python.\n",
        _row("command", "in ParaView", "purpose"),
        "|---|---|---|",
        *index,
        f"\n## Reading files\n\nEvery command takes these options, as does `{READER}` in ParaView.\n",
        *_parameter_table(READER_PARAMETERS),
        *(line for declared in FILTERS.values() for line in _section(declared)),
    ]
    return "\n".join(lines).rstrip()


def _signature(declared: Filter) -> str:
    types = {"number": "float", "positive": "float", "integer": "int", "flag": "bool", "numbers": "ArrayLike"}
    given = [(it.name, "Input", it.is_required) for it in declared.inputs[1:]]
    given += [(it.name, types.get(it.kind, "str"), it.fallback == "required") for it in declared.parameters]
    given += [("time", "float", False), ("memory-limit", "float", False)]
    keywords = (
        f"    {snake_case(name)}: {kind}{'' if needed else ' | None = None'},\n" for name, kind, needed in given
    )
    data = "".join(f"    data: Input{'' if it.is_required else ' | None = None'},\n" for it in declared.inputs[:1])
    return f"def {snake_case(declared.name)}(\n{data}    *,\n{''.join(keywords)}) -> Dataset: ..."


def stubs() -> str:
    head = (
        "# `make generate` writes this file from the filters' declarations.\n\nfrom numpy.typing import ArrayLike\n\n"
    )
    head += "from ._api import Input\nfrom ._dataset import Dataset\n"
    return "\n".join([head, *map(_signature, FILTERS.values())])


def main() -> None:
    makers = {"xml": plugin_xml, "reference": reference, "stubs": stubs, "names": names}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=makers)
    sys.stdout.buffer.write(makers[parser.parse_args().what]().encode() + b"\n")


if __name__ == "__main__":
    main()
