"""VTK's own reader on the VTKHDF files that the program writes."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOHDF import vtkHDFReader

from flows import RELEASE, run

X, Y = np.meshgrid(np.arange(5.0), np.arange(4.0))
PLACES = {
    "vtkImageData": (X, Y),
    "vtkRectilinearGrid": (X**2, Y),
    "vtkStructuredGrid": (X + 0.3 * Y**2, Y + 0.2 * X),
    "vtkPolyData": (np.sin(np.arange(20.0)), np.cos(np.arange(20.0) ** 2)),
}


@pytest.mark.parametrize("kind", PLACES)
@pytest.mark.parametrize("option", ["--compress", "--time=0.5"])
def test_vtk_reads_a_series_and_a_lone_frame(kind, option, tmp_path):
    x, y = PLACES[kind]
    times = np.arange(3) / 4
    np.savez(tmp_path / "flow.npz", x=x, y=y, t=times, u=[x + time for time in times], v=[-y] * 3)
    run(RELEASE / "barotrace", "convert", "flow.npz", "--length-unit=m", option, "--output=all.vtkhdf", cwd=tmp_path)
    reader = vtkHDFReader()
    reader.SetFileName(str(tmp_path / "all.vtkhdf"))
    reader.UpdateTimeStep(0.5)
    frame = reader.GetOutputDataObject(0)
    points = np.array([frame.GetPoint(point) for point in range(frame.GetNumberOfPoints())])
    assert frame.GetClassName() == kind and len(points) == 20
    assert np.allclose(vtk_to_numpy(frame.GetPointData().GetArray("velocity")), points * [1, -1, 0] + [0.5, 0, 0])
    assert frame.GetFieldData().GetAbstractArray("length_unit").GetValue(0) == "m"
