// Any of the library's filters as a VTK algorithm. The generated XML says which, and passes each parameter by name.
#ifndef vtkBarotraceFilter_h
#define vtkBarotraceFilter_h

#include <vtkDataObjectAlgorithm.h>

#include <memory>
#include <string>
#include <vector>

#include "BarotraceFiltersModule.h"

class BAROTRACEFILTERS_EXPORT vtkBarotraceFilter : public vtkDataObjectAlgorithm {
 public:
  static vtkBarotraceFilter* New();
  vtkTypeMacro(vtkBarotraceFilter, vtkDataObjectAlgorithm);

  // Takes "surface 5 pressure - -": the filter, its number of inputs, and the array that colours each output. The
  // second argument is the value that ParaView needs a property to have.
  void Declare(const char* declaration, int);

  void SetParameter(const char* name, const char* text);
  void SetParameter(const char* name, double number);

  // A list of numbers is cleared, and then given one at a time. An empty one is the automatic choice.
  void ClearNumbers(const char* name);
  void AppendNumber(const char* name, double number);

  using Superclass::SetInputConnection;
  void SetInputConnection(int port, vtkAlgorithmOutput* input) override;

 protected:
  vtkBarotraceFilter();
  ~vtkBarotraceFilter() override;

  int FillInputPortInformation(int port, vtkInformation* info) override;
  int RequestDataObject(vtkInformation*, vtkInformationVector**, vtkInformationVector* outputs) override;
  int RequestInformation(vtkInformation*, vtkInformationVector**, vtkInformationVector* outputs) override;
  int RequestUpdateExtent(vtkInformation*, vtkInformationVector** inputs, vtkInformationVector*) override;
  int RequestData(vtkInformation*, vtkInformationVector**, vtkInformationVector* outputs) override;

  // What an algorithm with no input port reads.
  std::vector<std::string> FileNames;

 private:
  vtkBarotraceFilter(const vtkBarotraceFilter&) = delete;
  void operator=(const vtkBarotraceFilter&) = delete;

  class Internals;
  std::unique_ptr<Internals> Impl;
};

#endif
