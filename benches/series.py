"""A campaign on the command line: memory against the number of frames, and speed against the number of threads."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from support import PROGRAM, Row

FEW, MANY = 50, 5000


def write_frames(folder: Path, count: int) -> None:
    """Vortices in a stream, as grids and as tracks, with a file for each step."""
    folder.mkdir()
    x, y = (values.ravel() for values in np.meshgrid(np.linspace(0, 6, 48), np.linspace(0, 4, 32)))
    starts = np.random.default_rng(1).uniform(0, 1, (200, 2))
    for step in range(count):
        t = 0.01 * step
        grid = np.column_stack([x, y, 1 + np.sin(x - t) * np.cos(y), -np.cos(x - t) * np.sin(y)])
        tracks = np.column_stack([np.arange(200), np.full(200, t), starts + 0.05 * np.sin(t + 3 * starts[:, ::-1])])
        for name, header, table in (("grid", "x,y,u,v", grid), ("tracks", "track_id,t,x,y", tracks)):
            rows = (",".join(["%.7g"] * table.shape[1]) + "\n") * len(table) % tuple(table.ravel())
            (folder / f"{name}{step}.csv").write_text(f"{header}\n{rows}")


def run(folder: Path, command: str) -> tuple[float, float]:
    """The seconds and the peak megabytes that a command takes."""
    start, peak = time.perf_counter(), 0.0
    with subprocess.Popen([PROGRAM, *command.split(), "--quiet"], cwd=folder) as process:
        # The peak that wait4 reports starts from this interpreter's own size.
        while process.poll() is None:
            lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
            peak = max([peak, *(int(line.split()[1]) / 1e3 for line in lines if line.startswith("VmHWM"))])
            time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"barotrace {command} failed")
    return time.perf_counter() - start, peak


def measure() -> list[Row]:
    commands = {
        "pressure, 48 x 32 nodes": "pressure grid*.csv --frame-rate=100 --density=1 --viscosity=0 --output=p.pvd",
        "grid, 200 tracks": "grid tracks*.csv --method=agw --spacing=0.05 --output=g.pvd",
        "statistics, 48 x 32 nodes": "statistics grid*.csv --output=mean.vti",
    }
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        few, many = Path(scratch, "few"), Path(scratch, "many")
        write_frames(few, FEW)
        write_frames(many, MANY)
        for job, command in commands.items():
            (_, least), (seconds, most) = run(few, command), run(many, command)
            memory = f"{most:.0f} MB, against {least:.0f} MB"
            rows.append(Row(f"series: {job}", f"peak memory of {MANY} frames, against {FEW}", memory))
            if command.startswith("pressure"):
                speed = f"{MANY / seconds:.0f}, against {MANY / run(many, command + ' --threads=1')[0]:.0f}"
                rows.append(Row(f"series: {job}", f"frames a second on {os.cpu_count()} threads, against one", speed))
    return rows
