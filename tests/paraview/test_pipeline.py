"""What the generic filter and the reader do for every filter, shown on a few."""

import numpy as np
import pytest
from paraview import simple
from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkExplicitStructuredGrid, vtkMultiBlockDataSet
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

import barotrace
import flows
from barotrace import Dataset
from flows import pressure_error, vortex_pressure
from pipelines import output, result, source


def pressure_of(given, **properties):
    upstream = given if hasattr(given, "SMProxy") else source(given)
    return simple.PressurePoisson(Input=upstream, Density=1, Viscosity=0, **properties)


def vortex_error(proxy):
    data = result(proxy)
    return pressure_error(data["pressure"], vortex_pressure(data.points))


def watched(proxy, event, observe):
    seen = []
    proxy.GetClientSideObject().AddObserver(event, lambda algorithm, _: seen.append(observe(algorithm)))
    return seen


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_inputs_own_arrays_pass_through(precision):
    grid = flows.vortex()
    grid["velocity"], grid["count"] = grid["velocity"].astype(precision), np.arange(480, dtype=np.int16)
    grid.cell_data["quality"], grid.fields["camera"] = np.ones(23 * 19, precision), "left"
    given, names = grid.to_vtk(), vtkStringArray()
    names.SetName("names")
    names.SetNumberOfValues(480)
    given.GetPointData().AddArray(names)
    made = output(pressure_of(given))
    for name in ("velocity", "count", "names"):
        assert made.GetPointData().GetAbstractArray(name) is given.GetPointData().GetAbstractArray(name)
    assert made.GetCellData().GetArray("quality") is given.GetCellData().GetArray("quality")
    assert made.GetFieldData().GetAbstractArray("camera").GetValue(0) == "left"
    assert made.GetPointData().GetScalars().GetName() == "pressure"


def test_a_mesh_keeps_its_own_points_and_cells():
    triangles = simple.Tetrahedralize(Input=source(flows.vortex()))
    made, given = output(pressure_of(triangles)), output(triangles)
    assert made.GetPoints().GetData() is given.GetPoints().GetData() and made.GetCells() is given.GetCells()


def test_a_result_outlives_its_filter():
    proxy = pressure_of(flows.vortex())
    kept = result(proxy)
    expected = kept["pressure"].copy()
    proxy.Density = 2
    assert result(proxy)["pressure"] == pytest.approx(2 * expected)
    simple.Delete(proxy)
    assert np.array_equal(kept["pressure"], expected)


def test_a_deleted_filter_gives_its_input_back_at_once():
    given = flows.vortex().to_vtk()
    velocity, producer = given.GetPointData().GetArray("velocity"), source(given)
    producer.UpdatePipeline()
    holders = velocity.GetReferenceCount()
    proxy = pressure_of(producer)
    proxy.UpdatePipeline()
    assert velocity.GetReferenceCount() > holders
    simple.Delete(proxy)
    del proxy
    assert velocity.GetReferenceCount() == holders


def test_cell_data_and_a_picked_array():
    grid = flows.vortex()
    grid["flow"] = grid.point_data.pop("velocity")
    on_cells = simple.PointDatatoCellData(Input=source(grid))
    assert vortex_error(pressure_of(on_cells, VelocityArray="flow")) < 0.1


def test_part_of_a_grid_stays_in_its_place():
    part = simple.ExtractSubset(Input=source(flows.vortex()), VOI=[5, 20, 3, 18, 0, 0])
    proxy = pressure_of(part)
    assert vortex_error(proxy) < 0.02 and output(proxy).GetBounds() == pytest.approx(output(part).GetBounds())


def test_a_mirrored_image_is_taken_by_its_points():
    image = flows.vortex().to_vtk()
    image.SetDirectionMatrix(-1, 0, 0, 0, 1, 0, 0, 0, 1)
    velocity = flows.vortex_velocity(Dataset.from_vtk(image).points)
    image.GetPointData().AddArray(Dataset.table(velocity=velocity).to_vtk().GetColumn(0))
    assert vortex_error(pressure_of(image)) < 0.03


def test_blocks_are_solved_as_one_field():
    whole, blocks = source(flows.vortex()), vtkMultiBlockDataSet()
    for index, columns in enumerate([[0, 9], [9, 23]]):
        blocks.SetBlock(2 * index, output(simple.ExtractSubset(Input=whole, VOI=[*columns, 0, 19, 0, 0])))
    assert result(pressure_of(blocks))["pressure"] == pytest.approx(result(pressure_of(whole))["pressure"], abs=1e-6)


def test_an_explicit_structured_grid_is_a_mesh():
    grid = Dataset.grid(np.linspace(0.1, 2.3, 12), np.linspace(0.2, 2.1, 10), [0, 0.2, 0.4])
    grid["velocity"] = flows.vortex_velocity(grid.points)
    cells = output(simple.AppendDatasets(Input=source(grid)))
    explicit = vtkExplicitStructuredGrid()
    explicit.SetDimensions(*grid.dims)
    explicit.SetPoints(cells.GetPoints())
    corners = Dataset.from_vtk(cells).cells.corners.reshape(-1, 8)[:, [0, 1, 3, 2, 4, 5, 7, 6]]
    explicit.SetCells(Dataset.surface(grid.points, corners).to_vtk().GetPolys())
    explicit.GetPointData().ShallowCopy(cells.GetPointData())
    proxy = pressure_of(explicit)
    assert result(proxy).kind == "unstructured" and vortex_error(proxy) < 0.1


def test_the_zeros_that_resampling_leaves_are_no_data():
    resampled = simple.ResampleWithDataset(
        SourceDataArrays=source(flows.vortex()),
        DestinationMesh=source(Dataset.grid(np.linspace(0.15, 2.95, 29), np.linspace(0.3, 2, 18))),
    )
    data = result(pressure_of(resampled))
    assert np.array_equal(np.isnan(data["pressure"]), data.points[:, 0] > 2.3)


def test_only_the_neighbouring_steps_are_asked_for():
    reader = source(flows.drifting_vortex(30))
    proxy = pressure_of(reader)
    assert list(proxy.TimestepValues) == list(0.0625 * np.arange(30))
    steps = watched(reader, "EndEvent", lambda it: it.GetOutputInformation(0).Get(Pipeline.UPDATE_TIME_STEP()) / 0.0625)
    data = result(proxy, 1.0)
    assert pressure_error(data["pressure"], vortex_pressure(data.points, 1.0)) < 0.02
    # Four to each side, and once a few more that show how the record changes.
    assert {15, 16, 17} <= set(steps) and len(set(steps) - set(range(12, 21))) <= 4
    steps.clear()
    proxy.UpdatePipeline(1.0625)
    assert len(steps) == 1


def test_a_change_runs_the_filter_upstream_again_only_if_it_is_there():
    grid = simple.TracksToGrid(Input=source(flows.spinning_tracks()), Spacing=0.2)
    proxy = pressure_of(grid)
    proxy.UpdatePipeline(0.0)
    runs = watched(grid, "EndEvent", id)
    proxy.Density = 2
    before = result(proxy, 0.0).dims
    assert runs == []
    grid.Spacing = 0.1
    assert result(proxy, -0.1875).dims == result(grid, -0.1875).dims != before


def test_a_time_can_be_fixed_and_freed():
    proxy = pressure_of(flows.drifting_vortex(), Time=0.25)
    data = result(proxy, 0.0)
    assert pressure_error(data["pressure"], vortex_pressure(data.points, 0.25)) < 0.02
    proxy.Time = []
    proxy.UpdatePipelineInformation()
    assert len(proxy.TimestepValues) == 7


def test_statistics_stream_a_series_from_paraviews_own_reader():
    frames = flows.drifting_vortex(20)
    barotrace.write(frames, "u.pvd")
    proxy = simple.FlowStatistics(Input=simple.PVDReader(FileName="u.pvd"))
    assert result(proxy)["velocity"] == pytest.approx(np.mean([frame["velocity"] for frame in frames], 0))
    assert len(proxy.TimestepValues) == 0


def test_file_open_gives_a_series_with_its_times():
    for index, frame in enumerate(flows.drifting_vortex(3)):
        rows = np.column_stack([frame.points[:, :2], frame["velocity"][:, :2]])
        np.savetxt(f"B{index}.txt", rows, header="x y u v", comments="")
    reader = simple.OpenDataFile(["B0.txt", "B1.txt", "B2.txt"])
    reader.FrameRate = 16
    reader.UpdatePipelineInformation()
    assert list(reader.TimestepValues) == [0, 0.0625, 0.125]
    assert result(reader, 0.125)["velocity"] == pytest.approx(frame["velocity"])


def test_the_reader_crops_a_plane_by_four_numbers():
    barotrace.write(flows.vortex(), "u.vti")
    assert result(simple.BarotraceReader(FileNames=["u.vti"], Crop=[0, 1, 0.55, 1.05])).dims == (10, 5, 1)


def test_a_grids_size_and_type_follow_its_properties():
    grid = simple.TracksToGrid(Input=source(flows.spinning_tracks()), Bounds=[-0.5, 0.5, -0.5, 0.5, 0, 0], Spacing=0.1)
    proxy = pressure_of(grid)
    assert result(proxy, 0.0).dims == (11, 11, 1)
    grid.Spacing = 0.05
    assert result(proxy, 0.0).dims == (21, 21, 1)
    grid.Wall, grid.Fitted = source(flows.circle((0, 0), 0.2)), True
    assert result(proxy, 0.0).kind == "curvilinear"
    grid.Wall, grid.Fitted, grid.Spacing, grid.Bounds = None, False, [], []
    assert result(proxy, 0.0).dims == barotrace.grid(flows.spinning_tracks(), time=0).dims


def test_bare_points_are_drawn_and_fitted_tracks_become_lines():
    reader = simple.BarotraceReader(FileNames=[flows.write_tracks("tracks.csv")])
    assert output(reader).GetNumberOfVerts() == 1
    assert output(simple.FitTracks(Input=reader)).GetNumberOfLines() == 300


def test_results_come_up_coloured_by_pressure():
    view, plane = simple.CreateRenderView(), source(flows.vortex())
    for given in (plane, simple.Tetrahedralize(Input=plane)):
        shown = simple.Show(pressure_of(given), view)
        assert (shown.Representation, shown.ColorArrayName[1]) == ("Surface", "pressure")
    simple.Delete(view)


def test_a_volume_comes_up_sliced_and_coloured_by_pressure_and_a_state_keeps_another_choice():
    view = simple.CreateRenderView()
    grid = simple.TracksToGrid(Input=source(flows.spinning_tracks(dimensions=3)), Spacing=0.4, Time=0)
    assert simple.Show(grid, view).ColorArrayName[1] == "velocity"
    proxy = pressure_of(grid)
    shown = simple.Show(proxy, view)
    assert (shown.Representation, shown.ColorArrayName[1]) == ("Slice", "pressure")
    assert shown.LookupTable == simple.GetColorTransferFunction("pressure")
    simple.ColorBy(shown, ("POINTS", "acceleration"))
    simple.SaveState("state.pvsm")
    simple.Delete(view)
    simple.servermanager.LoadState("state.pvsm")
    (loaded,) = simple.GetRenderViews()
    colours = {it.ColorArrayName[1] for it in loaded.Representations if hasattr(it, "ColorArrayName")}
    simple.Delete(loaded)
    assert colours == {"velocity", "acceleration"}


def test_no_number_stands_for_automatic(printed):
    proxy = simple.TracksToGrid(Input=source(flows.spinning_tracks()), Time=0)
    assert (len(proxy.Spacing), len(proxy.TrackOrder), proxy.VelocityArray) == (0, 0, "auto")
    for spacing in (0, -1, [0.1, 0.2]):
        proxy.Spacing = spacing
        assert output(proxy).GetNumberOfPoints() == 0 and "spacing must be a number above 0" in printed()


def test_an_input_with_no_time_steps_to_follow_is_refused(printed):
    proxy = pressure_of(simple.TimeSource(Analytic=1))
    assert output(proxy, 0.2).GetNumberOfPoints() == 0 and "has no time steps" in printed()


def test_a_forced_time_is_one_frame():
    frames = flows.drifting_vortex()
    held = simple.CleanVectors(Input=simple.ForceTime(Input=source(frames), ForcedTime=0.25), Threshold=1e9)
    assert result(held, 0.0)["velocity"] == pytest.approx(frames[4]["velocity"])


def test_a_second_output_is_a_port():
    proxy = simple.SurfaceLoads(Input=pressure_of(flows.vortex()), Wall=source(flows.circle((1.2, 1.1), 0.4)))
    assert "pressure_x" in result(proxy, port=1) and proxy["Loads"].Port == 1


def test_progress_is_reported():
    proxy = simple.FlowStatistics(Input=source(flows.drifting_vortex(20)))
    shares = watched(proxy, "ProgressEvent", lambda algorithm: algorithm.GetProgress())
    proxy.UpdatePipeline()
    assert any(0 < share < 1 for share in shares)


def test_a_script_can_cancel(printed):
    proxy = simple.FlowStatistics(Input=source(flows.drifting_vortex(60)))
    algorithm = proxy.GetClientSideObject()
    observer = algorithm.AddObserver("ProgressEvent", lambda *_: algorithm.SetAbortExecute(1))
    assert output(proxy).GetNumberOfPoints() == 0 and "cancelled" in printed()
    algorithm.RemoveObserver(observer)
    proxy.MinSamples = 3
    assert output(proxy).GetNumberOfPoints() == 480


def test_the_compiled_plugin_sets_the_error_code(plugin):
    if plugin.suffix == ".py":
        pytest.skip("VTK does not let Python set it")
    proxy = pressure_of(flows.vortex(), VelocityArray="speed")
    assert output(proxy).GetNumberOfPoints() == 0 and proxy.GetClientSideObject().GetErrorCode() != 0
    proxy.VelocityArray = "auto"
    assert output(proxy).GetNumberOfPoints() > 0 and proxy.GetClientSideObject().GetErrorCode() == 0


def test_an_error_waits_for_apply_and_goes_when_it_is_mended(printed):
    proxy = pressure_of(flows.vortex(), VelocityArray="speed")
    proxy.UpdatePipelineInformation()
    assert printed() == ""
    assert output(proxy).GetNumberOfPoints() == 0 and "no array 'speed'" in printed()
    proxy.VelocityArray = "auto"
    assert vortex_error(proxy) < 0.02 and "ERR" not in printed()
