"""Small flows with a known pressure, and where the built product is: what the Python tests share."""

import os
import subprocess
from pathlib import Path

import numpy as np

from barotrace import Dataset

ROOT = Path(__file__).resolve().parents[1]
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "release"
PLUGINS = {
    "compiled": ROOT / "build/plugin/lib/barotrace/Barotrace/Barotrace.so",
    "python": ROOT / "python/barotrace/BarotracePython.py",
}


def run(*command, status=0, **options):
    """Returns all that a command printed."""
    options["env"] = {key: str(value) for key, value in (os.environ | options.get("env", {})).items() if value}
    done = subprocess.run(
        [str(word) for word in command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def vortex_velocity(points):
    x, y = points[:, 0], points[:, 1]
    return np.column_stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), 0 * x])


def vortex_pressure(points, time=0.0):
    """For unit density. The vortex drifts along x at unit speed in `drifting_vortex`."""
    return (np.cos(2 * (points[:, 0] - time)) + np.cos(2 * points[:, 1])) / 4


def vortex(columns=24, rows=20):
    grid = Dataset.grid(np.linspace(0.1, 2.3, columns), np.linspace(0.2, 2.1, rows))
    grid["velocity"] = vortex_velocity(grid.points)
    return grid


def drifting_velocity(points, time):
    return vortex_velocity(points - [time, 0, 0]) + [1, 0, 0]


def drifting_vortex(count=7):
    frames = [vortex() for _ in range(count)]
    for index, frame in enumerate(frames):
        frame.time = 0.0625 * index
        frame["velocity"] = drifting_velocity(frame.points, frame.time)
    return frames


def lifting_cylinder():
    """Potential flow at unit speed around a cylinder of unit diameter, whose lift coefficient is 2."""
    grid = Dataset.grid(*[np.linspace(-2, 2, 80)] * 2)
    place = grid.points @ [1, 1j, 0]
    velocity = np.conj(1 - 0.25 / place**2 + 1j / (2 * np.pi * place))
    grid["velocity"] = np.column_stack([velocity.real, velocity.imag, 0 * velocity.real])
    grid["velocity"][abs(place) < 0.5] = np.nan
    return grid


def spinning_tracks(count=300, dimensions=2):
    """Solid rotation about the z axis at unit rate, at seven times about zero."""
    start = np.random.default_rng(1).uniform(-1, 1, (count, 3)) * [1, 1, dimensions - 2]
    times = 0.0625 * np.arange(-3, 4)
    turned = ((start[:, :1] + 1j * start[:, 1:2]) * np.exp(1j * times)).ravel()
    points = np.column_stack([turned.real, turned.imag, np.repeat(start[:, 2], 7)])
    return Dataset.cloud(points, track_id=np.repeat(np.arange(count), 7), time=np.tile(times, count))


def spinning_pressure(points):
    return (points[:, 0] ** 2 + points[:, 1] ** 2) / 2


def circle(centre, radius):
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    return Dataset.outline(np.column_stack([np.cos(angles), np.sin(angles)]) * radius + centre)


def stream():
    """A uniform stream with a hole for a small body, and every array that a filter may want."""
    grid = Dataset.grid(np.linspace(-1, 1.6, 14), np.linspace(-1, 1, 11))
    x, y, _ = grid.points.T
    grid["velocity"] = np.column_stack([1 - np.exp(-2 * (x**2 + y**2)), 0.1 * x * np.exp(-(x**2) - y**2), 0 * x])
    grid["velocity"][np.hypot(x, y) < 0.25] = np.nan
    grid["reynolds_stress"] = np.outer(1 + y**2, [1e-3, 1e-3, 0, 0, 0, 0])
    grid["pressure"] = -x
    return grid


def probe():
    times = np.arange(64) / 2
    velocity = np.column_stack([1 + 0.02 * np.cos(times), 0.1 * np.sin(times), 0 * times])
    return Dataset.cloud(np.tile([1.0, 0.2], (64, 1)), time=times, velocity=velocity)


def pressure_error(found, truth):
    """The r.m.s. error without its mean, over the truth's variation. Most points must have a value."""
    miss = np.asarray(found) - truth
    assert np.isfinite(miss).mean() > 0.6
    return np.nanstd(miss) / truth.std()


def write_tracks(path):
    tracks = spinning_tracks()
    rows = np.column_stack([tracks["track_id"], tracks["time"], tracks.points])
    np.savetxt(path, rows, delimiter=",", header="track_id,t,x,y,z", comments="")
    return path
