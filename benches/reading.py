"""Reading a table of a million track points, beside pandas."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import barotrace
from support import Row, against, best_time

ROWS = 1_000_000
TRACK_LENGTH = 10
REPEATS = 10


def write_tracks(path: Path) -> None:
    row = np.arange(ROWS)
    positions = np.random.default_rng(1).uniform(-50, 50, (ROWS, 3))
    table = np.column_stack([row // TRACK_LENGTH, row % TRACK_LENGTH * 1e-3, positions])
    np.savetxt(path, table, fmt="%d,%.4f,%.5f,%.5f,%.5f", header="track_id,t,x,y,z", comments="")


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tracks.csv"
        write_tracks(path)
        np.testing.assert_allclose(barotrace.read(path).points, pd.read_csv(path)[["x", "y", "z"]], rtol=1e-14)
        start = time.process_time()
        ours = best_time(lambda: barotrace.read(path), REPEATS)
        on_all_cores = (time.process_time() - start) / REPEATS
        peer = best_time(lambda: pd.read_csv(path), REPEATS)
        megabytes = path.stat().st_size / 1e6
    job = f"reading a million track points ({megabytes:.0f} MB)"
    return [
        Row(job, "speed over pandas.read_csv", against(ours, peer)),
        Row(job, "MB/s a core", f"{megabytes / on_all_cores:.0f}"),
    ]
