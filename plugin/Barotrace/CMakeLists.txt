paraview_add_plugin(Barotrace
  VERSION "${PROJECT_VERSION}"
  REQUIRED_ON_SERVER
  SOURCES Client.cxx Client.h FirstView.cxx Lines.cxx
  SERVER_MANAGER_XML "${BAROTRACE_XML}"
  MODULES Barotrace::Filters
  MODULE_FILES "${checkout}/cpp/vtk/vtk.module")
target_link_libraries(Barotrace PRIVATE ParaView::RemotingServerManager)
