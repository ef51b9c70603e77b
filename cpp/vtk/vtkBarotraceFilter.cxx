#include "vtkBarotraceFilter.h"

#include <vtkDataSetAttributes.h>
#include <vtkErrorCode.h>
#include <vtkInformation.h>
#include <vtkInformationVector.h>
#include <vtkObjectFactory.h>
#include <vtkOutputWindow.h>
#include <vtkStreamingDemandDrivenPipeline.h>

#include <algorithm>
#include <charconv>
#include <iterator>
#include <sstream>

#include "Conversion.h"
#include "Outlook.h"
#include "Upstream.h"

using namespace barotrace;
using barotrace::vtk::Outlook;
using barotrace::vtk::Upstream;
using Pipeline = vtkStreamingDemandDrivenPipeline;

namespace {

std::string AsText(double number) {
  char text[32];
  return {text, std::to_chars(text, text + sizeof text, number).ptr};
}

}  // namespace

// The library's stage, and the callbacks by which it reaches the pipeline.
class vtkBarotraceFilter::Internals {
 public:
  explicit Internals(vtkBarotraceFilter* self) : Self(self) {}
  Internals(const Internals&) = delete;
  ~Internals() {
    if (Stage) barotrace_stage_free(Stage);
  }

  void Prepare() {
    if (!Stage && !Open()) return;
    std::vector<BarotraceSetting> settings;
    for (const auto& [name, value] : Given) settings.push_back({name.c_str(), value.c_str()});
    std::vector<const char*> paths;
    for (const std::string& path : Self->FileNames) paths.push_back(path.c_str());
    std::vector<BarotraceOffer> offers;
    for (int port = 0; port < Self->GetNumberOfInputPorts(); ++port) {
      if (Self->GetNumberOfInputConnections(port) > 0) offers.push_back(Upstream(Self).Offer(port));
    }
    const BarotraceRequest request{Command.c_str(), settings.data(), settings.size(), paths.data(),
                                   paths.size(),    offers.data(),   offers.size()};
    BarotraceOutlook outlook{};
    const BarotraceLayout* layouts = nullptr;
    barotrace_stage_prepare(Stage, &request, &outlook, &layouts);
    Expected = {{outlook.times, outlook.times + outlook.time_count}, {layouts, layouts + outlook.output_count}};
  }

  // Moves the time to the step that was run.
  void Run(double& time, vtkInformationVector* outputs) {
    check_abi();
    const BarotraceMonitor monitor{Self, Progress, Message, IsCancelled, 0};
    std::vector<BarotraceDataset*> made(Colours.size());
    detail::check(barotrace_stage_run(Stage, &time, &monitor, made.data()));
    const std::vector<Dataset> results(made.begin(), std::find(made.begin(), made.end(), nullptr));
    for (size_t port = 0; port < results.size(); ++port) {
      const vtkSmartPointer<vtkDataObject> result = barotrace::vtk::ToVtk(results[port]);
      if (vtkDataSetAttributes* arrays = result->GetAttributes(vtkDataObject::POINT)) {
        arrays->SetActiveScalars(Colours[port].c_str());
        arrays->SetActiveVectors("velocity");
      }
      vtkDataObject::GetData(outputs, static_cast<int>(port))->ShallowCopy(result);
    }
  }

  std::string Command = "reader";
  std::vector<std::string> Colours{"velocity"};
  Settings Given;
  Outlook Expected;

 private:
  bool Open() {
    const BarotracePipeline pipeline{this, IsFirstRank, Broadcast, Gather};
    return barotrace_check_abi(BAROTRACE_ABI_VERSION) == BAROTRACE_STATUS_OK &&
           barotrace_stage_new(&pipeline, &Stage) == BAROTRACE_STATUS_OK;
  }

  static Upstream UpstreamOf(void* internals) { return Upstream(static_cast<Internals*>(internals)->Self); }
  static bool IsFirstRank(void* internals) { return UpstreamOf(internals).IsFirstRank(); }
  static void Broadcast(void* internals, double* numbers, size_t count) {
    UpstreamOf(internals).Broadcast(numbers, count);
  }

  static const char* Gather(void* internals, size_t port, double time, BarotraceDataset** frame) {
    try {
      *frame = UpstreamOf(internals).Gather(static_cast<int>(port), time);
      return nullptr;
    } catch (const std::exception& error) {
      return (static_cast<Internals*>(internals)->Failure = error.what()).c_str();
    }
  }

  static void Progress(void* filter, const char* stage, double fraction) {
    static_cast<vtkBarotraceFilter*>(filter)->SetProgressText(stage);
    static_cast<vtkBarotraceFilter*>(filter)->UpdateProgress(fraction);
  }

  static void Message(void* filter, bool isWarning, const char* text) {
    if (!isWarning) return vtkOutputWindowDisplayText((text + std::string("\n")).c_str());
    vtkWarningWithObjectMacro(static_cast<vtkBarotraceFilter*>(filter), << text);
  }

  static bool IsCancelled(void* filter) { return static_cast<vtkBarotraceFilter*>(filter)->GetAbortExecute() != 0; }

  vtkBarotraceFilter* Self;
  BarotraceStage* Stage = nullptr;
  std::string Failure;
};

vtkStandardNewMacro(vtkBarotraceFilter);

vtkBarotraceFilter::vtkBarotraceFilter() : Impl(std::make_unique<Internals>(this)) {}

vtkBarotraceFilter::~vtkBarotraceFilter() = default;

void vtkBarotraceFilter::Declare(const char* declaration, int) {
  std::istringstream words(declaration ? declaration : "");
  int inputCount = 0;
  words >> Impl->Command >> inputCount;
  Impl->Colours.assign(std::istream_iterator<std::string>(words), {});
  SetNumberOfInputPorts(inputCount);
  SetNumberOfOutputPorts(static_cast<int>(Impl->Colours.size()));
  Modified();
}

void vtkBarotraceFilter::SetInputConnection(int port, vtkAlgorithmOutput* input) {
  // ParaView may connect an input before it has made the declaration.
  SetNumberOfInputPorts(std::max(GetNumberOfInputPorts(), port + 1));
  Superclass::SetInputConnection(port, input);
}

void vtkBarotraceFilter::SetParameter(const char* name, const char* text) {
  const std::string value = text ? text : "";
  if (std::exchange(Impl->Given[name], value) != value) Modified();
}

void vtkBarotraceFilter::SetParameter(const char* name, double number) { SetParameter(name, AsText(number).c_str()); }

void vtkBarotraceFilter::ClearNumbers(const char* name) { SetParameter(name, ""); }

void vtkBarotraceFilter::AppendNumber(const char* name, double number) {
  const std::string before = Impl->Given[name];
  SetParameter(name, (before + (before.empty() ? "" : ",") + AsText(number)).c_str());
}

int vtkBarotraceFilter::FillInputPortInformation(int, vtkInformation* info) {
  // Naming composite data stops the pipeline from running the filter on each block alone.
  info->Set(INPUT_REQUIRED_DATA_TYPE(), "vtkCompositeDataSet");
  info->Append(INPUT_REQUIRED_DATA_TYPE(), "vtkDataObject");
  // The library knows which inputs it needs, and says so.
  info->Set(INPUT_IS_OPTIONAL(), 1);
  return 1;
}

int vtkBarotraceFilter::RequestDataObject(vtkInformation*, vtkInformationVector**, vtkInformationVector* outputs) {
  // ParaView may make this pass on one rank alone, so with several the plan waits for the next.
  if (!Upstream(this).IsDistributed()) Impl->Prepare();
  Impl->Expected.CreateOutputs(outputs);
  return 1;
}

int vtkBarotraceFilter::RequestInformation(vtkInformation*, vtkInformationVector**, vtkInformationVector* outputs) {
  if (Upstream(this).IsDistributed()) {
    Impl->Prepare();
    // The filters downstream have chosen their types already, and must choose again.
    if (Impl->Expected.CreateOutputs(outputs)) Modified();
  }
  Impl->Expected.Announce(outputs);
  return 1;
}

int vtkBarotraceFilter::RequestUpdateExtent(vtkInformation*, vtkInformationVector** inputs, vtkInformationVector*) {
  const Upstream upstream(this);
  for (int port = 0; port < GetNumberOfInputPorts(); ++port) {
    vtkInformation* request = inputs[port]->GetInformationObject(0);
    if (!request) continue;
    upstream.AskForWhole(port, request);
    // The plan fetches the steps that it needs, so the pipeline need not compute another now.
    vtkDataObject* held = vtkDataObject::GetData(request);
    if (!upstream.IsDistributed() && held && held->GetInformation()->Has(vtkDataObject::DATA_TIME_STEP())) {
      request->Set(Pipeline::UPDATE_TIME_STEP(), held->GetInformation()->Get(vtkDataObject::DATA_TIME_STEP()));
    }
  }
  return 1;
}

int vtkBarotraceFilter::RequestData(vtkInformation* request, vtkInformationVector**, vtkInformationVector* outputs) {
  vtkInformation* asked = outputs->GetInformationObject(std::max(request->Get(Pipeline::FROM_OUTPUT_PORT()), 0));
  double time = asked->Has(Pipeline::UPDATE_TIME_STEP()) ? asked->Get(Pipeline::UPDATE_TIME_STEP()) : no_time;
  // VTK would leave a cancelled filter so for good.
  SetAbortExecute(0);
  SetErrorCode(vtkErrorCode::NoError);
  try {
    Impl->Run(time, outputs);
  } catch (const std::exception& error) {
    // ParaView 6.1 learns of a failure from the code.
    SetErrorCode(vtkErrorCode::UnknownError);
    vtkErrorMacro(<< error.what());
  }
  Outlook::Stamp(outputs, time);
  return 1;
}
