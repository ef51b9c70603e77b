// What the plugin does in ParaView's client, to its own filters and to what shows them.
#ifndef BarotraceClient_h
#define BarotraceClient_h

#include <vtkCallbackCommand.h>
#include <vtkNew.h>
#include <vtkObject.h>

class vtkSMProxy;

namespace barotrace::client {

// The hint that marks our filters, and the annotation of what has been given its first look.
constexpr const char* FirstViewHint = "BarotraceColouring";

inline void Observe(vtkObject* subject, unsigned long event,
                    void (*callback)(vtkObject*, unsigned long, void*, void*)) {
  vtkNew<vtkCallbackCommand> observer;
  observer->SetCallback(callback);
  subject->AddObserver(event, observer);
}

void LinkLines(vtkSMProxy* source);
void WatchOutputs(vtkSMProxy* source);
void Dress(vtkSMProxy* shown);

}  // namespace barotrace::client

#endif
