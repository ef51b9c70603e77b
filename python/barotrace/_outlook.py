"""What a filter will give, as VTK's pipeline must know it before any data exist."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from vtkmodules.vtkCommonDataModel import VTK_3D_EXTENT, vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from ._abi import Layout
from ._contents import KINDS
from ._vtk import CLASSES


def _ports(outputs: Any) -> list[Any]:
    return [outputs.GetInformationObject(port) for port in range(outputs.GetNumberOfInformationObjects())]


@dataclass(frozen=True)
class Outlook:
    times: Sequence[float] = ()
    layouts: Sequence[Any] = ()
    """Empty where the filter cannot run."""

    def create_outputs(self, outputs: Any) -> bool:
        """Gives each output an object of its type, and says whether any changed."""
        has_changed = False
        for port, output in enumerate(_ports(outputs)):
            present = vtkDataObject.GetData(output)
            is_known = port < len(self.layouts)
            wanted = CLASSES[KINDS[self.layouts[port].kind] if is_known else "poly"]
            if present is None or (is_known and not isinstance(present, wanted)):
                output.Set(vtkDataObject.DATA_OBJECT(), wanted())
                has_changed = True
        return has_changed

    def announce(self, outputs: Any) -> None:
        placement = vtkDataObject.ORIGIN(), vtkDataObject.SPACING(), vtkDataObject.DIRECTION()
        for port, output in enumerate(_ports(outputs)):
            # The pipeline has filled these in from the input.
            for key in (Pipeline.TIME_STEPS(), Pipeline.TIME_RANGE(), Pipeline.WHOLE_EXTENT(), *placement):
                output.Remove(key)
            layout = self.layouts[port] if port < len(self.layouts) else Layout()
            if vtkDataObject.GetData(output).GetExtentType() == VTK_3D_EXTENT:
                output.Set(Pipeline.WHOLE_EXTENT(), [end for nodes in layout.dims for end in (0, nodes - 1)], 6)
            if self.layouts and KINDS[layout.kind] == "image":
                output.Set(vtkDataObject.ORIGIN(), list(layout.origin), 3)
                output.Set(vtkDataObject.SPACING(), list(layout.spacing), 3)
            if self.times:
                output.Set(Pipeline.TIME_STEPS(), self.times, len(self.times))
                output.Set(Pipeline.TIME_RANGE(), [self.times[0], self.times[-1]], 2)


def stamp(outputs: Any, time: float) -> None:
    """Marks the outputs as done for this time, also on the ranks that hold none of their data."""
    for output in _ports(outputs):
        stamps = vtkDataObject.GetData(output).GetInformation()
        if not math.isnan(time):
            stamps.Set(vtkDataObject.DATA_TIME_STEP(), time)
        if extent := output.Get(Pipeline.WHOLE_EXTENT()):
            stamps.Set(vtkDataObject.ALL_PIECES_EXTENT(), extent, 6)
