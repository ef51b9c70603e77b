"""`simple` around a cylinder, on noisy planes and a volume: its time, memory and error, beside a plain SciPy solve."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import barotrace
from pressure import peer
from support import Row, pressure_error, resident

RADIUS = 0.12
SMALL_PLANE, PLANE, VOLUME = (253, 81, 1), (801, 256, 1), (100, 100, 100)


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int
    steps: int
    error: float
    peer_seconds: float
    peer_error: float


def measurement(dims: tuple[int, ...]) -> tuple[barotrace.Dataset, NDArray[Any]]:
    """Potential flow with 2% of noise, stresses that are 5% wrong and a plane's shadow; and the true pressure."""
    axes = [np.arange(count) / (dims[1] - 1) - 0.5 * (count > 1) for count in dims]
    points = barotrace.Dataset.grid(*axes).points
    rng = np.random.default_rng(1)
    place = points[:, 0] + 1j * points[:, 1]
    is_solid = abs(place) < RADIUS
    flow = np.conj(1 - (RADIUS / np.where(is_solid, RADIUS, place)) ** 2)
    noise = rng.normal(0, 0.02, points.shape) * (np.array(dims) > 1)
    velocity = np.column_stack([flow.real, flow.imag, 0 * flow.real]) + noise
    stress = 0.01 * np.array([1, 1, 1, 0, 0, 0]) * rng.normal(1, 0.05, (len(place), 6))
    is_hidden = is_solid | ((dims[2] == 1) & (abs(place.real) < 0.5 * RADIUS) & (place.imag < 0))
    velocity[is_hidden] = stress[is_hidden] = np.nan
    return barotrace.Dataset.grid(*axes, velocity=velocity, reynolds_stress=stress), -0.5 * abs(flow) ** 2


def plain_pressure(data: barotrace.Dataset) -> NDArray[Any]:
    """Central differences of the vectors as they are, and a Poisson solve. NaN in and beside the gaps."""
    velocity, stress = data.gridded("velocity"), data.gridded("reynolds_stress")
    gradient = np.zeros(velocity.shape)
    axes = [axis for axis, places in enumerate(data.axes) if len(places) > 1]
    for axis in axes:
        gradient -= velocity[..., axis, None] * np.gradient(velocity, data.axes[axis], axis=2 - axis)
        gradient[..., axis] -= np.gradient(stress[..., axis], data.axes[axis], axis=2 - axis)
    gradient[np.isnan(gradient).any(-1)] = np.nan
    gradient *= [np.ptp(places) for places in data.axes]  # The peer solves on a unit box.
    return np.where(np.isnan(gradient[..., 0]).ravel(), np.nan, peer(gradient))


def cost_here(dims: tuple[int, ...]) -> Cost:
    data, truth = measurement(dims)
    angle = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    wall = barotrace.Dataset.outline(RADIUS * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle]))
    Path("/proc/self/clear_refs").write_text("5")  # Linux forgets the peak that making the input reached.
    before = resident("VmRSS")
    start = time.perf_counter()
    result = barotrace.simple(data, density=1, viscosity=1e-5, wall=wall)
    seconds = time.perf_counter() - start
    peak = resident("VmHWM") - before
    if not np.all(result.fields["simple_converged"]):
        raise AssertionError("simple did not converge")
    start = time.perf_counter()
    plain = plain_pressure(data)
    peer_seconds = time.perf_counter() - start
    truth[np.isnan(plain + result["pressure"])] = np.nan
    error, peer_error = (pressure_error(pressure, truth) for pressure in (result["pressure"], plain))
    return Cost(seconds, peak, len(result.outputs["residuals"]["iteration"]), error, peer_seconds, peer_error)


def cost(dims: tuple[int, ...]) -> Cost:
    """On one thread, in a process of its own."""
    environment = dict(os.environ, BAROTRACE_THREADS="1", MALLOC_TRIM_THRESHOLD_="0")
    done = subprocess.run([sys.executable, __file__, *map(str, dims)], env=environment, capture_output=True, check=True)
    return Cost(*json.loads(done.stdout.splitlines()[-1]))


def usual_cost(dims: tuple[int, ...]) -> Cost:
    """The middle one of three runs by their time."""
    return sorted(cost(dims) for _ in range(3))[1]


def rows(job: str, found: Cost) -> list[Row]:
    spent = f"{found.seconds:.1f} s and {found.peak_bytes / 1e9:.2f} GB, in {found.steps} steps"
    errors = f"{found.error:.3f} against {found.peer_error:.3f}, which takes {found.peer_seconds:.1f} s"
    return [Row(job, "on one thread", spent), Row(job, "error of pressure, and SciPy's", errors)]


def measure() -> list[Row]:
    small, plane = usual_cost(SMALL_PLANE), usual_cost(PLANE)
    growth = f"{plane.seconds / small.seconds:.1f}x, {plane.peak_bytes / small.peak_bytes:.1f}x"
    return [
        *rows("simple, 801 x 256", plane),
        Row("simple, 801 x 256", "time and memory over a tenth of the nodes", growth),
        *rows("simple, 100³", cost(VOLUME)),
    ]


if __name__ == "__main__":
    print(json.dumps(cost_here(tuple(map(int, sys.argv[1:])))))
