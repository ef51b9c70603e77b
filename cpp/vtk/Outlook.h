// What a filter will give, as VTK's pipeline must know it before any data exist.
#ifndef BarotraceOutlook_h
#define BarotraceOutlook_h

#include <barotrace.hpp>

class vtkInformation;
class vtkInformationVector;

namespace barotrace::vtk {

struct Outlook {
  std::vector<double> Times;
  // Empty where the filter cannot run.
  std::vector<BarotraceLayout> Layouts;

  // Gives each output an object of its type, and says whether any changed.
  bool CreateOutputs(vtkInformationVector* outputs) const;

  void Announce(vtkInformationVector* outputs) const;

  // Marks the outputs as done for this time, also on the ranks that hold none of their data.
  static void Stamp(vtkInformationVector* outputs, double time);
};

}  // namespace barotrace::vtk

#endif
