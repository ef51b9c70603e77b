"""Series in slices, and in other processes."""

import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import barotrace
import flows
from barotrace import BarotraceError
from flows import ROOT, run


@pytest.fixture(autouse=True)
def frames(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    barotrace.write(flows.drifting_vortex(), "u.pvd")


def test_a_slice_of_a_filter_keeps_its_neighbours_and_a_slice_of_its_input_does_not():
    whole = barotrace.prepare("pressure", "u.pvd", density=1)
    part = whole[1::2][1:]
    assert part.times == (0.1875, 0.3125) and np.array_equal(part[-2]["pressure"], whole[3]["pressure"])
    assert part.at(0.3).time == 0.3125
    alone = barotrace.prepare("pressure", barotrace.read_series("u.pvd")[3::1], density=1)
    assert len(alone) == 4 and not np.array_equal(alone[0]["pressure"], whole[3]["pressure"])
    with pytest.raises(BarotraceError, match="choose a time"):
        part.at(0)
    with pytest.raises(IndexError, match="none of"):
        whole[9:]


def test_a_pickled_chain_holds_no_frames_and_runs_in_another_folder(monkeypatch):
    series = barotrace.prepare("pressure", barotrace.prepare("clean", "u.pvd"), density=1)[2:5]
    pickled, expected = pickle.dumps(series), series[1]
    monkeypatch.chdir(ROOT)
    assert len(pickled) < expected["pressure"].nbytes
    assert np.array_equal(pickle.loads(pickled)[1]["pressure"], expected["pressure"])
    assert np.array_equal(pickle.loads(pickle.dumps(expected))["pressure"], expected["pressure"])
    held = barotrace.prepare("statistics", flows.drifting_vortex())
    assert np.array_equal(pickle.loads(pickle.dumps(held))[0]["velocity"], held[0]["velocity"])


def test_a_series_that_fails_half_way_leaves_the_earlier_one_whole():
    def contents():
        return {name: Path("u", name).read_bytes() for name in os.listdir("u")}

    before = contents()
    with pytest.raises(TypeError):
        barotrace.write([flows.vortex(), None], "u.pvd")
    assert contents() == before


def test_dask_maps_over_a_campaign():
    example = ROOT / "examples/cluster/dask_campaign.py"
    path = os.pathsep.join([str(ROOT / "python"), os.environ.get("PYTHONPATH", "")])
    run(sys.executable, example, "u.pvd", "--density=1", "--run-length=3", "--output=p.vti", env={"PYTHONPATH": path})
    serial = np.array([frame["pressure"] for frame in barotrace.prepare("pressure", "u.pvd", density=1)])
    summary = barotrace.read("p.vti")
    assert summary["pressure"] == pytest.approx(serial.mean(0), abs=1e-6)
    assert summary["pressure_rms"] == pytest.approx(serial.std(0), abs=1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep names in Unicode")
def test_names_that_are_not_utf_8():
    os.mkdir(b"Me\xdfung")
    name = b"Me\xdfung/5\xb5m.vti"
    barotrace.write(flows.vortex(), name)
    assert os.listdir(b"Me\xdfung") == [b"5\xb5m.vti"]
    for spelling in (name, os.fsdecode(name)):
        assert np.isfinite(barotrace.pressure(spelling, density=1)["pressure"]).all()
    barotrace.write(flows.drifting_vortex(), b"Me\xdfung/5\xb5m.pvd")
    assert barotrace.read_series(b"Me\xdfung/5\xb5m.pvd")[6].time == 0.375
    with pytest.raises(BarotraceError, match="6\ufffdm.vti"):
        barotrace.read(b"6\xb5m.vti")
