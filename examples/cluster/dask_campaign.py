"""The mean and the r.m.s. of pressure over a whole campaign, with its frames shared out among Dask's workers.

    python dask_campaign.py --density 998 --frame-rate 2000 --output summary.vti frames/*.dat

It starts workers on this computer. Give --scheduler to use a cluster whose workers see the same files.
"""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np
from dask.distributed import Client, LocalCluster
from numpy.typing import NDArray

import barotrace


def sums(frames: barotrace.Series) -> NDArray[Any]:
    """At each node, the number of values, their sum and the sum of their squares. It runs on a worker."""
    total = np.zeros(1)
    for frame in frames:
        known = np.nan_to_num(frame["pressure"])
        total = total + np.array([np.isfinite(frame["pressure"]), known, known**2])
    return total


def summarise(series: barotrace.Series, client: Client, run_length: int) -> barotrace.Dataset:
    # Successive frames share their neighbours and their set-up, so each task takes a run of them.
    runs = [series[start : start + run_length] for start in range(0, len(series), run_length)]
    count, total, squares = np.sum(client.gather(client.map(sums, runs)), axis=0)
    count[count == 0] = np.nan
    summary = series[0]
    summary.time = None
    summary.point_data = {"pressure": total / count}
    summary["pressure_rms"] = np.sqrt(np.maximum(squares / count - summary["pressure"] ** 2, 0))
    return summary


def local_cluster(workers: int) -> Any:
    # The library has threads of its own: BAROTRACE_THREADS says how many.
    options = {"host": "127.0.0.1", "dashboard_address": None, "env": {"BAROTRACE_THREADS": "1"}}
    return LocalCluster(n_workers=workers, threads_per_worker=1, **options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", help="the frames, or a .pvd")
    parser.add_argument("--output", required=True)
    parser.add_argument("--density", required=True, type=float)
    parser.add_argument("--viscosity", type=float, default=0.0)
    parser.add_argument("--frame-rate", type=float, help="for files with no time stamps")
    parser.add_argument("--run-length", type=int, default=50, help="the frames in one task")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scheduler", help="the address of a running cluster")
    arguments = parser.parse_args()

    frames = barotrace.read_series(arguments.files, frame_rate=arguments.frame_rate)
    series = barotrace.prepare("pressure", frames, density=arguments.density, viscosity=arguments.viscosity)
    with Client(arguments.scheduler or local_cluster(arguments.workers)) as client:
        barotrace.write(summarise(series, client, arguments.run_length), arguments.output)


if __name__ == "__main__":
    main()
