// A filter's inputs, pulled from the pipeline one time step at a time and from every rank.
#ifndef BarotraceUpstream_h
#define BarotraceUpstream_h

#include <vtkDataObject.h>
#include <vtkSmartPointer.h>

#include <barotrace.hpp>

class vtkAlgorithm;
class vtkInformation;
class vtkMultiProcessController;

namespace barotrace::vtk {

// VTK's side of a stage's callbacks.
class Upstream {
 public:
  explicit Upstream(vtkAlgorithm* filter);

  bool IsDistributed() const { return Ranks != nullptr; }
  bool IsFirstRank() const;
  void Broadcast(double* numbers, size_t count) const;

  // What a connected port offers. Its times last until the pipeline's next pass.
  BarotraceOffer Offer(int port) const;

  // Every rank must call this. The first gets all their pieces as one dataset, for the library to free.
  BarotraceDataset* Gather(int port, double time) const;

  // Asks for this rank's share of all of an input.
  void AskForWhole(int port, vtkInformation* request) const;

 private:
  using Pieces = std::vector<vtkSmartPointer<vtkDataObject>>;

  Pieces LocalPieces(int port, double time) const;

  vtkAlgorithm* Filter;
  vtkMultiProcessController* Ranks;
};

}  // namespace barotrace::vtk

#endif
