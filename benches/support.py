"""What the benchmarks share: their rows, their clock and their test field."""

import os
import re
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import barotrace

PROGRAM = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[1] / "target"), "release/barotrace").resolve()


class Row(NamedTuple):
    job: str
    measure: str
    value: str


def best_time(job: Callable[[], object], repeats: int = 5) -> float:
    """The least time on the clock, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def run_program(folder: Path, command: str) -> None:
    subprocess.run([PROGRAM, *command.split(), "--quiet"], cwd=folder, check=True)


def pressure_error(pressure: NDArray[Any], truth: NDArray[Any]) -> float:
    """The r.m.s. error without its mean, over the truth's variation, where both have a value."""
    is_seen = np.isfinite(pressure + truth)
    return float(np.std((pressure - truth)[is_seen]) / np.std(truth[is_seen]))


def resident(name: str) -> int:
    """A figure of this process's memory, such as VmRSS or its peak VmHWM, in bytes."""
    return 1024 * int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def against(ours: float, peer: float) -> str:
    return f"{peer / ours:.1f}x ({ours:.3f} s against {peer:.3f} s)"


def swirls(points: NDArray[Any]) -> NDArray[Any]:
    """An Arnold-Beltrami-Childress flow, at points of the unit box."""
    return np.sin(5 * np.roll(points, 1, 1)) + np.cos(5 * np.roll(points, 2, 1))


def noisy_box(dims: tuple[int, int, int], name: str, body: float = 0.0) -> barotrace.Dataset:
    """The flow with 2% of noise on the unit box's grid, and NaN within `body` of a place near its middle."""
    axes = [np.linspace(0, 1, count) if count > 1 else np.array([0.47]) for count in dims]
    points = barotrace.Dataset.grid(*axes).points
    values = swirls(points) + np.random.default_rng(1).normal(0, 0.02, points.shape)
    values[np.linalg.norm(points - 0.47, axis=1) < body] = np.nan
    return barotrace.Dataset.grid(*axes, **{name: values})
