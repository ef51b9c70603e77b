"""Every filter through the plugin: on good input, on bad input, and many times over."""

import ctypes
import gc
from dataclasses import replace

import numpy as np
import pytest
from paraview import simple
from vtkmodules.vtkCommonDataModel import vtkHyperTreeGrid, vtkImageData, vtkMultiBlockDataSet, vtkPolyData

import barotrace
import flows
from barotrace import Dataset
from barotrace._catalogue import FILTERS, camel_case
from flows import probe, stream
from pipelines import output, result, source


def good_case(name):
    """The main input, and the other inputs and the parameters of a very small job."""
    tracks = flows.spinning_tracks(60)
    wall = flows.circle((0, 0), 0.3)
    fluid = {"density": 1, "viscosity": 0.05}
    return {
        "body": (None, {"shape": "naca2412", "wall_turn": -5, "wall_move": [1, 2, 0]}),
        "move-wall": (wall, {"frequency": 1, "heave": [0, 0.1, 0]}),
        "fit-tracks": (tracks, {}),
        "grid": (tracks, {"spacing": 0.25, "time": 0, "degree": 1, "radius": 0.6}),
        "fit-grid": (wall, {"spacing": 0.2, "bounds": [-1, 1, -1, 1, 0, 0]}),
        "clean": (stream(), {}),
        "statistics": (flows.drifting_vortex(4), {}),
        "pressure": (stream(), {"wall": wall, **fluid}),
        "surface": (stream(), {"wall": wall, **fluid}),
        "balance": (stream(), {"wall": wall, **fluid}),
        "error-bound": (stream(), {}),
        "assimilate": (tracks, {"spacing": 0.25, "time": 0, "max_iterations": 60, **fluid}),
        "simple": (stream(), {"max_iterations": 2, **fluid}),
        "resolvent": (stream(), {"wall": wall, "angular_frequency": [1], "modes": 1, "refinement": 0.15, **fluid}),
        "forces": (stream(), {"wall": wall, "probes": probe(), "harmonics": 1, "refinement": 0.15, **fluid}),
    }[name]


def filter_on(name, data, **changes):
    options = ({} if data is None else {"input": data}) | good_case(name)[1] | changes
    ports = [it.name for it in FILTERS[name].inputs]
    given = {key: source(value) if key in ports else value for key, value in options.items()}
    properties = {camel_case(key.replace("_", "-")): value for key, value in given.items()}
    return getattr(simple, FILTERS[name].proxy)(**properties)


@pytest.mark.parametrize("name", FILTERS)
def test_the_plugin_gives_what_the_library_does(name, printed):
    data, options = good_case(name)
    series = barotrace.prepare(name, data, **{key: value for key, value in options.items() if key != "time"})
    time = options.get("time", series.times[0] if series.times else None)
    expected, proxy = series.at(time), filter_on(name, data)
    for port, (declared, wanted) in enumerate(zip(FILTERS[name].outputs, [expected, *expected.outputs.values()])):
        found = result(proxy, time, port)
        assert (found.kind, found.dims, list(found.point_data)) == (wanted.kind, wanted.dims, list(wanted.point_data))
        assert not wanted.point_data or any(np.isfinite(values).any() for values in wanted.point_data.values())
        for array, values in wanted.point_data.items():
            np.testing.assert_allclose(found[array], values, rtol=1e-6, atol=1e-9, err_msg=array)
        if declared.coloured_by:
            assert output(proxy, time, port).GetPointData().GetScalars().GetName() == declared.coloured_by
    assert "ERR" not in printed()


def spoiled(data):
    """Inputs that can give no result, by what is wrong with them."""
    frame = data[0] if isinstance(data, list) else data
    arrays = frame.point_data.items()
    nowhere = {} if frame.positions is None else {"positions": np.full(frame.positions.shape, np.nan)}
    return {
        "empty image": vtkImageData(),
        "empty surface": vtkPolyData(),
        "no blocks": vtkMultiBlockDataSet(),
        "all NaN": replace(frame, point_data={key: np.full(it.shape, np.nan) for key, it in arrays}, **nowhere),
        "one node": Dataset.grid([0], [0], **{key: np.nan_to_num(values[:1]) for key, values in arrays}),
        "a table": Dataset.table(weight=np.ones(5)),
        "a tree": vtkHyperTreeGrid(),
        "renamed": replace(frame, point_data={f"other_{n}": values for n, (_, values) in enumerate(arrays)}),
        "scalars only": replace(
            frame, point_data={key: values.reshape(len(values), -1)[:, 0] for key, values in arrays}
        ),
    }


# Inputs that are as good as any other for a filter that has no need of what they lack.
HARMLESS = {
    "fit-tracks": {"scalars only"},
    "grid": {"scalars only"},
    "assimilate": {"scalars only"},
    "clean": {"one node"},
    "move-wall": {"one node", "renamed", "scalars only"},
    "fit-grid": {"renamed", "scalars only"},
    "error-bound": {"renamed", "scalars only"},
    "surface": {"one node", "scalars only"},
}


@pytest.mark.parametrize("name", [name for name, declared in FILTERS.items() if declared.inputs])
def test_bad_input_is_a_clear_error_and_the_filter_recovers(name, printed):
    data, _ = good_case(name)
    proxy, silent = filter_on(name, data), set()
    good = proxy.Input
    for fault, bad in spoiled(data).items():
        proxy.Input = source(bad)
        proxy.UpdatePipeline()
        said = printed()
        assert "a fault in barotrace" not in said and "Traceback" not in said, fault
        if not any("ERR" in line and f"barotrace {name}: " in line for line in said.splitlines()):
            silent.add(fault)
    assert silent <= HARMLESS.get(name, set())
    proxy.Input = good
    assert result(proxy).point_count > 0 and "ERR" not in printed()


@pytest.mark.parametrize(
    "name", ["grid", "pressure", "surface", "balance", "assimilate", "simple", "resolvent", "forces"]
)
def test_a_bad_wall_gives_no_result(name, printed):
    for wall in (Dataset.cloud(np.zeros((0, 3))), Dataset.table(weight=np.ones(5))):
        assert result(filter_on(name, good_case(name)[0], wall=wall)).point_count == 0
        said = printed()
        assert "wall" in said and "a fault in barotrace" not in said


class Heap(ctypes.Structure):
    """What glibc's mallinfo2 returns."""

    _fields_ = [("counts", ctypes.c_size_t * 10)]


def bytes_in_use():
    gc.collect()
    measure = ctypes.CDLL(None).mallinfo2
    measure.restype = Heap
    counts = measure().counts
    return counts[4] + counts[7]


@pytest.mark.parametrize("name", FILTERS)
def test_two_hundred_runs_do_not_grow(name, printed):
    proxy = filter_on(name, good_case(name)[0])
    proxy.UpdatePipeline()
    algorithm, in_use = proxy.GetClientSideObject(), []
    for run in range(1, 201):
        algorithm.Modified()
        algorithm.Update()
        if run % 25 == 0:
            assert "ERR" not in printed()
            in_use.append(bytes_in_use())
    # A leak adds to every interval, where the allocator's caches fill only now and then. One array is over 1 kB.
    assert np.diff(in_use).min() < 25 * 400
    assert Dataset.from_vtk(algorithm.GetOutputDataObject(0)).point_count > 0
