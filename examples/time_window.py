"""The error of `assimilate` against its time window and the seeding, on tracks in simulated planar turbulence."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

import barotrace
from support import arguments, pressure_error, relative_error, require, save_figure

# The flow is periodic in a square of side 2 pi, and the camera sees a part of it, so that particles enter and leave.
MODES = 96
VIEW = 4.0
VISCOSITY = 0.006
TIME_STEP = 0.04
SUBSTEPS = 4
POSITION_NOISE = 0.0005
EDGE = 0.3

WAVES = np.array(np.meshgrid(np.fft.rfftfreq(MODES, 1 / MODES), np.fft.fftfreq(MODES, 1 / MODES)))
SQUARES = np.maximum((WAVES**2).sum(0), 1e-12)
KEPT = np.abs(WAVES).max(0) < MODES / 3


@dataclass(frozen=True)
class Record:
    """The particles' paths as [time, particle, axis], and the vorticity's spectrum at the middle time."""

    paths: NDArray[Any]
    vorticity: NDArray[Any]


def velocity_of(vorticity: NDArray[Any]) -> NDArray[Any]:
    return np.fft.irfft2(1j * np.array([WAVES[1], -WAVES[0]]) * vorticity / SQUARES)


def pressure_of(vorticity: NDArray[Any]) -> NDArray[Any]:
    (ux, uy), (vx, vy) = (np.fft.irfft2(1j * WAVES * np.fft.rfft2(part)) for part in velocity_of(vorticity))
    source = np.fft.rfft2(ux**2 + 2 * uy * vx + vy**2)
    source[0, 0] = 0
    return np.fft.irfft2(source / SQUARES)


def read(field: NDArray[Any], points: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(map_coordinates(field, points[:, 1::-1].T * MODES / (2 * np.pi), mode="grid-wrap"))


def rates(vorticity: NDArray[Any], points: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    velocity = velocity_of(vorticity)
    advection = np.fft.rfft2((velocity * np.fft.irfft2(1j * WAVES * vorticity)).sum(0))
    return -advection * KEPT - VISCOSITY * SQUARES * vorticity, np.column_stack([read(u, points) for u in velocity])


def simulate(count: int, each_way: int, random: np.random.Generator) -> Record:
    """Decaying turbulence of unit speed, by the midpoint rule. About `count` particles are in view."""
    vorticity = np.fft.rfft2(random.normal(size=(MODES, MODES))) * SQUARES**0.5 * np.exp(-SQUARES / 30)
    vorticity /= velocity_of(vorticity).std()
    points = random.uniform(0, 2 * np.pi, (round(count * (2 * np.pi / VIEW) ** 2), 2))
    step, states = TIME_STEP / SUBSTEPS, []
    for _ in range(2 * each_way + 1):
        states.append((vorticity, points))
        for _ in range(SUBSTEPS):
            change, motion = rates(vorticity, points)
            change, motion = rates(vorticity + step / 2 * change, points + step / 2 * motion)
            vorticity, points = vorticity + step * change, points + step * motion
    return Record(np.array([points for _, points in states]), states[each_way][0])


def tracks(record: Record, share: float, random: np.random.Generator) -> barotrace.Dataset:
    """What the camera sees of a share of the particles."""
    paths = record.paths[:, : round(share * record.paths.shape[1])] % (2 * np.pi)
    frame, particle = np.nonzero((paths < VIEW).all(2))
    seen = paths[frame, particle] + random.normal(0, POSITION_NOISE, (len(frame), 2))
    times = TIME_STEP * (frame - len(paths) // 2)
    return barotrace.Dataset.cloud(np.column_stack([seen, np.zeros(len(seen))]), track_id=particle, time=times)


def errors(record: Record, seen: barotrace.Dataset, window: int) -> list[float]:
    """Of the velocity and the pressure, away from the edges of the view."""
    field = barotrace.assimilate(
        seen, time=0, time_window=window, spacing=0.05, bounds=[0, VIEW, 0, VIEW, 0, 0], density=1, viscosity=VISCOSITY
    )
    inner = (np.abs(field.points[:, :2] - VIEW / 2) < VIEW / 2 - EDGE).all(1)
    points = field.points[inner]
    velocity = np.column_stack([read(part, points) for part in velocity_of(record.vorticity)])
    return [
        relative_error(np.reshape(field["velocity"], (-1, 3))[inner, :2], velocity),
        pressure_error(np.ravel(field["pressure"])[inner], read(pressure_of(record.vorticity), points)),
    ]


def draw(table: dict[int, NDArray[Any]], windows: list[int], path: Path) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(8, 3.2), sharey=True, layout="constrained")
    for column, (axis, name) in enumerate(zip(axes, ["velocity", "pressure"], strict=True)):
        for count, rows in table.items():
            axis.loglog(windows, rows[:, column], "o-", label=f"{count} particles")
        axis.set(title=name, xlabel="time window, in steps")
        axis.set_xticks(windows, [str(window) for window in windows])
        axis.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        axis.grid(which="both", axis="y", alpha=0.3)
    axes[0].set_ylabel("r.m.s. error over r.m.s. variation")
    axes[1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    save_figure(figure, path)


def main() -> None:
    given = arguments(__doc__)
    counts, windows = ([200], [1, 15]) if given.quick else ([100, 200, 400, 800], [1, 3, 7, 15, 31])
    random = np.random.default_rng(1)
    record = simulate(counts[-1], windows[-1] // 2 + 3, random)
    print("| particles | window | velocity | pressure |\n|---|---|---|---|")
    table = {}
    for count in counts:
        seen = tracks(record, count / counts[-1], random)
        table[count] = np.array([errors(record, seen, window) for window in windows])
        for window, row in zip(windows, table[count], strict=True):
            print(f"| {count} | {window} | {row[0]:.3f} | {row[1]:.3f} |", flush=True)
    draw(table, windows, given.output / "time-window.png")
    require(
        "the velocity's error in the longest window over that of one step", table[200][-1, 0] / table[200][0, 0], 0.8
    )


if __name__ == "__main__":
    main()
