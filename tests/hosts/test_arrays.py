"""NumPy arrays and xarray, as PIV scripts hold them."""

import inspect
import itertools

import numpy as np
import pytest
import xarray

import barotrace
import flows
from barotrace import BarotraceError, BarotraceWarning, Dataset, Series
from barotrace._catalogue import FILTERS, snake_case
from flows import pressure_error

X = np.linspace(0.1, 2.3, 24)
Y = np.linspace(0.2, 2.1, 20)
TIMES = np.arange(5) / 16


def drifting(x, y, time=0.0):
    """The u, v and pressure of a vortex in a unit stream."""
    return 1 + np.sin(x - time) * np.cos(y), -np.cos(x - time) * np.sin(y), (np.cos(2 * (x - time)) + np.cos(2 * y)) / 4


def still(x, y):
    u, v, p = drifting(x, y)
    return u - 1, v, p


@pytest.mark.parametrize("indexing, x_step, y_step", list(itertools.product(["xy", "ij"], [1, -1], [1, -1])))
@pytest.mark.parametrize("coordinates", ["dense", "sparse", "vectors"])
def test_a_result_lies_as_its_input_did(indexing, x_step, y_step, coordinates):
    vectors = X[::x_step], Y[::y_step]
    x, y = np.meshgrid(*vectors, indexing=indexing)
    given = {"dense": (x, y), "sparse": np.meshgrid(*vectors, indexing=indexing, sparse=True), "vectors": vectors}
    u, v, p = still(x, y)
    hidden = np.hypot(x - 0.8, y - 0.6) < 0.25
    grid = Dataset.grid(*given[coordinates], u=np.ma.masked_array(np.where(hidden, 9, u), hidden), v=v, flat=x.ravel())
    grid["later"] = y
    assert np.array_equal(np.column_stack([grid["flat"], grid["later"]]), grid.points[:, :2])
    result = barotrace.pressure(barotrace.clean(grid, max_gap=0), density=1)
    assert np.array_equal(np.isnan(result.as_given("pressure")), hidden)
    assert pressure_error(result.as_given("pressure")[~hidden], p[~hidden]) < 0.02
    assert result.as_given("v")[~hidden] == pytest.approx(v[~hidden])


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_a_volume_in_any_index_order(order):
    x, y, z = (it.transpose(order) for it in np.meshgrid(X[:4], Y[3::-1], X[:4] ** 2, indexing="ij"))
    grid = Dataset.grid(x, y, z, u=x, v=y, w=z)
    assert grid.kind == "rectilinear" and np.array_equal(grid["velocity"], grid.points)
    assert np.array_equal(grid.as_given("velocity"), np.stack([x, y, z], -1))


def test_single_precision_is_even_and_a_component_can_be_replaced():
    x, y = (it.astype(np.float32) for it in np.meshgrid(X, Y))
    grid = Dataset.grid(x, y, u=x, v=y)
    grid["v"] = -grid["v"]
    assert grid.kind == "image" and np.array_equal(grid["velocity"], grid.points * [1, -1, 0])


def test_a_component_that_filters_would_not_see_is_warned_of():
    grid = flows.vortex()
    grid["u"] = grid["u"]
    with pytest.warns(BarotraceWarning, match="an array of its own"):
        grid["v"] = -grid["v"]


def test_an_array_of_points_is_a_contour():
    grid = flows.vortex()
    grid.point_data = {"pressure": -grid.points[:, 0], "velocity": np.zeros((grid.point_count, 3))}
    corners = [(0.6, 0.6), (1.8, 0.6), (1.8, 1.6), (0.6, 1.6)]
    assert barotrace.balance(grid, contour=corners, density=1)["force_x"] == pytest.approx([1.2], rel=0.03)


def test_what_is_ambiguous_or_no_grid_is_refused():
    x, y = np.meshgrid(X, Y)
    square = np.zeros((20, 20))
    for said, coordinates, arrays in [
        ("more than one order", (X[:20], Y), {"u": square, "v": square}),
        (r"the shape \(20, 24\) in y, x", (x, y), {"u": x.T, "v": y.T}),
        ("curvilinear", (x + y / 9, y), {}),
        ("Dataset.cloud", (x.ravel(), y.ravel()), {}),
        ("all be vectors", (x, Y), {}),
        ("finite", (np.where(x > 1, np.nan, x), y), {}),
        ("needs 'w'", (x, 0, y), {"u": x, "v": y}),
        ("Series.grid", (x, y), {"u": np.stack([x, x]), "v": np.stack([y, y])}),
        ("Series.grid", (x, y), {"u": np.dstack([x, x]), "v": np.dstack([y, y])}),
    ]:
        with pytest.raises(ValueError, match=said):
            Dataset.grid(*coordinates, **arrays)


@pytest.mark.parametrize("time_axis", [0, -1])
def test_a_stack_of_frames_with_a_frame_rate(time_axis):
    x, y = np.meshgrid(X, Y[::-1])
    u, v, p = drifting(x, y, TIMES[:, None, None])
    frames = Series.grid(x, y, u=np.moveaxis(u, 0, time_axis), v=np.moveaxis(v, 0, time_axis), frame_rate=16, fixed=x)
    found = barotrace.prepare("pressure", frames, density=1).as_given("pressure")
    assert frames.times == tuple(TIMES) and np.array_equal(frames[3].as_given("fixed"), x)
    assert pressure_error(found[2], p[2]) < 0.02


def test_a_stack_needs_its_rate_and_a_clear_order():
    x, y = np.meshgrid(X[:5], Y[:5])
    u, v, _ = drifting(x, y, TIMES[:, None, None])
    with pytest.raises(ValueError, match="give time_axis"):
        Series.grid(x, y, u=u, v=v, frame_rate=16)
    with pytest.raises(ValueError, match="one number of frames"):
        Series.grid(x, y, u=u, v=v, times=[0, 1], time_axis=0)
    with pytest.raises(BarotraceError, match="frame-rate"):
        barotrace.pressure(Series.grid(x, y, u=u, v=v, time_axis=0), density=1, time=2)


def as_pivpy_holds_it():
    """In mm, with y descending, time last and counting frames, and one bad vector."""
    x, y = np.meshgrid(X, Y[::-1])
    u, v, p = drifting(x[..., None], y[..., None], TIMES)
    chc = np.ones_like(u)
    u[4, 7], chc[4, 7] = 99, -1
    dims, speed = ("y", "x", "t"), {"units": "mm/s"}
    coords = {"x": ("x", 1e3 * X, {"units": "mm"}), "y": ("y", 1e3 * Y[::-1], {"units": "mm"}), "t": np.arange(5)}
    return xarray.Dataset({"u": (dims, 1e3 * u, speed), "v": (dims, 1e3 * v, speed), "chc": (dims, chc)}, coords), p


@pytest.mark.parametrize("order", [("y", "x", "t"), ("t", "x", "y")])
def test_xarray_goes_in_and_comes_out_by_its_names(order):
    given, p = as_pivpy_holds_it()
    frames = Series.from_xarray(given.transpose(*order), frame_rate=16)
    made = barotrace.prepare("pressure", frames, density=1).to_xarray().transpose("y", "x", "t", ...)
    assert made.y.values == pytest.approx(Y[::-1]) and made.y.units == "m" and list(made.t) == list(TIMES)
    assert np.isnan(made.u[4, 7]).all() and pressure_error(made.pressure[..., 2], p[..., 2]) < 0.02
    direct = barotrace.pressure(given, density=1, frame_rate=16, time=0.125)
    np.testing.assert_allclose(direct.as_given("pressure"), made.pressure[..., 2], atol=1e-9)
    again = Dataset.from_xarray(made.isel(t=2))
    assert again.time == 0.125 and again.fields["density"] == 1
    np.testing.assert_allclose(again["velocity"], direct["velocity"])


def test_xarray_that_would_be_misread_is_refused_or_warned_of():
    given, _ = as_pivpy_holds_it()
    frame = given.isel(t=0)
    for said, data in [
        ("Series.from_xarray", given),
        ("named x and y", frame.rename(x="column")),
        ("named x and y", frame.drop_vars("x")),
        ("into SI", frame.assign(u=frame.u.assign_attrs(units="pix/frame"))),
    ]:
        with pytest.raises(ValueError, match=said):
            Dataset.from_xarray(data)
    with pytest.warns(BarotraceWarning, match="'chc' may mark bad vectors"):
        Dataset.from_xarray(frame.assign(chc=1 - frame.chc))


def test_an_array_of_points_is_a_wall_or_taps():
    grid = flows.vortex()
    grid.point_data = {"pressure": -grid.points[:, 0]}
    corners = [(0.8, 0.8), (1.6, 0.8), (1.6, 1.3), (0.8, 1.3)]
    for wall in (corners, np.array([*corners, corners[0]])):
        outputs = barotrace.surface(grid, wall=wall, taps=[(1.0, 0.8)], slip=True).outputs
        assert outputs["loads"]["pressure_x"] == pytest.approx([0.4], rel=0.01)
        assert outputs["tap-values"]["pressure"] == pytest.approx([-1], rel=0.01)
    with pytest.raises(ValueError, match="ends are far apart"):
        barotrace.surface(grid, wall=np.column_stack([X, 0.5 + np.sin(X) / 9]))


@pytest.mark.filterwarnings("ignore:nothing ties the pressure")
def test_a_shape_is_a_wall_and_a_file_is_cropped(tmp_path):
    grid = flows.vortex()
    grid.point_data = {"pressure": -grid.points[:, 0]}
    barotrace.write(grid, tmp_path / "p.vti")
    part = barotrace.read(tmp_path / "p.vti", crop=(0.3, 2.1, 0.3, 2))
    assert part.point_count < grid.point_count
    for wall in ("circle:1.2,1.1,0.5", barotrace.body(shape="circle:0,0,1", wall_scale=0.5, wall_move=(1.2, 1.1, 0))):
        loads = barotrace.surface(part, wall=wall, density=2, reference_speed=1, reference_length=1).outputs["loads"]
        assert loads["drag_coefficient"] == pytest.approx([np.pi / 4], rel=0.01)


def test_help_has_every_parameter_with_its_unit_and_default():
    assert "density : a number above 0, in kg/m^3; required" in barotrace.pressure.__doc__
    assert "frame_rate : a number above 0, in Hz; default: the files' time stamps" in barotrace.read.__doc__
    for name in FILTERS:
        function = getattr(barotrace, snake_case(name))
        assert all(f"\n{keyword} : " in function.__doc__ for keyword in inspect.signature(function).parameters), name
