"""Pressure from a noisy gradient, beside the same fit written with SciPy's cosine transform on all cores."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

import barotrace
from support import Row, against, best_time, noisy_box

CASES = (
    ("pressure on a box, 128³", (128, 128, 128), 0.0),
    ("pressure on a box, 127 x 131 x 113", (127, 131, 113), 0.0),
    ("pressure around a body, 128³", (128, 128, 128), 0.2),
    ("pressure around a body, 1024²", (1024, 1024, 1), 0.2),
)


def peer(gradient: NDArray[Any]) -> NDArray[Any]:
    """One transform on a whole unit box, and conjugate gradients preconditioned by it where there are holes."""
    shape = gradient.shape[:3]
    axes = [axis for axis in range(3) if shape[axis] > 1]
    starts = {axis: np.s_[:,] * axis + np.s_[:-1,] for axis in axes}
    ends = {axis: np.s_[:,] * axis + np.s_[1:,] for axis in axes}

    def gathered(fluxes: dict[int, NDArray[Any]]) -> NDArray[Any]:
        total = np.zeros(shape)
        for axis, flux in fluxes.items():
            total[ends[axis]] += flux
            total[starts[axis]] -= flux
        return total

    modes = np.ix_(*[(2 * (count - 1) * np.sin(np.pi * np.arange(count) / (2 * count))) ** 2 for count in shape])
    spectrum = modes[0] + modes[1] + modes[2]
    spectrum[0, 0, 0] = np.inf

    def on_box(values: NDArray[Any]) -> NDArray[Any]:
        transformed = fft.dctn(values.reshape(shape), axes=axes, workers=-1)
        transformed /= spectrum
        return fft.idctn(transformed, axes=axes, workers=-1, overwrite_x=True).ravel()

    slopes = {a: (gradient[starts[a]][..., 2 - a] + gradient[ends[a]][..., 2 - a]) * ((shape[a] - 1) / 2) for a in axes}
    if not np.isnan(gradient[..., 0]).any():
        return on_box(gathered(slopes))
    weights = {axis: np.isfinite(slopes[axis]) * (shape[axis] - 1.0) ** 2 for axis in axes}

    def product(values: NDArray[Any]) -> NDArray[Any]:
        return gathered({axis: np.diff(values.reshape(shape), axis=axis) * weights[axis] for axis in axes}).ravel()

    rhs = gathered({axis: np.where(weights[axis] > 0, slopes[axis], 0) for axis in axes}).ravel()
    matrix, inverse = (LinearOperator((rhs.size, rhs.size), job, dtype=float) for job in (product, on_box))
    return cg(matrix, rhs, M=inverse, atol=1e-6 * np.linalg.norm(rhs), **_no_relative_tolerance())[0]


def _no_relative_tolerance() -> dict[str, float]:
    """SciPy renamed the argument in version 1.12."""
    from inspect import signature

    return {"rtol" if "rtol" in signature(cg).parameters else "tol": 0.0}


def compare(job: str, dims: tuple[int, int, int], body: float) -> Row:
    data = noisy_box(dims, "pressure_gradient", body)
    gradient = data.gridded("pressure_gradient")
    ours, theirs = barotrace.pressure(data, density=1)["pressure"], peer(gradient)
    if not np.nanstd(ours - theirs) < 0.01 * np.nanstd(ours):
        raise AssertionError(f"{job}: the two solvers disagree")
    times = best_time(lambda: barotrace.pressure(data, density=1)), best_time(lambda: peer(gradient), 3)
    return Row(job, "speed over SciPy", against(*times))


def measure() -> list[Row]:
    return [compare(*case) for case in CASES]
