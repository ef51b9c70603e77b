"""The Python plugin's filters and reader. They behave as the compiled plugin's do, and take the same XML."""

from __future__ import annotations

import math
import weakref
from typing import Any
from xml.etree.ElementTree import tostring

from paraview.util.vtkAlgorithm import VTKPythonAlgorithmBase, smhint, smproperty, smproxy
from vtkmodules.vtkCommonCore import vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ._abi import BarotraceError
from ._contents import Contents
from ._lines import as_text
from ._outlook import Outlook, stamp
from ._plan import Monitor
from ._proxies import proxies
from ._stage import Stage
from ._upstream import Upstream
from ._vtk import to_vtk


def _show(is_warning: bool, text: str) -> None:
    window = vtkOutputWindow.GetInstance()
    (window.DisplayWarningText if is_warning else window.DisplayText)(f"{text}\n")


class Algorithm(VTKPythonAlgorithmBase):  # type: ignore[misc]
    declaration = ""
    """As in "surface 5 pressure - -": the filter, its number of inputs, and the array that colours each output."""

    def __init__(self) -> None:
        self._command, input_count, *self._colours = self.declaration.split()
        self._file_names: list[str | bytes] = []
        self._given: dict[str, str] = {}
        self._expected = Outlook()
        algorithm = weakref.ref(self)
        self._stage = Stage(lambda: Upstream(algorithm()))
        super().__init__(int(input_count), "vtkDataObject", len(self._colours), "vtkDataObject")

    def __del__(self) -> None:
        """VTK keeps a dead wrapper's attributes, and corrupts its heap if dropping them later frees other wrappers."""
        del self._stage

    def Declare(self, declaration: str, value: int) -> None:
        """The class has said it already."""

    def SetParameter(self, name: str, value: str | float | None) -> None:
        text = as_text([value]) if isinstance(value, (int, float)) else value or ""
        if self._given.get(name, "") != text:
            self._given[name] = text
            self.Modified()

    def ClearNumbers(self, name: str) -> None:
        self.SetParameter(name, "")

    def AppendNumber(self, name: str, number: float) -> None:
        self.SetParameter(name, ",".join(filter(None, [self._given.get(name), as_text([number])])))

    def ClearFileNames(self) -> None:
        self._file_names.clear()
        self.Modified()

    def AddFileName(self, name: str | bytes | None) -> None:
        self._file_names += [name] if name else []
        self.Modified()

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        # Naming composite data stops the pipeline from running the filter on each block alone.
        info.Set(self.INPUT_REQUIRED_DATA_TYPE(), "vtkCompositeDataSet")
        info.Append(self.INPUT_REQUIRED_DATA_TYPE(), "vtkDataObject")
        # The library knows which inputs it needs, and says so.
        info.Set(self.INPUT_IS_OPTIONAL(), 1)
        return 1

    def RequestDataObject(self, request: Any, inputs: Any, outputs: Any) -> int:
        # ParaView may make this pass on one rank alone, so with several the plan waits for the next.
        if not Upstream(self).is_distributed:
            self._prepare()
        self._expected.create_outputs(outputs)
        return 1

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        if Upstream(self).is_distributed:
            self._prepare()
            # The filters downstream have chosen their types already, and must choose again.
            if self._expected.create_outputs(outputs):
                self.Modified()
        self._expected.announce(outputs)
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        upstream = Upstream(self)
        for port in self._connected_ports():
            asked = inputs[port].GetInformationObject(0)
            upstream.ask_for_whole(port, asked)
            # The plan fetches the steps that it needs, so the pipeline need not compute another now.
            held = vtkDataObject.GetData(asked)
            step = vtkDataObject.DATA_TIME_STEP()
            if not upstream.is_distributed and held is not None and held.GetInformation().Has(step):
                asked.Set(Pipeline.UPDATE_TIME_STEP(), held.GetInformation().Get(step))
        return 1

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        asked = outputs.GetInformationObject(max(request.Get(Pipeline.FROM_OUTPUT_PORT()), 0))
        time = asked.Get(Pipeline.UPDATE_TIME_STEP()) if asked.Has(Pipeline.UPDATE_TIME_STEP()) else math.nan
        # VTK would leave a cancelled filter so for good.
        self.SetAbortExecute(0)
        monitor = Monitor(_show, self._progress, is_cancelled=lambda: bool(self.GetAbortExecute()))
        try:
            self._deliver(self._stage.run(time, monitor, len(self._colours)), outputs)
        except (BarotraceError, MemoryError) as error:
            vtkOutputWindow.GetInstance().DisplayErrorText(f"ERROR: {str(error) or 'there is not enough memory'}\n")
        stamp(outputs, self._stage.time)
        return 1

    def _connected_ports(self) -> list[int]:
        return [port for port in range(self.GetNumberOfInputPorts()) if self.GetNumberOfInputConnections(port)]

    def _prepare(self) -> None:
        offers = [Upstream(self).offer(port) for port in self._connected_ports()]
        self._expected = Outlook(*self._stage.prepare(self._command, self._given, self._file_names, offers))

    def _progress(self, stage: str, fraction: float) -> None:
        self.SetProgressText(stage)
        self.UpdateProgress(fraction)

    def _deliver(self, results: list[Contents], outputs: Any) -> None:
        for port, (data, colour) in enumerate(zip(results, self._colours)):
            result = to_vtk(data)
            if data.kind != "table":
                result.GetPointData().SetActiveScalars(colour)
                result.GetPointData().SetActiveVectors("velocity")
            vtkDataObject.GetData(outputs, port).ShallowCopy(result)


def registered_classes(module: str) -> dict[str, Any]:
    """A class for each proxy, decorated for ParaView to find in the named module."""
    classes = {}
    for proxy in proxies():
        made: Any = type(proxy.name, (Algorithm,), {"__module__": module, "declaration": proxy.declaration})
        made = smproperty.xml("".join(tostring(part, "unicode") for part in proxy.contents))(made)
        made = smhint.xml("".join(tostring(hint, "unicode") for hint in proxy.hints))(made)
        register = smproxy.source if proxy.group == "sources" else smproxy.filter
        classes[proxy.name] = register(name=proxy.name, label=proxy.label, support_reload=False)(made)
    return classes
