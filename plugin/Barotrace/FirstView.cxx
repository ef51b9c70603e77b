// How a result looks when it is first shown, which no hint of ParaView's can say.
#include <vtkDataObject.h>
#include <vtkDataSetAttributes.h>
#include <vtkPVArrayInformation.h>
#include <vtkPVDataInformation.h>
#include <vtkPVDataSetAttributesInformation.h>
#include <vtkPVXMLElement.h>
#include <vtkSMProperty.h>
#include <vtkSMPropertyHelper.h>
#include <vtkSMSessionProxyManager.h>
#include <vtkSMSourceProxy.h>

#include <algorithm>
#include <iterator>
#include <sstream>

#include "Client.h"

namespace barotrace::client {
namespace {

constexpr const char* ChartHint = "BarotraceChart";

std::vector<vtkPVXMLElement*> Hints(vtkSMProxy* source, const std::string& name) {
  std::vector<vtkPVXMLElement*> found;
  vtkPVXMLElement* hints = source->GetHints();
  for (unsigned int index = 0; hints && index < hints->GetNumberOfNestedElements(); ++index) {
    if (hints->GetNestedElement(index)->GetName() == name) found.push_back(hints->GetNestedElement(index));
  }
  return found;
}

std::vector<std::string> Curves(vtkPVXMLElement* chart) {
  std::istringstream names(chart->GetAttribute("y"));
  return {std::istream_iterator<std::string>(names), {}};
}

// The first of the filter's charts whose arrays this output has.
vtkPVXMLElement* ChartFor(vtkSMSourceProxy* source, unsigned int port) {
  vtkPVDataInformation* data = source->GetDataInformation(port);
  auto* arrays = data->GetNumberOfRows() > 0 ? data->GetRowDataInformation() : data->GetPointDataInformation();
  for (vtkPVXMLElement* chart : Hints(source, ChartHint)) {
    if (arrays->GetArrayInformation(chart->GetAttribute("x")) &&
        arrays->GetArrayInformation(Curves(chart)[0].c_str())) {
      return chart;
    }
  }
  return nullptr;
}

// Only the data say whether a wall is an outline, or a table a history. ParaView reads these hints next.
void ChooseViews(vtkObject* proxy, unsigned long, void*, void*) {
  auto* source = static_cast<vtkSMSourceProxy*>(proxy);
  unsigned int port = 0;
  for (vtkPVXMLElement* view : Hints(source, "View")) {
    view->RemoveAttribute("type");
    if (ChartFor(source, port)) {
      const bool isOneRow = source->GetDataInformation(port)->GetNumberOfRows() == 1;
      view->AddAttribute("type", isOneRow ? "XYBarChartView" : "XYChartView");
    } else if (port > 0) {
      view->AddAttribute("type", "None");
    }
    ++port;
  }
}

void Plot(vtkSMProxy* shown, vtkPVXMLElement* chart) {
  vtkSMPropertyHelper(shown, "UseIndexForXAxis").Set(0);
  vtkSMPropertyHelper(shown, "XArrayName").Set(chart->GetAttribute("x"));
  const std::vector<std::string> curves = Curves(chart);
  vtkSMPropertyHelper series(shown, "SeriesVisibility");
  for (unsigned int index = 0; index < series.GetNumberOfElements(); index += 2) {
    series.Set(index + 1, std::count(curves.begin(), curves.end(), series.GetAsString(index)) ? "1" : "0");
  }
}

void HideGaps(vtkObject* property, unsigned long, void*, void*) {
  const vtkSMPropertyHelper tables(static_cast<vtkSMProperty*>(property));
  vtkSMProxy* table = tables.GetNumberOfElements() > 0 ? tables.GetAsProxy() : nullptr;
  if (!table || table->HasAnnotation(FirstViewHint)) return;
  table->SetAnnotation(FirstViewHint, "done");
  vtkSMPropertyHelper(table, "NanOpacity").Set(0.0);
  table->UpdateVTKObjects();
}

void Render(vtkSMProxy* shown, vtkPVDataInformation* data) {
  Observe(shown->GetProperty("LookupTable"), vtkCommand::ModifiedEvent, HideGaps);
  // ParaView would give a structured volume the colouring of its input.
  auto* scalars = data->GetPointDataInformation()->GetAttributeInformation(vtkDataSetAttributes::SCALARS);
  if (!scalars) return;
  vtkSMPropertyHelper(shown, "ColorArrayName").SetInputArrayToProcess(vtkDataObject::POINT, scalars->GetName());
  const int* extent = data->GetExtent();
  if (data->DataSetTypeIsA("vtkImageData") && extent[0] < extent[1] && extent[2] < extent[3] && extent[4] < extent[5]) {
    vtkSMPropertyHelper(shown, "Representation").Set("Slice");
  }
}

}  // namespace

void WatchOutputs(vtkSMProxy* source) {
  if (!Hints(source, ChartHint).empty()) Observe(source, vtkCommand::UpdateDataEvent, ChooseViews);
}

void Dress(vtkSMProxy* shown) {
  if (!shown->GetProperty("Input")) return;
  const vtkSMPropertyHelper input(shown, "Input");
  auto* source = vtkSMSourceProxy::SafeDownCast(input.GetNumberOfElements() > 0 ? input.GetAsProxy() : nullptr);
  // The annotation is saved with it, so a state file or an undo brings back the user's own choice.
  if (!source || Hints(source, FirstViewHint).empty() || shown->HasAnnotation(FirstViewHint)) return;
  shown->SetAnnotation(FirstViewHint, "done");
  if (shown->GetSessionProxyManager()->GetInLoadXMLState()) return;
  if (shown->GetProperty("ColorArrayName") && shown->GetProperty("LookupTable")) {
    Render(shown, source->GetDataInformation(input.GetOutputPort()));
  } else if (auto* chart = shown->GetProperty("XArrayName") ? ChartFor(source, input.GetOutputPort()) : nullptr) {
    Plot(shown, chart);
  }
}

}  // namespace barotrace::client
