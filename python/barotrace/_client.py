"""Meets each proxy that ParaView's client registers. As plugin/Barotrace/Client.cxx."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from paraview.modules.vtkRemotingServerManager import vtkSMProxyIterator, vtkSMProxyManager
from vtkmodules.vtkCommonCore import vtkCommand

from ._first_view import dress, watch_outputs
from ._lines import link_lines
from ._proxies import FIRST_VIEW_HINT

# An observer of this event, which never comes, marks a proxy as met. An annotation would be saved with it.
_MET = vtkCommand.UserEvent + 20717


def _new_proxies(session: Any, group: str) -> Iterator[Any]:
    """Python is not told which proxy is new."""
    proxies = vtkSMProxyIterator()
    proxies.SetSessionProxyManager(session)
    proxies.SetModeToOneGroup()
    proxies.Begin(group)
    while not proxies.IsAtEnd():
        if not (proxy := proxies.GetProxy()).HasObserver(_MET):
            proxy.AddObserver(_MET, print)
            yield proxy
        proxies.Next()


def _on_registration(manager: Any, _event: str) -> None:
    if (session := manager.GetActiveSessionProxyManager()) is None:
        return
    for source in _new_proxies(session, "sources"):
        if source.GetHints() and source.GetHints().FindNestedElementByName(FIRST_VIEW_HINT):
            link_lines(source)
            watch_outputs(source)
    for shown in _new_proxies(session, "representations"):
        dress(shown)


@cache
def watch() -> None:
    """A server has no proxies, and nothing to watch."""
    if vtkSMProxyManager.IsInitialized():
        vtkSMProxyManager.GetProxyManager().AddObserver("RegisterEvent", _on_registration)
