"""The XML that describes the filters and the reader to ParaView, for both plugins."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from xml.etree.ElementTree import Element

from ._catalogue import EXTENSIONS, FILTERS, READER_PARAMETERS, STAGE_PARAMETERS, Filter, Parameter, camel_case

READER = "BarotraceReader"
FIRST_VIEW_HINT = "BarotraceColouring"
CHART_HINT = "BarotraceChart"
_LONGEST_SLIDER = 250
_NUMBERS = ("number", "positive", "integer")
_PICKED = ("choice", "array")
_COORDINATES = {3: "x, y, z", 6: "x0, x1, y0, y1 (, z0, z1)"}
# pvpython takes a filter's name from its label, so a new label is a new proxy. The old one stays, out of the menus.
_SUCCESSORS = {"SimplePressure": "RANSPressure"}
# The outputs of these filters come up in the first of the charts whose x and first y they have.
_CHARTED = "surface", "balance", "forces"
_CHARTS = (
    {"x": "arc_length", "y": "pressure_coefficient"},
    {"x": "arc_length", "y": "pressure"},
    {"x": "t", "y": "drag_coefficient lift_coefficient"},
    {"x": "t", "y": "force_x force_y force_z"},
)


@dataclass(frozen=True)
class Proxy:
    name: str
    group: str
    declaration: str
    contents: list[Element]
    hints: list[Element]

    @property
    def label(self) -> str:
        return _spaced(self.name)


def element(tag: str, /, *children: Element | str, **attributes: Any) -> Element:
    made = Element(tag, {key.rstrip("_"): str(value) for key, value in attributes.items() if value is not None})
    made.text = "".join(child for child in children if isinstance(child, str))
    made.extend(child for child in children if not isinstance(child, str))
    return made


def _spaced(name: str) -> str:
    """A label, from which pvpython takes the name back by dropping the spaces."""
    return re.sub("(?<=[a-z])(?=[A-Z])|(?<=.)(?=[A-Z][a-z])", " ", name)


def _documentation(parameter: Parameter) -> Element:
    words = [parameter.help, f"In {parameter.unit}." if parameter.unit else ""]
    if parameter.fallback == "automatic":
        words.append(f"{'Auto' if parameter.kind in _PICKED else 'Empty'} means: {parameter.default}.")
    return element("Documentation", " ".join(filter(None, words)))


def line_name(name: str) -> str:
    """The property that shows a list as one line. It has the list's label, and must sort before it for pvpython."""
    return f"({name})"


def _is_list(parameter: Parameter) -> bool:
    """A list is the only property of numbers that can be empty, so no number has to stand for "not given"."""
    return parameter.kind == "numbers" or (parameter.kind in _NUMBERS and parameter.fallback == "automatic")


def _start(parameter: Parameter) -> list[str]:
    """The property's first values."""
    if parameter.fallback == "automatic":
        return [] if _is_list(parameter) else ["auto" if parameter.kind in _PICKED else ""]
    if parameter.kind == "flag":
        return [str(int(parameter.default == "true"))]
    return parameter.default.split(",") if parameter.kind == "numbers" else [parameter.default]


def _rule(name: str, values: Sequence[str], inverse: bool = False) -> Element:
    """Shows a widget where a property has one of some values. "null" is an unconnected input."""
    allowed = {"value": values[0]} if len(values) == 1 else {"values": " ".join(values)}
    rule = {"property": name, "inverse": int(inverse), **allowed}
    return element("PropertyWidgetDecorator", type="GenericDecorator", mode="visibility", **rule)


def _either(*rules: Element) -> Element:
    return element("PropertyWidgetDecorator", element("Expression", *rules, type="or"), type="CompositeDecorator")


def _widget_name(parameter: Parameter) -> str:
    return line_name(camel_case(parameter.name)) if _is_list(parameter) else camel_case(parameter.name)


def _visibility(parameter: Parameter, siblings: Sequence[Parameter]) -> list[Element]:
    """A parameter is hidden where it does not apply, unless it has been changed: nothing unseen may be in force."""
    if not parameter.depends_on:
        return []
    switch = next((it for it in siblings if it.name == parameter.depends_on), None)
    if switch is None:
        applies = [_rule(camel_case(parameter.depends_on), ["null"], inverse=True)]
        applies += [_rule("WallShape", [""], inverse=True)] if parameter.depends_on == "wall" else []
    else:
        values = [{"true": "1", "false": "0"}.get(value, value) for value in parameter.depends_on_values]
        applies = [_rule(_widget_name(switch), values or _unchanged(switch), inverse=not values)]
    return [_either(*applies, _rule(_widget_name(parameter), _unchanged(parameter), inverse=True))]


def _unchanged(parameter: Parameter) -> list[str]:
    start = _start(parameter)
    if _is_list(parameter):
        return [", ".join(start)]
    # ParaView compares a number as C++ prints it.
    return list(dict.fromkeys([*start, *(f"{float(it):g}" for it in start if parameter.kind in _NUMBERS)]))


def _domains(parameter: Parameter) -> list[Element]:
    if parameter.kind == "flag":
        return [element("BooleanDomain", name="bool")]
    if parameter.kind == "choice":
        choices = dict.fromkeys([*(_start(parameter) if parameter.fallback == "automatic" else ()), *parameter.choices])
        return [element("StringListDomain", *(element("String", value=it) for it in choices), name="list")]
    if parameter.kind == "array":
        source = element("RequiredProperties", element("Property", name="Input", function="Input"))
        names = {"none_string": "auto", "input_domain_name": f"arrays_of_{parameter.count}"}
        return [element("ArrayListDomain", source, name="array_list", **names)]
    if parameter.kind == "text":
        return []
    # A range with both ends is a slider, which is of no use over many powers of ten.
    is_narrow = parameter.max is not None and parameter.max <= _LONGEST_SLIDER and not 0 < (parameter.min or 0) < 1e-3
    ends = {"min": parameter.min, "max": parameter.max if is_narrow else None}
    return [element("IntRangeDomain" if parameter.kind == "integer" else "DoubleRangeDomain", name="range", **ends)]


def _placeholder(parameter: Parameter) -> str:
    """What to type in an empty line, and what it means as it is."""
    if parameter.name.endswith("shape"):
        return "such as circle:X,Y,RADIUS or naca0012"
    places = _COORDINATES.get(parameter.count, "") if parameter.unit == "m" else ""
    form = " in ".join(filter(None, [places, parameter.unit]))
    meaning = f"if empty: {parameter.default}" if parameter.fallback == "automatic" else ""
    return "; ".join(filter(None, [form, meaning]))


def _property(kind: str, name: str, parameter: Parameter, start: Sequence[str], **attributes: Any) -> Element:
    return element(
        f"{kind}VectorProperty",
        _documentation(parameter),
        name=name,
        label=_spaced(camel_case(parameter.name)),
        animateable=0,
        number_of_elements=len(start),
        default_values=" ".join(start) if start else None,
        **attributes,
    )


def _properties(parameter: Parameter, siblings: Sequence[Parameter]) -> list[Element]:
    """ParaView shows a list as a tall table. So the panel has a line of text, which the plugin keeps equal to it."""
    name = camel_case(parameter.name)
    start = _start(parameter)
    if _is_list(parameter):
        shown = _property("String", line_name(name), parameter, [", ".join(start)])
        commands = {"command": "AppendNumber", "clean_command": "ClearNumbers", "initial_string": parameter.name}
        repeats = {"repeat_command": 1, "number_of_elements_per_command": 1}
        # No panel knows this visibility, and a trace would leave out one of "never".
        hidden = [_property("Double", name, parameter, start, panel_visibility="script", **commands, **repeats)]
    else:
        kind = {"flag": "Int", "integer": "Int", "number": "Double", "positive": "Double"}.get(parameter.kind, "String")
        shown = _property(kind, name, parameter, start, command="SetParameter", initial_string=parameter.name)
        shown.extend(_domains(parameter))
        hidden = []
    # Arrays are found by their usual names, so their pickers need not take up the basic panel.
    shown.set("panel_visibility", "advanced" if parameter.is_advanced or parameter.kind == "array" else "default")
    # Without NoDefault, ParaView would start a range from its middle and a picker from the active array.
    hints = element("NoDefault"), element("PlaceholderText", _placeholder(parameter)), *_visibility(parameter, siblings)
    shown.append(element("Hints", *hints))
    return [shown, *hidden]


def _panel(parameters: Sequence[Parameter]) -> list[Element]:
    return [made for parameter in parameters for made in _properties(parameter, parameters)]


def _input(index: int, declared: Filter) -> Element:
    port = declared.inputs[index]
    groups = element(
        "ProxyGroupDomain", element("Group", name="sources"), element("Group", name="filters"), name="groups"
    )
    kinds = [element("DataType", value=kind) for kind in ("vtkDataSet", "vtkTable", "vtkCompositeDataSet")]
    widths = sorted({parameter.count for parameter in declared.parameters if parameter.kind == "array" and index == 0})
    # Planar vectors have two components, and a full tensor has nine.
    accepted = {0: None, 3: "2,3", 6: "6,9"}
    arrays = [
        element(
            "InputArrayDomain", name=f"arrays_of_{width}", optional=1, number_of_components=accepted.get(width, width)
        )
        for width in widths
    ]
    is_basic = port.is_required or port.name == "wall" or index == 1
    hints = [] if port.is_required else [element("Optional")]
    if port.name == "markers" and any(it.name == "wall" and not it.is_required for it in declared.inputs):
        empty = {"Wall": "null", "WallShape": "", "Markers": "null"}
        hints.append(_either(*(_rule(name, [value], inverse=True) for name, value in empty.items())))
    return element(
        "InputProperty",
        groups,
        element("DataTypeDomain", *kinds, name="input_type"),
        *arrays,
        element("Documentation", port.help),
        element("Hints", *hints),
        name=camel_case(port.name),
        label=_spaced(camel_case(port.name)),
        command="SetInputConnection",
        port_index=index,
        null_on_empty=1,
        panel_widget="input_selector" if index else None,
        panel_visibility=("default" if is_basic else "advanced") if index else None,
    )


def _display() -> list[Element]:
    """ParaView would show a volume as its bare outline. The second hint is our own, and asks for a first view."""
    return [element("RepresentationType", view="RenderView", type="Surface"), element(FIRST_VIEW_HINT)]


def _time_steps() -> Element:
    steps = element("TimeStepsInformationHelper")
    return element("DoubleVectorProperty", steps, name="TimestepValues", information_only=1, repeatable=1)


def _filter(declared: Filter) -> Proxy:
    words = " ".join([declared.name, str(len(declared.inputs)), *(it.coloured_by or "-" for it in declared.outputs)])
    declaration = element(
        "IntVectorProperty",
        name="Declaration",
        command="Declare",
        initial_string=words,
        number_of_elements=1,
        default_values=0,
        panel_visibility="never",
    )
    shape = [STAGE_PARAMETERS["wall-shape"]] if any(it.name == "wall" for it in declared.inputs) else []
    contents = [
        element("Documentation", declared.help, short_help=declared.summary, long_help=declared.summary),
        declaration,
        *(_input(index, declared) for index in range(len(declared.inputs))),
        *_panel([*shape, *declared.parameters, STAGE_PARAMETERS["time"], STAGE_PARAMETERS["memory-limit"]]),
        *(element("OutputPort", name=camel_case(it.name), index=index) for index, it in enumerate(declared.outputs)),
        _time_steps(),
    ]
    hints = [
        element("ShowInMenu", category="Barotrace"),
        *_display(),
        element("View", port=0, also_show_in_current_view=int(declared.name in _CHARTED)),
        # A further output is shown when the user asks, or where it makes a chart.
        *(element("View", type="None", port=index) for index in range(1, len(declared.outputs))),
        *(element(CHART_HINT, **chart) for chart in _CHARTS if declared.name in _CHARTED),
    ]
    return Proxy(declared.proxy, "filters" if declared.inputs else "sources", words, contents, hints)


def _reader() -> Proxy:
    summary = "Reads the exports of PIV and particle tracking software. Several files are a time series."
    files = element(
        "StringVectorProperty",
        element("FileListDomain", name="files"),
        element("Documentation", "The files, in any order."),
        name="FileNames",
        label="File Names",
        command="AddFileName",
        clean_command="ClearFileNames",
        repeat_command=1,
        number_of_elements=0,
        panel_visibility="never",
    )
    contents = [
        element("Documentation", summary, short_help=summary),
        files,
        *_panel(READER_PARAMETERS),
        _time_steps(),
    ]
    # ParaView opens surfaces by itself.
    extensions = " ".join(extension for extension in EXTENSIONS if extension not in ("stl", "obj"))
    names = {"extensions": extensions, "filename_patterns": "ptv_is.* xuap.* *trajectories*"}
    formats = element("ReaderFactory", file_description="PIV and particle tracks", **names)
    return Proxy(READER, "sources", "reader 0 velocity", contents, [formats, *_display()])


def proxies() -> list[Proxy]:
    made = [_reader()]
    for proxy in map(_filter, FILTERS.values()):
        if proxy.name in _SUCCESSORS:
            made.append(replace(proxy, name=_SUCCESSORS[proxy.name]))
            # ParaView puts all of a plugin's proxies in its menus, but for readers.
            proxy = replace(proxy, hints=[*proxy.hints, element("ReaderFactory", extensions="", file_description="")])
        made.append(proxy)
    return made
