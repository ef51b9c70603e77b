"""What the window shows: the panel, and a first Apply."""

import numpy as np
import pytest
from paraview import simple, smstate
from paraview.modules.vtkRemotingViews import vtkSMParaViewPipelineControllerWithRendering as Controller
from PIL import Image

import flows
from barotrace import Dataset
from barotrace._catalogue import FILTERS
from barotrace._proxies import proxies
from flows import ROOT
from pipelines import output, result, source

# Rows of 29 pixels: what a screen 1080 pixels tall leaves for the panel under the pipeline.
MOST_BASIC_ROWS = 15


def line(proxy, name):
    return proxy.SMProxy.GetProperty(f"({name})")


def type_in(proxy, name, text):
    line(proxy, name).SetElement(0, text)
    proxy.UpdateVTKObjects()


@pytest.fixture
def view():
    made = simple.CreateRenderView(ViewSize=[120, 100], OrientationAxesVisibility=0)
    yield made
    for each in simple.GetViews():
        simple.Delete(each)


def test_a_line_of_text_and_its_list_follow_each_other(printed):
    proxy = simple.TracksToGrid(Input=source(flows.spinning_tracks()), Time=0, Spacing=0.1)
    assert (line(proxy, "Spacing").GetElement(0), line(proxy, "Bounds").GetElement(0)) == ("0.1", "")
    type_in(proxy, "Bounds", "-.5 .5, -5e-1,+0.5, 0, 0")
    assert list(proxy.Bounds) == [-0.5, 0.5, -0.5, 0.5, 0, 0] and result(proxy).dims == (11, 11, 1)
    assert "Bounds = [-0.5, 0.5, -0.5, 0.5, 0.0, 0.0]" in smstate.get_state()
    type_in(proxy, "Spacing", "1 mm")
    assert output(proxy).GetNumberOfPoints() == 0 and "spacing must be a number" in printed()
    type_in(proxy, "Spacing", " ")
    proxy.Bounds = []
    assert (list(proxy.Spacing), line(proxy, "Bounds").GetElement(0)) == ([], "") and result(proxy).point_count


def test_an_old_state_fills_in_the_lines():
    flows.write_tracks("tracks.csv")
    simple.servermanager.LoadState(str(ROOT / "tests/compatibility/state.pvsm"))
    (grid,) = (it for it in simple.GetSources().values() if it.GetXMLName() == "TracksToGrid")
    assert line(grid, "Bounds").GetElement(0) == "-0.7, 0.7, -0.7, 0.7, 0, 0"


def rows_switched_off(proxy):
    """Those that wait for a flag or a choice to leave its default."""
    declared = FILTERS.get(proxy.declaration.split()[0])
    parameters = {it.name: it for it in declared.parameters} if declared else {}
    switched = [it for it in parameters.values() if it.depends_on_values and not it.is_advanced and it.kind != "array"]
    return sum(parameters[it.depends_on].default not in it.depends_on_values for it in switched)


@pytest.mark.parametrize("proxy", proxies(), ids=lambda proxy: proxy.name)
def test_the_basic_panel_fits_a_laptop(proxy):
    shown = [it for it in proxy.contents if it.get("panel_visibility") == "default"]
    assert not any(it.get("repeat_command") for it in shown)
    assert len(shown) - rows_switched_off(proxy) <= MOST_BASIC_ROWS, (
        "mark as advanced what a first-time user does not need"
    )


def test_a_shape_in_the_panel_is_the_same_wall_as_a_body(printed):
    shape, given = "circle:1.2,1.1,0.4", source(flows.vortex())
    typed = simple.PressurePoisson(Input=given, WallShape=shape)
    picked = simple.PressurePoisson(Input=given, Wall=simple.Body(Shape=shape))
    assert np.isnan(result(typed)["pressure"]).any()
    np.testing.assert_array_equal(result(typed)["pressure"], result(picked)["pressure"])
    picked.WallShape = shape
    assert output(picked).GetNumberOfPoints() == 0 and "clear one" in printed()


def test_the_mean_flow_solver_has_both_its_names():
    given = source(flows.vortex())
    assert simple.RANSPressure(Input=given).ListProperties() == simple.SimplePressure(Input=given).ListProperties()


def test_a_gap_is_transparent(view):
    grid = flows.vortex()
    grid["velocity"][np.hypot(*(grid.points[:, :2] - [1.2, 1.15]).T) < 0.4] = np.nan
    simple.Show(simple.PressurePoisson(Input=source(grid), Density=1), view)
    simple.Render(view)
    simple.SaveScreenshot("view.png", view)
    picture = Image.open("view.png")
    assert picture.getpixel((60, 50)) == picture.getpixel((1, 1)) != picture.getpixel((40, 35))


def first_apply(proxy, view):
    """The type of view that each output comes up in, and a chart's x and curves."""
    shown = []
    for port in range(proxy.GetNumberOfOutputPorts()):
        if chosen := Controller().ShowInPreferredView(proxy.SMProxy, port, view.SMProxy):
            display = simple.servermanager._getPyProxy(chosen.FindRepresentation(proxy.SMProxy, port))
            chart = (display.XArrayName, *sorted(display.SeriesVisibility)) if chosen != view.SMProxy else ()
            shown.append((chosen.GetXMLName(), *chart))
    return shown


def test_cp_and_the_loads_come_up_in_charts_but_a_surface_in_space_does_not(view):
    body = simple.Body(Shape="circle:1.2,1.1,0.4")
    field = simple.PressurePoisson(Input=source(flows.vortex()), Wall=body, Density=1, ReferenceSpeed=1)
    coefficients = "XYBarChartView", "t", "drag_coefficient", "lift_coefficient"
    along_wall = "XYChartView", "arc_length", "pressure_coefficient"
    assert first_apply(simple.SurfaceLoads(Input=field, ReferenceLength=0.8), view) == [along_wall, coefficients]
    assert first_apply(simple.MomentumBalance(Input=field, ReferenceLength=0.8), view) == [coefficients]
    volume = Dataset.grid(*[np.linspace(-1, 1, 9)] * 3)
    volume["pressure"] = volume.points[:, 0]
    loads = simple.SurfaceLoads(Input=source(volume), Wall=simple.Body(Shape="sphere:0,0,0,0.5"))
    assert first_apply(loads, view) == [("RenderView",), ("XYBarChartView", "t", "force_x", "force_y", "force_z")]
