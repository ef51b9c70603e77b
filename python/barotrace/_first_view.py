"""How a result looks when it is first shown, which no hint of ParaView's can say. As plugin/Barotrace/FirstView.cxx."""

from __future__ import annotations

from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSetAttributes

from ._proxies import CHART_HINT, FIRST_VIEW_HINT


def _hints(source: Any, name: str) -> list[Any]:
    hints = source.GetHints()
    children = map(hints.GetNestedElement, range(hints.GetNumberOfNestedElements()))
    return [child for child in children if child.GetName() == name]


def _chart_for(source: Any, port: int) -> Any:
    """The first of the filter's charts whose arrays this output has."""
    data = source.GetDataInformation(port)
    arrays = data.GetRowDataInformation() if data.GetNumberOfRows() else data.GetPointDataInformation()
    for chart in _hints(source, CHART_HINT):
        if all(map(arrays.GetArrayInformation, (chart.GetAttribute("x"), chart.GetAttribute("y").split()[0]))):
            return chart
    return None


def _choose_views(source: Any, _event: str) -> None:
    """Only the data say whether a wall is an outline, or a table a history. ParaView reads these hints next."""
    for port, view in enumerate(_hints(source, "View")):
        view.RemoveAttribute("type")
        if _chart_for(source, port):
            is_one_row = source.GetDataInformation(port).GetNumberOfRows() == 1
            view.AddAttribute("type", "XYBarChartView" if is_one_row else "XYChartView")
        elif port > 0:
            view.AddAttribute("type", "None")


def watch_outputs(source: Any) -> None:
    if _hints(source, CHART_HINT):
        source.AddObserver("UpdateDataEvent", _choose_views)


def _plot(shown: Any, chart: Any) -> None:
    shown.GetProperty("UseIndexForXAxis").SetElement(0, 0)
    shown.GetProperty("XArrayName").SetElement(0, chart.GetAttribute("x"))
    series = shown.GetProperty("SeriesVisibility")
    for index in range(0, series.GetNumberOfElements(), 2):
        series.SetElement(index + 1, str(int(series.GetElement(index) in chart.GetAttribute("y").split())))


def _hide_gaps(tables: Any, _event: str) -> None:
    table: Any = tables.GetProxy(0) if tables.GetNumberOfProxies() else None
    if table and not table.HasAnnotation(FIRST_VIEW_HINT):
        table.SetAnnotation(FIRST_VIEW_HINT, "done")
        table.GetProperty("NanOpacity").SetElement(0, 0.0)
        table.UpdateVTKObjects()


def _render(shown: Any, data: Any) -> None:
    shown.GetProperty("LookupTable").AddObserver("ModifiedEvent", _hide_gaps)
    # ParaView would give a structured volume the colouring of its input.
    if scalars := data.GetPointDataInformation().GetAttributeInformation(vtkDataSetAttributes.SCALARS):
        shown.GetProperty("ColorArrayName").SetElements(["", "", "", str(int(vtkDataObject.POINT)), scalars.GetName()])
        extent = data.GetExtent()
        if data.DataSetTypeIsA("vtkImageData") and all(low < high for low, high in zip(extent[::2], extent[1::2])):
            shown.GetProperty("Representation").SetElement(0, "Slice")


def dress(shown: Any) -> None:
    given = shown.GetProperty("Input")
    source: Any = given.GetProxy(0) if given and given.GetNumberOfProxies() else None
    # The annotation is saved with it, so a state file or an undo brings back the user's own choice.
    if (
        not source
        or not source.GetHints()
        or not _hints(source, FIRST_VIEW_HINT)
        or shown.HasAnnotation(FIRST_VIEW_HINT)
    ):
        return
    shown.SetAnnotation(FIRST_VIEW_HINT, "done")
    if shown.GetSessionProxyManager().GetInLoadXMLState():
        return
    port = given.GetOutputPortForConnection(0)
    if shown.GetProperty("ColorArrayName") and shown.GetProperty("LookupTable"):
        _render(shown, source.GetDataInformation(port))
    elif shown.GetProperty("XArrayName") and (chart := _chart_for(source, port)):
        _plot(shown, chart)
