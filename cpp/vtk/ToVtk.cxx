#include <vtkCallbackCommand.h>
#include <vtkCellArray.h>
#include <vtkDataSetAttributes.h>
#include <vtkDoubleArray.h>
#include <vtkImageData.h>
#include <vtkPolyData.h>
#include <vtkRectilinearGrid.h>
#include <vtkStringArray.h>
#include <vtkStructuredGrid.h>
#include <vtkTable.h>
#include <vtkTypeInt64Array.h>
#include <vtkUnsignedCharArray.h>
#include <vtkUnstructuredGrid.h>

#include <algorithm>
#include <mutex>
#include <numeric>

#include "Conversion.h"

namespace barotrace::vtk {
namespace {

// The library's numbers that VTK is using. VTK frees them by their address alone, when no array shares them any more.
std::mutex AdoptedMutex;
auto& Adopted = *new std::multimap<const void*, std::shared_ptr<const double[]>>;

void Abandon(void* values) {
  std::unique_lock lock(AdoptedMutex);
  const auto entry = Adopted.extract(values);
  // Releasing the numbers may delete VTK arrays, and so come back here.
  lock.unlock();
}

vtkSmartPointer<vtkDataArray> Adopt(const Array& array) {
  auto doubles = vtkSmartPointer<vtkDoubleArray>::New();
  doubles->SetNumberOfComponents(static_cast<int>(array.components));
  if (array.length > 0) {
    const std::lock_guard lock(AdoptedMutex);
    Adopted.emplace(array.values.get(), array.values);
    doubles->SetArray(const_cast<double*>(array.values.get()), array.length, 0,
                      vtkAbstractArray::VTK_DATA_ARRAY_USER_DEFINED);
    doubles->SetArrayFreeFunction(Abandon);
  }
  return doubles;
}

vtkSmartPointer<vtkDataArray> Numbers(const Array& array) {
  vtkSmartPointer<vtkDataArray> numbers = Adopt(array);
  if (array.storage == BAROTRACE_INT64 || array.storage == BAROTRACE_UINT8) {
    const int type = array.storage == BAROTRACE_INT64 ? VTK_TYPE_INT64 : VTK_UNSIGNED_CHAR;
    auto whole = vtkSmartPointer<vtkDataArray>::Take(vtkDataArray::CreateDataArray(type));
    whole->DeepCopy(numbers);
    numbers = whole;
  }
  numbers->SetName(array.name.c_str());
  return numbers;
}

vtkSmartPointer<vtkAbstractArray> Converted(const Array& array) {
  if (array.is_text) {
    auto words = vtkSmartPointer<vtkStringArray>::New();
    words->SetName(array.name.c_str());
    words->InsertNextValue(array.text);
    return words;
  }
  vtkDataArray* original = Lender(array).first;
  if (original && original->GetName() && array.name == original->GetName()) return original;
  return Numbers(array);
}

vtkSmartPointer<vtkCellArray> CellRange(const BarotraceMesh& mesh, size_t first, size_t end) {
  vtkNew<vtkTypeInt64Array> offsets, corners;
  const int64_t start = mesh.cell_offsets[first];
  offsets->SetNumberOfValues(end - first + 1);
  corners->SetNumberOfValues(mesh.cell_offsets[end] - start);
  std::transform(mesh.cell_offsets + first, mesh.cell_offsets + end + 1, offsets->GetPointer(0),
                 [start](int64_t offset) { return offset - start; });
  std::copy(mesh.cell_corners + start, mesh.cell_corners + mesh.cell_offsets[end], corners->GetPointer(0));
  auto cells = vtkSmartPointer<vtkCellArray>::New();
  cells->SetData(offsets, corners);
  return cells;
}

// The library gives a surface's cells in VTK's order: vertices, lines, polygons, strips.
void SetCells(vtkPolyData* output, const BarotraceMesh& mesh) {
  size_t end = 0;
  const auto next = [&](auto belongs) {
    const size_t first = end;
    end = std::find_if_not(mesh.cell_kinds + first, mesh.cell_kinds + mesh.cell_count, belongs) - mesh.cell_kinds;
    return CellRange(mesh, first, end);
  };
  output->SetVerts(next([](int kind) { return kind == VTK_VERTEX || kind == VTK_POLY_VERTEX; }));
  output->SetLines(next([](int kind) { return kind == VTK_LINE || kind == VTK_POLY_LINE; }));
  output->SetPolys(next([](int kind) { return kind != VTK_TRIANGLE_STRIP; }));
  output->SetStrips(next([](int) { return true; }));
  if (mesh.cell_count == 0 && output->GetNumberOfPoints() > 0) {
    // Points are drawn only where a cell holds them.
    std::vector<vtkIdType> all(output->GetNumberOfPoints());
    std::iota(all.begin(), all.end(), 0);
    output->GetVerts()->InsertNextCell(all.size(), all.data());
  }
}

void SetCells(vtkUnstructuredGrid* output, const BarotraceMesh& mesh) {
  vtkNew<vtkUnsignedCharArray> kinds;
  kinds->SetNumberOfValues(mesh.cell_count);
  std::copy_n(mesh.cell_kinds, mesh.cell_count, kinds->GetPointer(0));
  output->SetCells(kinds, CellRange(mesh, 0, mesh.cell_count));
}

void SetPoints(vtkPointSet* output, const Array& positions, const BarotraceMesh& mesh) {
  const auto [original, holder] = Lender(positions);
  vtkNew<vtkPoints> points;
  points->SetData(original ? original : Adopt(positions).Get());
  output->SetPoints(points);
  auto* source = vtkPointSet::SafeDownCast(holder);
  if (source && source->IsA(output->GetClassName()) && source->GetPoints()->GetData() == original &&
      mesh.cell_count > 0 && size_t(source->GetNumberOfCells()) == mesh.cell_count &&
      source->GetCellType(0) == mesh.cell_kinds[0]) {
    // The input's own cells need no copy, and keep what ours cannot, such as the faces of polyhedra.
    output->CopyStructure(source);
  } else if (auto* surface = vtkPolyData::SafeDownCast(output)) {
    SetCells(surface, mesh);
  } else if (auto* volume = vtkUnstructuredGrid::SafeDownCast(output)) {
    SetCells(volume, mesh);
  }
}

vtkSmartPointer<vtkDoubleArray> Coordinates(const BarotraceMesh& mesh, int axis) {
  auto values = vtkSmartPointer<vtkDoubleArray>::New();
  values->SetNumberOfValues(mesh.layout.dims[axis]);
  std::copy_n(mesh.axes[axis], mesh.layout.dims[axis], values->GetPointer(0));
  return values;
}

void SetGrid(vtkDataObject* output, const BarotraceMesh& mesh) {
  int dims[3];
  std::copy_n(mesh.layout.dims, 3, dims);
  if (auto* image = vtkImageData::SafeDownCast(output)) {
    image->SetDimensions(dims);
    image->SetOrigin(mesh.layout.origin);
    image->SetSpacing(mesh.layout.spacing);
  } else if (auto* grid = vtkRectilinearGrid::SafeDownCast(output)) {
    grid->SetDimensions(dims);
    grid->SetXCoordinates(Coordinates(mesh, 0));
    grid->SetYCoordinates(Coordinates(mesh, 1));
    grid->SetZCoordinates(Coordinates(mesh, 2));
  } else if (auto* bent = vtkStructuredGrid::SafeDownCast(output)) {
    bent->SetDimensions(dims);
  }
}

// The library holds numbers only. Where an array passed through it, so do the text arrays beside that one.
void PassTextArrays(vtkDataObject* source, vtkDataObject* output) {
  for (const int place : {vtkDataObject::POINT, vtkDataObject::CELL, vtkDataObject::ROW}) {
    vtkDataSetAttributes *from = source->GetAttributes(place), *to = output->GetAttributes(place);
    if (!from || !to || source->GetNumberOfElements(place) != output->GetNumberOfElements(place)) continue;
    for (int index = 0; index < from->GetNumberOfArrays(); ++index) {
      if (!from->GetArray(index)) to->AddArray(from->GetAbstractArray(index));
    }
  }
}

}  // namespace

vtkSmartPointer<vtkDataObject> NewObject(uint32_t kind) {
  switch (kind) {
    case BAROTRACE_IMAGE:
      return vtkSmartPointer<vtkImageData>::New();
    case BAROTRACE_RECTILINEAR:
      return vtkSmartPointer<vtkRectilinearGrid>::New();
    case BAROTRACE_CURVILINEAR:
      return vtkSmartPointer<vtkStructuredGrid>::New();
    case BAROTRACE_UNSTRUCTURED:
      return vtkSmartPointer<vtkUnstructuredGrid>::New();
    case BAROTRACE_TABLE:
      return vtkSmartPointer<vtkTable>::New();
    default:
      return vtkSmartPointer<vtkPolyData>::New();
  }
}

vtkSmartPointer<vtkDataObject> ToVtk(const Dataset& data) {
  const BarotraceMesh mesh = data.mesh();
  vtkSmartPointer<vtkDataObject> output = NewObject(mesh.layout.kind);
  SetGrid(output, mesh);
  const int points = mesh.layout.kind == BAROTRACE_TABLE ? vtkDataObject::ROW : vtkDataObject::POINT;
  vtkDataObject* source = nullptr;
  for (const Array& array : data.arrays()) {
    if (array.place == BAROTRACE_POSITIONS) {
      SetPoints(vtkPointSet::SafeDownCast(output), array, mesh);
    } else if (array.place == BAROTRACE_FIELD) {
      output->GetFieldData()->AddArray(Converted(array));
    } else if (auto* arrays = output->GetAttributes(array.place == BAROTRACE_CELLS ? vtkDataObject::CELL : points)) {
      arrays->AddArray(Converted(array));
      if (!source) source = Lender(array).second;
    }
  }
  if (source) PassTextArrays(source, output);
  return output;
}

}  // namespace barotrace::vtk
