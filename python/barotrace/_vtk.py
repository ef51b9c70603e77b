"""Datasets from VTK and back, sharing their arrays."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules import vtkCommonDataModel as model
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_TYPE_INT64, vtkIdList, vtkPoints, vtkStringArray, vtkVersion

from ._abi import BarotraceError, Handle
from ._contents import KINDS, Cells, Contents, Kind
from ._transfer import join, lend, placement, take

_VTK_VERSION = vtkVersion.GetVTKMajorVersion(), vtkVersion.GetVTKMinorVersion()
_CLASS_NAMES = "ImageData", "RectilinearGrid", "StructuredGrid", "UnstructuredGrid", "PolyData", "Table"
CLASSES: dict[Kind, Any] = {kind: getattr(model, f"vtk{name}") for kind, name in zip(KINDS, _CLASS_NAMES)}
_UNSTRUCTURED = "vtkUnstructuredGridBase", "vtkExplicitStructuredGrid"
# Each of a vtkPolyData's lists, with the types of its cells by their number of corners.
_POLY_LISTS: dict[str, dict[int | None, int]] = {
    "Verts": {1: 1, None: 2},
    "Lines": {2: 3, None: 4},
    "Polys": {3: 5, 4: 9, None: 7},
    "Strips": {None: 6},
}


class _Borrowed(np.ndarray):
    """A view of a VTK array, which knows the array and its dataset. Views and copies of it do not."""

    array: Any = None
    dataset: Any = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Arithmetic gives plain arrays and numbers."""
        return np.asarray(array)[()]


def _borrowed(array: Any, dataset: Any) -> NDArray[Any]:
    if array.IsA("vtkBitArray"):
        return np.array([array.GetValue(index) for index in range(array.GetNumberOfValues())], np.uint8)
    view: _Borrowed = vtk_to_numpy(array).view(_Borrowed)
    view.array, view.dataset = array, dataset
    return view


def _listed(attributes: Any) -> list[Any]:
    arrays = map(attributes.GetAbstractArray, range(attributes.GetNumberOfArrays()))
    return [array for array in arrays if array.GetName()]


def _arrays(attributes: Any, dataset: Any) -> dict[str, NDArray[Any]]:
    return {array.GetName(): _borrowed(array, dataset) for array in _listed(attributes) if array.IsA("vtkDataArray")}


def _positions(data: Any) -> NDArray[Any]:
    if data.IsA("vtkPointSet") and data.GetNumberOfPoints():
        return _borrowed(data.GetPoints().GetData(), data)
    return np.array([data.GetPoint(index) for index in range(data.GetNumberOfPoints())]).reshape(-1, 3)


def _axes(data: Any) -> tuple[NDArray[Any], ...] | None:
    """A grid's coordinates, unless it is turned or mirrored."""
    if data.IsA("vtkRectilinearGrid"):
        axes = [vtk_to_numpy(getattr(data, f"Get{name}Coordinates")()).astype(float) for name in "XYZ"]
    elif data.IsA("vtkImageData") and data.GetDirectionMatrix().IsIdentity():
        parts = zip(data.GetOrigin(), data.GetSpacing(), data.GetExtent()[::2], data.GetExtent()[1::2])
        axes = [origin + spacing * np.arange(first, last + 1) for origin, spacing, first, last in parts]
    else:
        return None
    return tuple(axes) if all((np.diff(axis) > 0).all() for axis in axes) else None


def _poly_cells(data: Any) -> Cells:
    kinds, sizes, corners = [], [], []
    for name, types in _POLY_LISTS.items():
        cells = getattr(data, f"Get{name}")()
        sizes.append(np.diff(vtk_to_numpy(cells.GetOffsetsArray())))
        corners.append(vtk_to_numpy(cells.GetConnectivityArray()))
        kinds.append(np.select([sizes[-1] == size for size in types], list(types.values()), types[None]))
    return Cells(np.concatenate(kinds), np.cumsum(np.concatenate([[0], *sizes])), np.concatenate(corners))


def _cells_one_by_one(data: Any) -> Cells:
    def corners(cell: int) -> list[int]:
        data.GetCellPoints(cell, points := vtkIdList())
        return list(map(points.GetId, range(points.GetNumberOfIds())))

    cells = Cells.of(0, map(corners, range(data.GetNumberOfCells())))
    cells.kinds[:] = list(map(data.GetCellType, range(len(cells))))
    return cells


def _cells(data: Any) -> Cells:
    if data.GetNumberOfCells() == 0:
        return Cells()
    if data.IsA("vtkPolyData"):
        return _poly_cells(data)
    if not data.IsA("vtkUnstructuredGrid"):
        return _cells_one_by_one(data)
    kinds = data.GetCellTypes() if _VTK_VERSION >= (9, 6) else data.GetCellTypesArray()
    parts = kinds, data.GetCells().GetOffsetsArray(), data.GetCells().GetConnectivityArray()
    return Cells(*map(vtk_to_numpy, parts))


def _is_grid(data: Any) -> bool:
    return any(data.IsA(f"vtk{name}") for name in _CLASS_NAMES[:3]) and data.GetNumberOfPoints() > 0


def _mesh(data: Any) -> Contents:
    if data.IsA("vtkTable"):
        return Contents("table", (data.GetNumberOfRows(),))
    if not data.IsA("vtkDataSet"):
        raise BarotraceError(f"a {data.GetClassName()} cannot be used: convert it to a dataset or a table")
    if not _is_grid(data):
        kind: Kind = "unstructured" if any(map(data.IsA, _UNSTRUCTURED)) else "poly"
        return Contents(kind, positions=_positions(data), cells=_cells(data))
    dims = tuple(last - first + 1 for first, last in zip(data.GetExtent()[::2], data.GetExtent()[1::2]))
    if axes := _axes(data):
        return Contents("image" if data.IsA("vtkImageData") else "rectilinear", dims, axes)
    return Contents("curvilinear", dims, positions=_positions(data))


def _piece(data: Any) -> Contents:
    piece = _mesh(data)
    if piece.point_count:
        piece.point_data = _arrays(_point_data(data), data)
        piece.cell_data = {} if piece.kind == "table" else _arrays(data.GetCellData(), data)
    piece.fields = {name: np.asarray(values).ravel() for name, values in _arrays(data.GetFieldData(), data).items()}
    texts = (array for array in _listed(data.GetFieldData()) if array.IsA("vtkStringArray"))
    piece.fields |= {array.GetName(): array.GetValue(0) for array in texts if array.GetNumberOfValues() == 1}
    return piece


def _point_data(data: Any) -> Any:
    return data.GetRowData() if data.IsA("vtkTable") else data.GetPointData()


def leaves(data: Any) -> Iterator[Any]:
    """The blocks of a composite dataset, or else the dataset."""
    if not data.IsA("vtkCompositeDataSet"):
        yield data
        return
    blocks = data.NewIterator()
    blocks.InitTraversal()
    while not blocks.IsDoneWithTraversal():
        yield blocks.GetCurrentDataObject()
        blocks.GoToNextItem()


def lend_vtk(pieces: list[Any]) -> Handle:
    """The library's view of the dataset that these pieces make."""
    return join([lend(_piece(piece), piece.GetExtent()[::2] if _is_grid(piece) else ()) for piece in pieces])


def from_vtk(data: Any) -> Contents:
    return take(lend_vtk(list(leaves(data)))) if data.IsA("vtkCompositeDataSet") else _piece(data)


def _vtk_array(name: str, values: Any) -> Any:
    if isinstance(values, str):
        array = vtkStringArray()
        array.InsertNextValue(values)
    elif getattr(values, "array", None) is not None and values.array.GetName() == name:
        return values.array
    else:
        numbers = np.atleast_1d(np.asarray(values))
        numbers = numbers.reshape(len(numbers), -1) if numbers.ndim > 2 else numbers
        # VTK cannot safely let one of its arrays keep another alive through NumPy.
        is_vtks = isinstance(values, _Borrowed)
        array = numpy_to_vtk(numbers.astype(np.uint8) if numbers.dtype == bool else numbers, deep=is_vtks)
    array.SetName(name)
    return array


def _cell_array(offsets: NDArray[Any], corners: NDArray[Any]) -> Any:
    cells = model.vtkCellArray()
    cells.SetData(*(numpy_to_vtk(part, deep=True, array_type=VTK_TYPE_INT64) for part in (offsets, corners)))
    return cells


def _set_cells(output: Any, data: Contents) -> None:
    cells = data.cells
    if data.kind == "unstructured":
        output.SetCells(
            numpy_to_vtk(cells.kinds.astype(np.uint8), deep=True), _cell_array(cells.offsets, cells.corners)
        )
    elif len(cells) == 0 and data.point_count:
        # Points are drawn only where a cell holds them.
        output.SetVerts(_cell_array(np.array([0, data.point_count]), np.arange(data.point_count)))
    else:
        sizes = np.diff(cells.offsets)
        for name, types in _POLY_LISTS.items():
            chosen = np.isin(cells.kinds, list(types.values()))
            offsets = np.cumsum(np.concatenate([[0], sizes[chosen]]))
            getattr(output, f"Set{name}")(_cell_array(offsets, cells.corners[np.repeat(chosen, sizes)]))


def _set_mesh(output: Any, data: Contents) -> None:
    if len(data.dims) == 3:
        output.SetDimensions(*data.dims)
    if data.kind == "image":
        origin, spacing = placement(data.axes)
        output.SetOrigin(origin)
        output.SetSpacing(spacing)
    elif data.kind == "rectilinear":
        for name, axis in zip("XYZ", data.axes):
            getattr(output, f"Set{name}Coordinates")(numpy_to_vtk(axis))
    elif data.positions is not None:
        source = getattr(data.positions, "dataset", None)
        points = vtkPoints()
        points.SetData(source.GetPoints().GetData() if source else numpy_to_vtk(data.positions))
        output.SetPoints(points)
        if data.kind == "curvilinear":
            return
        # The input's own cells keep what ours cannot, such as the faces of polyhedra.
        is_alike = source and output.IsA(source.GetClassName()) and source.GetNumberOfCells() == len(data.cells) > 0
        if source and is_alike and source.GetCellType(0) == data.cells.kinds[0]:
            output.CopyStructure(source)
        else:
            _set_cells(output, data)


def _pass_text_arrays(output: Any, data: Contents) -> None:
    """The library holds numbers only. Where an array passed through it, so do the text arrays beside that one."""
    sources = (getattr(values, "dataset", None) for values in (*data.point_data.values(), *data.cell_data.values()))
    source = next((source for source in sources if source is not None), None)
    for place in (model.vtkDataObject.POINT, model.vtkDataObject.CELL, model.vtkDataObject.ROW):
        if source is not None and source.GetNumberOfElements(place) == output.GetNumberOfElements(place) > 0:
            for array in _listed(source.GetAttributes(place)):
                if not array.IsA("vtkDataArray"):
                    output.GetAttributes(place).AddArray(array)


def to_vtk(data: Contents) -> Any:
    output = CLASSES[data.kind]()
    _set_mesh(output, data)
    places = [(_point_data(output), data.point_data), (output.GetFieldData(), data.fields)]
    for attributes, arrays in places + ([] if data.kind == "table" else [(output.GetCellData(), data.cell_data)]):
        for name, values in arrays.items():
            attributes.AddArray(_vtk_array(name, values))
    _pass_text_arrays(output, data)
    return output
