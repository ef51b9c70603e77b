"""The cost of VIC+ for 10,000 tracks on 65³ nodes: time, evaluations and memory."""

import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import barotrace
from jobs import tracks
from support import Row, best_time, noisy_box, resident

NODES = 65
TRACKS = 10_000


def snapshot(options: dict[str, Any]) -> tuple[float, int, float]:
    """The seconds, the evaluations and the peak memory that one snapshot takes."""
    warnings.simplefilter("ignore")  # Some runs are cut short on purpose.
    data = tracks(TRACKS)
    before, start = resident("VmRSS"), time.perf_counter()
    field = barotrace.assimilate(
        data, time=0, spacing=1 / (NODES - 1), bounds=[0, 1] * 3, density=1, viscosity=1e-4, **options
    )
    return time.perf_counter() - start, field.outputs["history"].point_count, resident("VmHWM") - before


def alone(**options: Any) -> tuple[float, int, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(snapshot, options).result()


def measure() -> list[Row]:
    seconds, evaluations, peak = alone(time_window=1)
    short, long = (alone(time_window=1, grid_share=0, tolerance=0, max_iterations=count) for count in (60, 160))
    each = (long[0] - short[0]) / (long[1] - short[1])
    box = noisy_box((NODES, NODES, NODES), "pressure_gradient")
    solve = best_time(lambda: barotrace.pressure(box, density=1, viscosity=0))
    job = f"VIC+, {TRACKS:,} tracks to {NODES}³ nodes"
    return [
        Row(job, "time", f"{seconds:.1f} s"),
        Row(job, "time with the steps before", f"{alone()[0]:.1f} s"),
        Row(job, "evaluations of cost and gradient", str(evaluations)),
        Row(job, "an iteration, in pressure solves on that box", f"{each / solve:.1f} ({1e3 * each:.0f} ms)"),
        Row(job, "bytes a node", f"{peak / NODES**3:.0f}"),
    ]
