#include "Outlook.h"

#include <vtkInformation.h>
#include <vtkInformationVector.h>
#include <vtkStreamingDemandDrivenPipeline.h>

#include <cmath>

#include "Conversion.h"

namespace barotrace::vtk {
namespace {

using Pipeline = vtkStreamingDemandDrivenPipeline;

void AnnounceLayout(vtkInformation* output, const BarotraceLayout& layout) {
  if (layout.kind <= BAROTRACE_CURVILINEAR) {
    int extent[6] = {};
    for (int axis = 0; axis < 3; ++axis) extent[2 * axis + 1] = static_cast<int>(layout.dims[axis]) - 1;
    output->Set(Pipeline::WHOLE_EXTENT(), extent, 6);
  }
  if (layout.kind == BAROTRACE_IMAGE) {
    output->Set(vtkDataObject::ORIGIN(), layout.origin, 3);
    output->Set(vtkDataObject::SPACING(), layout.spacing, 3);
  }
}

}  // namespace

bool Outlook::CreateOutputs(vtkInformationVector* outputs) const {
  bool hasChanged = false;
  for (int port = 0; port < outputs->GetNumberOfInformationObjects(); ++port) {
    vtkDataObject* present = vtkDataObject::GetData(outputs, port);
    const bool isKnown = port < static_cast<int>(Layouts.size());
    const auto wanted = NewObject(isKnown ? Layouts[port].kind : BAROTRACE_POLY);
    if (!present || (isKnown && !present->IsA(wanted->GetClassName()))) {
      outputs->GetInformationObject(port)->Set(vtkDataObject::DATA_OBJECT(), wanted);
      hasChanged = true;
    }
  }
  return hasChanged;
}

void Outlook::Announce(vtkInformationVector* outputs) const {
  for (int port = 0; port < outputs->GetNumberOfInformationObjects(); ++port) {
    // The pipeline has filled these in from the input.
    vtkInformation* output = outputs->GetInformationObject(port);
    output->Remove(Pipeline::TIME_STEPS());
    output->Remove(Pipeline::TIME_RANGE());
    output->Remove(Pipeline::WHOLE_EXTENT());
    output->Remove(vtkDataObject::ORIGIN());
    output->Remove(vtkDataObject::SPACING());
    output->Remove(vtkDataObject::DIRECTION());
    if (port < static_cast<int>(Layouts.size())) {
      AnnounceLayout(output, Layouts[port]);
    } else if (vtkDataObject::GetData(output)->GetExtentType() == VTK_3D_EXTENT) {
      AnnounceLayout(output, {BAROTRACE_CURVILINEAR, {}, {}, {}});
    }
    if (!Times.empty()) {
      const double range[2] = {Times.front(), Times.back()};
      output->Set(Pipeline::TIME_STEPS(), Times.data(), static_cast<int>(Times.size()));
      output->Set(Pipeline::TIME_RANGE(), range, 2);
    }
  }
}

void Outlook::Stamp(vtkInformationVector* outputs, double time) {
  for (int port = 0; port < outputs->GetNumberOfInformationObjects(); ++port) {
    vtkInformation* stamps = vtkDataObject::GetData(outputs, port)->GetInformation();
    if (!std::isnan(time)) stamps->Set(vtkDataObject::DATA_TIME_STEP(), time);
    if (const int* extent = outputs->GetInformationObject(port)->Get(Pipeline::WHOLE_EXTENT())) {
      stamps->Set(vtkDataObject::ALL_PIECES_EXTENT(), extent, 6);
    }
  }
}

}  // namespace barotrace::vtk
