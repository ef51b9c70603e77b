"""One step of 100,000 tracks to 97³ nodes, from file to file, beside SciPy's linear interpolation in memory."""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import LinearNDInterpolator

import barotrace
from jobs import tracks
from support import Row, against, best_time, run_program, swirls

TRACKS, NODES, STEP = 100_000, 97, 0.005
BOX = f"--time=0 --spacing={1 / (NODES - 1)} --bounds=0,1,0,1,0,1"
COMMANDS = {"grid": "", "assimilate": "--density=1 --viscosity=0 --time-window=1"}


def interpolated(positions: NDArray[Any], nodes: NDArray[Any]) -> NDArray[Any]:
    """The velocity and the acceleration at the nodes, from central differences along the tracks."""
    before, now, after = positions[2:5]
    motion = np.hstack([(after - before) / (2 * STEP), (after - 2 * now + before) / STEP**2])
    values: NDArray[Any] = LinearNDInterpolator(now, motion)(nodes)
    return values


def measure() -> list[Row]:
    data = tracks(TRACKS, STEP)
    nodes = barotrace.Dataset.grid(*[np.linspace(0, 1, NODES)] * 3).points
    is_inner = (abs(nodes - 0.5) < 0.4).all(axis=1)
    truth = swirls(nodes[is_inner])

    def error(velocity: NDArray[Any]) -> float:
        # A few nodes in a million lie in voids, and have no value.
        return float(np.sqrt(np.nanmean((velocity[is_inner] - truth) ** 2) / np.mean(truth**2)))

    start = time.perf_counter()
    plain = interpolated(data.points.reshape(-1, TRACKS, 3), nodes)[:, :3]
    peer = time.perf_counter() - start
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        table = np.column_stack([data["track_id"], data["time"], data.points])
        np.savetxt(folder / "tracks.csv", table, "%.9g", ",", header="track_id,t,x,y,z", comments="")
        for name, flags in COMMANDS.items():
            command = f"{name} tracks.csv {BOX} {flags} --output={name}.vti"
            ours = best_time(partial(run_program, folder, command), 2)
            errors = f"{error(barotrace.read(folder / f'{name}.vti')['velocity']):.4f} against {error(plain):.4f}"
            rows += [Row(f"`{name}`", "speed over SciPy", against(ours, peer))]
            rows += [Row(f"`{name}`", "error of velocity, and SciPy's", errors)]
    return rows
