"""How time and memory grow with the size of a job and shrink with threads. Each measurement has its own process."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jobs import CASES
from support import best_time, resident

# The bytes that the passes over a node read and write: once, and in each iteration.
BOX_TRAFFIC = 120
MULTIGRID_TRAFFIC = 200

HEADER = "job", "size", "time", "gain over one thread", "growth of time", "of memory", "bytes each", "bandwidth"


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int
    iterations: float


def cost_here(name: str, size: int) -> Cost:
    job = CASES[name].make(size)
    Path("/proc/self/clear_refs").write_text("5")  # Linux forgets the peak that making the input reached.
    before, start = resident("VmRSS"), time.perf_counter()
    iterations = float(np.max(job().fields.get("pressure_iterations", 0)))
    seconds, peak = time.perf_counter() - start, resident("VmHWM") - before
    return Cost(seconds if seconds > 3 else best_time(job, 3), peak, iterations)


def cost(name: str, size: int, threads: int = 0) -> Cost:
    # glibc would otherwise hand a job the memory that making its input had freed.
    environment = dict(os.environ, BAROTRACE_THREADS=str(threads), MALLOC_TRIM_THRESHOLD_="0")
    done = subprocess.run([sys.executable, __file__, name, str(size)], env=environment, capture_output=True, check=True)
    return Cost(*json.loads(done.stdout.splitlines()[-1]))


def bandwidth() -> float:
    """Bytes a second, read and written, when every core adds long vectors."""
    vectors = [(np.ones(1 << 25), np.ones(1 << 25)) for _ in range(os.cpu_count() or 1)]
    with ThreadPoolExecutor(len(vectors)) as pool:
        seconds = best_time(lambda: list(pool.map(lambda pair: np.add(pair[0], pair[1], pair[0]), vectors)))
    return sum(3 * first.nbytes for first, _ in vectors) / seconds


def row(name: str, limit: float) -> tuple[str, ...]:
    _, size, counted = CASES[name]
    small, large, serial = cost(name, size // 10), cost(name, size), cost(name, size, threads=1)
    speed = size * (BOX_TRAFFIC + MULTIGRID_TRAFFIC * large.iterations) / large.seconds
    return (
        name,
        f"{size:,} {counted}",
        f"{large.seconds:.2f} s",
        f"{serial.seconds / large.seconds:.1f}x",
        f"{large.seconds / small.seconds:.1f}x",
        f"{large.peak_bytes / small.peak_bytes:.1f}x",
        f"{large.peak_bytes / size:.0f}",
        f"{speed / limit:.0%} of {limit / 1e9:.0f} GB/s" if "gradient" in name else "",
    )


def measure() -> list[tuple[str, ...]]:
    limit = bandwidth()
    return [row(name, limit) for name in CASES]


if __name__ == "__main__":
    print(json.dumps(cost_here(sys.argv[1], int(sys.argv[2]))))
