"""The same tests for either plugin: pvpython -m pytest tests/paraview --plugin=compiled."""

import runpy

import pytest
from paraview import simple

from flows import PLUGINS, ROOT

STARTUP = ROOT / "python/barotrace/startup"


def pytest_addoption(parser):
    parser.addoption("--plugin", choices=PLUGINS, default="compiled")


@pytest.fixture(scope="session", autouse=True)
def plugin(request):
    runpy.run_path(str(STARTUP / "sitecustomize.py"))
    path = PLUGINS[request.config.getoption("--plugin")]
    simple.LoadPlugin(str(path), ns=vars(simple))
    return path


@pytest.fixture(autouse=True)
def fresh_pipeline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(STARTUP))
    yield
    for proxy in sorted(simple.GetSources().items(), key=lambda item: -int(item[0][1])):
        simple.Delete(proxy[1])
    # ParaView 5.11 keeps a replaced input on this list, and crashes if a state file then drops its last reference.
    keeper = simple.GetTimeKeeper().SMProxy
    stale = keeper.GetProperty("SuppressedTimeSources")
    held = [stale.GetProxy(index) for index in range(stale.GetNumberOfProxies())]
    stale.RemoveAllProxies()
    keeper.UpdateVTKObjects()
    del held


@pytest.fixture
def printed(capfd):
    """What ParaView has said since the last call."""
    return lambda: "".join(capfd.readouterr())
