"""A job for each filter, at any size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import barotrace
from support import noisy_box, swirls

Job = Callable[[], barotrace.Dataset]
UNIT_BOX = [0, 1] * 3


def cube(size: int) -> tuple[int, int, int]:
    side = round(size ** (1 / 3))
    return side, side, side


def on_grid(run: Callable[..., barotrace.Dataset], name: str, body: float, **options: float) -> Callable[[int], Job]:
    def make(size: int) -> Job:
        data = noisy_box(cube(size), name, body)
        return lambda: run(data, **options)

    return make


def vectors(count: int) -> barotrace.Dataset:
    points = np.random.default_rng(1).uniform(0, 1, (count, 3))
    return barotrace.Dataset.cloud(points, velocity=swirls(points))


def tracks(count: int, step: float = 0.005) -> barotrace.Dataset:
    """Seven noisy positions of each particle around time zero, by the midpoint rule."""
    random = np.random.default_rng(1)
    positions = [random.uniform(-0.03, 1.03, (count, 3))]
    for _ in range(6):
        positions.append(positions[-1] + step * swirls(positions[-1] + 0.5 * step * swirls(positions[-1])))
    points = np.concatenate(positions) + random.normal(0, 5e-5, (7 * count, 3))
    times = np.repeat(np.arange(-3, 4) * step, count)
    return barotrace.Dataset.cloud(points, track_id=np.tile(np.arange(count), 7), time=times)


def tube(triangles: int) -> barotrace.Dataset:
    """A cylinder across the unit box."""
    around, along = round(np.sqrt(2.5 * triangles)), round(np.sqrt(0.1 * triangles)) + 1
    angle, z = np.meshgrid(np.arange(around) * 2 * np.pi / around, np.linspace(0, 1, along))
    points = np.stack([0.5 + 0.15 * np.cos(angle), 0.5 + 0.15 * np.sin(angle), z], -1).reshape(-1, 3)
    here = np.arange(len(points)).reshape(along, around)
    beside = np.roll(here, -1, 1)
    halves = [here[:-1], beside[:-1], beside[1:]], [here[:-1], beside[1:], here[1:]]
    return barotrace.Dataset.surface(points, np.concatenate([np.stack(half, -1).reshape(-1, 3) for half in halves]))


def track_fits(size: int) -> Job:
    data = tracks(size)
    return lambda: barotrace.fit_tracks(data)


def gridding(size: int) -> Job:
    data = vectors(size)
    return lambda: barotrace.grid(data)


def assimilation(size: int) -> Job:
    data, spacing = tracks(size), 1 / (cube(16 * size)[0] - 1)
    return lambda: barotrace.assimilate(data, time=0, spacing=spacing, bounds=UNIT_BOX, density=1, viscosity=1e-4)


def averaging(size: int) -> Job:
    first, frames = noisy_box(cube(size), "velocity", 0.2), []
    for step in range(10):
        frames.append(barotrace.Dataset.grid(*first.axes, velocity=(1 + 0.1 * step) * first["velocity"]))
        frames[-1].time = step
    return lambda: barotrace.statistics(frames)


def loads(size: int) -> Job:
    wall, field = tube(size), barotrace.Dataset.grid(*[np.linspace(0, 1, side) for side in cube(10 * size)])
    x, y, _ = field.points.T
    field["pressure"] = np.where(np.hypot(x - 0.5, y - 0.5) < 0.15, np.nan, x)
    return lambda: barotrace.surface(field, wall=wall)


def grid_fitting(size: int) -> Job:
    wall, spacing = tube(size), 1 / cube(10 * size)[0]
    return lambda: barotrace.fit_grid(wall, bounds=UNIT_BOX, spacing=spacing)


class Case(NamedTuple):
    make: Callable[[int], Job]
    size: int
    counted: str


CASES = {
    "`pressure` from a gradient, on a box": Case(
        on_grid(barotrace.pressure, "pressure_gradient", 0, density=1), 256**3, "nodes"
    ),
    "`pressure` from a gradient, around a body": Case(
        on_grid(barotrace.pressure, "pressure_gradient", 0.2, density=1), 256**3, "nodes"
    ),
    "`pressure` from velocity, around a body": Case(
        on_grid(barotrace.pressure, "velocity", 0.2, density=1), 160**3, "nodes"
    ),
    "`error-bound`": Case(on_grid(barotrace.error_bound, "velocity", 0.2), 100**3, "nodes"),
    "`clean`": Case(on_grid(barotrace.clean, "velocity", 0.2), 100**3, "nodes"),
    "`statistics` of ten frames": Case(averaging, 160**3, "nodes"),
    "`fit-tracks`, seven positions each": Case(track_fits, 300_000, "tracks"),
    "`grid`": Case(gridding, 50_000, "vectors"),
    "`assimilate`, 16 nodes a track": Case(assimilation, 20_000, "tracks"),
    "`surface`, ten nodes a triangle": Case(loads, 100_000, "triangles"),
    "`fit-grid`, six nodes a triangle": Case(grid_fitting, 100_000, "triangles"),
}
