#include "Upstream.h"

#include <vtkAlgorithm.h>
#include <vtkAlgorithmOutput.h>
#include <vtkCompositeDataSet.h>
#include <vtkImageData.h>
#include <vtkInformation.h>
#include <vtkInformationVector.h>
#include <vtkMatrix3x3.h>
#include <vtkMultiProcessController.h>
#include <vtkStreamingDemandDrivenPipeline.h>

#include <algorithm>
#include <cmath>

#include "Conversion.h"

namespace barotrace::vtk {
namespace {

using Pipeline = vtkStreamingDemandDrivenPipeline;
constexpr int PieceTag = 20717;

// VTK sends an image's geometry as rounded text, which would leave gaps between the pieces. It follows exactly.
struct Geometry {
  int Extent[6];
  double Origin[3], Spacing[3], Direction[9];
};

void SendPiece(vtkMultiProcessController* ranks, vtkDataObject* piece) {
  ranks->Send(piece, 0, PieceTag);
  Geometry exact{};
  if (auto* image = vtkImageData::SafeDownCast(piece)) {
    image->GetExtent(exact.Extent);
    image->GetOrigin(exact.Origin);
    image->GetSpacing(exact.Spacing);
    std::copy_n(image->GetDirectionMatrix()->GetData(), 9, exact.Direction);
  }
  ranks->Send(reinterpret_cast<const char*>(&exact), sizeof exact, 0, PieceTag);
}

vtkSmartPointer<vtkDataObject> ReceivePiece(vtkMultiProcessController* ranks, int rank) {
  auto piece = vtkSmartPointer<vtkDataObject>::Take(ranks->ReceiveDataObject(rank, PieceTag));
  Geometry exact{};
  ranks->Receive(reinterpret_cast<char*>(&exact), sizeof exact, rank, PieceTag);
  if (auto* image = vtkImageData::SafeDownCast(piece)) {
    image->SetExtent(exact.Extent);
    image->SetOrigin(exact.Origin);
    image->SetSpacing(exact.Spacing);
    image->SetDirectionMatrix(exact.Direction);
  }
  return piece;
}

}  // namespace

Upstream::Upstream(vtkAlgorithm* filter) : Filter(filter), Ranks(vtkMultiProcessController::GetGlobalController()) {
  if (Ranks && (Ranks->GetNumberOfProcesses() == 1 || filter->GetNumberOfInputPorts() == 0)) Ranks = nullptr;
}

bool Upstream::IsFirstRank() const { return !Ranks || Ranks->GetLocalProcessId() == 0; }

void Upstream::Broadcast(double* numbers, size_t count) const {
  if (Ranks) Ranks->Broadcast(numbers, static_cast<vtkIdType>(count), 0);
}

BarotraceDataset* Upstream::Gather(int port, double time) const {
  Pieces pieces = LocalPieces(port, time);
  if (!IsFirstRank()) {
    const int count = static_cast<int>(pieces.size());
    Ranks->Send(&count, 1, 0, PieceTag);
    for (vtkDataObject* piece : pieces) SendPiece(Ranks, piece);
    return nullptr;
  }
  for (int rank = 1; Ranks && rank < Ranks->GetNumberOfProcesses(); ++rank) {
    int count = 0;
    Ranks->Receive(&count, 1, rank, PieceTag);
    while (count-- > 0) pieces.push_back(ReceivePiece(Ranks, rank));
  }
  std::vector<Dataset> lent;
  for (vtkDataObject* piece : pieces) {
    if (!piece) throw std::runtime_error("another rank's piece of the input was lost on its way");
    lent.push_back(FromVtk(piece));
  }
  return Dataset::join(lent).share();
}

BarotraceOffer Upstream::Offer(int port) const {
  vtkAlgorithm* producer = Filter->GetInputAlgorithm(port, 0);
  producer->UpdateInformation();
  vtkInformation* offered = Filter->GetInputInformation(port, 0);
  const double* range = offered->Get(Pipeline::TIME_RANGE());
  auto* executive = vtkDemandDrivenPipeline::SafeDownCast(producer->GetExecutive());
  BarotraceOffer offer{};
  offer.port = port;
  offer.times = offered->Get(Pipeline::TIME_STEPS());
  offer.time_count = offered->Length(Pipeline::TIME_STEPS());
  offer.varies = range && range[0] < range[1];
  offer.version[0] = reinterpret_cast<uintptr_t>(Filter->GetInputConnection(port, 0));
  offer.version[1] = executive ? executive->GetPipelineMTime() : producer->GetMTime();
  return offer;
}

void Upstream::AskForWhole(int port, vtkInformation* request) const {
  request->Set(Pipeline::UPDATE_PIECE_NUMBER(), Ranks ? Ranks->GetLocalProcessId() : 0);
  request->Set(Pipeline::UPDATE_NUMBER_OF_PIECES(), Ranks ? Ranks->GetNumberOfProcesses() : 1);
  request->Set(Pipeline::UPDATE_NUMBER_OF_GHOST_LEVELS(), 0);
  if (const int* extent = Filter->GetInputInformation(port, 0)->Get(Pipeline::WHOLE_EXTENT())) {
    request->Set(Pipeline::UPDATE_EXTENT(), extent, 6);
  }
}

Upstream::Pieces Upstream::LocalPieces(int port, double time) const {
  vtkAlgorithmOutput* connection = Filter->GetInputConnection(port, 0);
  vtkNew<vtkInformationVector> requests;
  requests->SetNumberOfInformationObjects(connection->GetIndex() + 1);
  vtkInformation* request = requests->GetInformationObject(connection->GetIndex());
  AskForWhole(port, request);
  if (!std::isnan(time)) request->Set(Pipeline::UPDATE_TIME_STEP(), time);
  Pieces pieces;
  if (!connection->GetProducer()->Update(connection->GetIndex(), requests)) return pieces;
  // The producer fills the same objects again for the next time step.
  for (vtkDataObject* leaf : vtkCompositeDataSet::GetDataSets<vtkDataObject>(Filter->GetInputDataObject(port, 0))) {
    pieces.push_back(vtkSmartPointer<vtkDataObject>::Take(leaf->NewInstance()));
    pieces.back()->ShallowCopy(leaf);
  }
  return pieces;
}

}  // namespace barotrace::vtk
