"""What users have saved must keep working. Add to tests/compatibility; never change what is there."""

import runpy
import shutil
import sys

import numpy as np
import pytest
from paraview import simple

import barotrace
import flows
from flows import RELEASE, ROOT, run
from pipelines import result

SAVED = ROOT / "tests/compatibility"
SECOND = SAVED / "second-release"


@pytest.fixture(autouse=True)
def tracks(fresh_pipeline):
    flows.write_tracks("tracks.csv")


def check(data, density=1):
    assert data.dims == (15, 15, 1)
    assert flows.pressure_error(data["pressure"], density * flows.spinning_pressure(data.points)) < 0.02


def test_a_script(plugin, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["script.py", str(plugin)])
    runpy.run_path(str(SAVED / "script.py"))
    check(barotrace.read("pressure.vti"))


def test_a_recipe():
    run(RELEASE / "barotrace", "run", shutil.copy(SAVED / "recipe.toml", "."))
    check(barotrace.read("pressure.pvd", time=0))


def test_a_state_file_and_the_same_saved_again(printed):
    simple.servermanager.LoadState(str(SAVED / "state.pvsm"))
    simple.SaveState("again.pvsm")
    simple.servermanager.LoadState("again.pvsm")
    loaded = [proxy for (name, _), proxy in simple.GetSources().items() if name == "pressure"]
    assert len(loaded) == 2
    for proxy in loaded:
        check(result(proxy), density=998)
    assert "ERR" not in printed()


@pytest.mark.parametrize("name", ["result.vti", "result.vtk"])
def test_a_result_opens_whole(name):
    data = barotrace.read(SAVED / name)
    assert data.dims == (6, 5, 1) and data.fields["pressure_source"] == "steady" and data.fields["density"] == 2
    x, y, _ = data.points.T
    exact = np.where((x == 5) & (y == 4), np.nan, x**2 + y**2)
    np.testing.assert_allclose(data["pressure"], exact - np.nanmean(exact), atol=1e-3)


@pytest.fixture
def cylinder():
    barotrace.write(flows.lifting_cylinder(), "cylinder.vti")


def test_a_recipe_with_a_shape_and_loads(cylinder):
    run(RELEASE / "barotrace", "run", shutil.copy(SECOND / "recipe.toml", "."))
    assert np.nanmin(barotrace.read("pressure.vti")["pressure_uncertainty"]) >= 0
    for name in "surface.csv", "balance.csv":
        assert np.genfromtxt(name, delimiter=",", names=True)["lift_coefficient"] == pytest.approx(2, rel=0.03)


def test_a_state_file_with_a_body_and_loads(cylinder, printed):
    simple.servermanager.LoadState(str(SECOND / "state.pvsm"))
    for name, port in ("surface", 1), ("balance", 0):
        assert result(simple.FindSource(name), port=port)["lift_coefficient"][0] == pytest.approx(2, rel=0.03)
    assert "ERR" not in printed()


@pytest.mark.parametrize("name", ["result.vtkhdf", "result.pvd"])
def test_a_compressed_series_in_single_precision_opens_whole(name):
    series = barotrace.read_series(SECOND / name)
    assert list(series.times) == [0, 0.0625, 0.125]
    for frame in series:
        assert frame.dims == (8, 7, 1) and frame.fields["density"] == 1 and frame.fields["pressure_source"] == "series"
        np.testing.assert_allclose(frame["velocity"], flows.drifting_velocity(frame.points, frame.time), atol=1e-6)
        assert flows.pressure_error(frame["pressure"], flows.vortex_pressure(frame.points, frame.time)) < 0.1
        assert frame["pressure_gradient"].shape == (56, 3)


@pytest.mark.parametrize("release", [SAVED, SECOND])
def test_no_public_name_has_gone(release):
    for line in (release / "names.txt").read_text().splitlines():
        proxy, *properties = line.split()
        group = "filters" if "Input" in properties else "sources"
        prototype = simple.servermanager.ProxyManager().GetPrototypeProxy(group, proxy)
        assert [name for name in properties if prototype.GetProperty(name) is None] == [], proxy
