// Meets each proxy that ParaView's client registers.
#include "Client.h"

#include <vtkPVXMLElement.h>
#include <vtkSMProxy.h>
#include <vtkSMProxyManager.h>

#include <string>

namespace barotrace::client {
namespace {

void Meet(vtkObject*, unsigned long, void*, void* information) {
  const auto& registered = *static_cast<vtkSMProxyManager::RegisteredProxyInformation*>(information);
  vtkSMProxy* proxy = registered.Proxy;
  const std::string group = proxy && registered.GroupName ? registered.GroupName : "";
  if (group == "representations") Dress(proxy);
  if (group == "sources" && proxy->GetHints() && proxy->GetHints()->FindNestedElementByName(FirstViewHint)) {
    LinkLines(proxy);
    WatchOutputs(proxy);
  }
}

// Made when the plugin is loaded. A server has no proxies, and nothing to watch.
const struct Watch {
  Watch() {
    if (vtkSMProxyManager::IsInitialized())
      Observe(vtkSMProxyManager::GetProxyManager(), vtkCommand::RegisterEvent, Meet);
  }
} watch;

}  // namespace
}  // namespace barotrace::client
