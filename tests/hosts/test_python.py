"""The Python package, with today's NumPy and VTK."""

import gc
import multiprocessing
import signal
import weakref
from concurrent.futures import ThreadPoolExecutor

import meshio
import numpy as np
import pytest
import pyvista

import barotrace
import flows
from barotrace import BarotraceError, Dataset
from flows import pressure_error


def test_tracks_give_pressure():
    result = barotrace.pressure(barotrace.grid(flows.spinning_tracks(), time=0.0), density=1)
    assert pressure_error(result["pressure"], flows.spinning_pressure(result.points)) < 0.02
    assert result.fields["density"] == 1 and any("inviscid" in note for note in result.notes)


def test_an_array_is_borrowed_passed_through_and_given_back():
    grid = flows.vortex()
    grid["label"] = np.arange(grid.point_count, dtype=np.int16)
    result = barotrace.pressure(grid, density=1)
    assert result["velocity"] is grid["velocity"] and result["label"] is grid["label"]
    velocity, pressure, expected = weakref.ref(grid["velocity"]), result["pressure"], result["pressure"].copy()
    del grid, result
    gc.collect()
    assert velocity() is None and np.array_equal(pressure, expected)


def test_a_series_is_lazy_and_can_be_written_and_read_again(tmp_path):
    barotrace.write(flows.drifting_vortex(), tmp_path / "u.pvd")
    barotrace.write(barotrace.prepare("pressure", tmp_path / "u.pvd", density=1), tmp_path / "p.pvd")
    series = barotrace.read_series(tmp_path / "p.pvd")
    assert series.times == tuple(0.0625 * np.arange(7))
    assert pressure_error(series[3]["pressure"], flows.vortex_pressure(series[3].points, 0.1875)) < 0.02
    with pytest.raises(BarotraceError, match="choose a time"):
        barotrace.read(tmp_path / "p.pvd")


def test_further_outputs_come_by_name():
    grid = flows.vortex()
    grid.point_data = {"pressure": -grid.points[:, 0]}
    result = barotrace.surface(grid, wall=flows.circle((1.2, 1.1), 0.5), slip=True, density=1, viscosity=0)
    assert result.outputs["loads"]["pressure_x"] == pytest.approx([np.pi / 4], rel=0.02)


def test_pyvista_goes_in_and_comes_out():
    grid = pyvista.ImageData(dimensions=(24, 20, 1), spacing=(0.1, 0.1, 1), origin=(0.1, 0.2, 0))
    grid["U"] = flows.vortex_velocity(grid.points).astype(np.float32)
    for mesh in (grid, grid.cast_to_structured_grid(), grid.triangulate(), pyvista.MultiBlock([grid])):
        result = pyvista.wrap(barotrace.pressure(mesh, density=1).to_vtk())
        assert pressure_error(result["pressure"], flows.vortex_pressure(result.points)) < 0.03


def test_other_readers_open_the_output(tmp_path):
    on_triangles = barotrace.pressure(pyvista.wrap(flows.vortex().to_vtk()).triangulate(), density=1)
    on_grid = barotrace.pressure(flows.vortex(), density=1)
    for result, name, readers in (
        (on_grid, "p.vti", [pyvista.read]),
        (on_grid, "p.vtk", [pyvista.read, meshio.read]),
        (on_grid, "p.dat", [lambda path: pyvista.read(path)[0]]),
        (
            barotrace.pressure(
                Dataset.surface(
                    on_triangles.points, on_triangles.cells.corners.reshape(-1, 3), U=on_triangles["velocity"]
                ),
                density=1,
            ),
            "p.vtp",
            [pyvista.read],
        ),
        (on_triangles, "p.vtu", [pyvista.read, meshio.read]),
    ):
        barotrace.write(result, tmp_path / name)
        for opened in (read(tmp_path / name) for read in readers):
            assert np.ravel(opened.point_data["pressure"]) == pytest.approx(result["pressure"])
            assert np.asarray(opened.points) == pytest.approx(result.points, abs=1e-6)


def test_a_masked_value_is_no_value():
    grid = flows.vortex()
    grid["velocity"] = np.ma.masked_where(np.broadcast_to(grid.points[:, :1] > 2, (480, 3)), grid["velocity"])
    assert np.array_equal(np.isnan(barotrace.pressure(grid, density=1)["pressure"]), grid.points[:, 0] > 2)


def test_a_blanked_cell_is_no_value():
    cells = pyvista.wrap(flows.vortex().to_vtk()).point_data_to_cell_data()
    is_blanked = cells.cell_centers().points[:, 0] > 2
    cells["velocity"][is_blanked], cells.cell_data["vtkGhostType"] = 0, 32 * is_blanked.astype(np.uint8)
    assert np.array_equal(np.isnan(barotrace.pressure(cells, density=1)["pressure"]), cells.points[:, 0] > 2.05)


def test_an_image_whose_axes_were_made_uneven_is_refused():
    grid = flows.vortex()
    grid.axes = (grid.axes[0] ** 2, *grid.axes[1:])
    with pytest.raises(ValueError, match="evenly spaced"):
        barotrace.pressure(grid, density=1)


def test_a_memory_limit_must_be_above_zero():
    with pytest.raises(BarotraceError, match="memory limit"):
        barotrace.pressure(flows.vortex(), density=1, memory_limit=-1)


def test_mistakes_name_their_cause():
    with pytest.raises(BarotraceError, match="did you mean 'viscosity'") as refusal:
        barotrace.pressure(flows.vortex(), density=1, viscocity=0)
    assert refusal.value.kind == "parameter"
    with pytest.raises(ValueError, match=r"\(3, 4\) in y, x"):
        Dataset.grid(range(4), range(3), velocity=np.zeros((4, 3, 2)))
    with pytest.raises(TypeError, match="must be a Dataset"):
        barotrace.pressure(np.zeros((4, 3)), density=1)
    with pytest.raises(ValueError, match="needs its `time`"):
        barotrace.statistics([flows.vortex(), flows.vortex()])


def test_a_reason_for_distrust_is_a_python_warning():
    grid = flows.vortex()
    grid.fields["length_unit"] = "pixel"
    with pytest.warns(barotrace.BarotraceWarning, match="pixels"):
        assert barotrace.pressure(grid, density=1).warnings


def test_ctrl_c_stops_a_call_and_leaves_the_package_usable():
    class Interrupting:
        def __array__(self, dtype=None, copy=None):
            signal.raise_signal(signal.SIGINT)
            return np.zeros(1)

    grid = flows.vortex()
    grid.fields["key"] = Interrupting()
    with pytest.raises(KeyboardInterrupt):
        barotrace.pressure(grid, density=1)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert spread(1) > 0


def spread(density):
    return np.ptp(barotrace.pressure(flows.vortex(), density=density)["pressure"])


def test_threads_and_forked_processes_give_the_same_answers():
    expected = pytest.approx(spread(1) * np.arange(1, 9))
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(spread, range(1, 9))) == expected
    with multiprocessing.get_context("fork").Pool(2) as processes:
        assert processes.map_async(spread, range(1, 9)).get(120) == expected
