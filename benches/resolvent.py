"""One frequency of the inclined square's resolvent, against SuperLU's factorisation of its equations."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

import barotrace
from support import Row, against, best_time, resident

SQUARE = Path(__file__).resolve().parents[1] / "examples" / "data" / "square-aligned"
FREQUENCY = 0.898
VISCOSITY = 0.01


def modes(count: int) -> barotrace.Dataset:
    frequencies = [FREQUENCY + 0.02 * step for step in range(count)]
    mean, wall = (barotrace.read(SQUARE / name) for name in ("mean.vtr", "body.vtp"))
    return barotrace.resolvent(mean, wall=wall, density=1, viscosity=VISCOSITY, angular_frequency=frequencies)


def equations() -> sparse.csc_matrix:
    """The same staggered stencil on the data's own cells, without the sponge's, and so with fewer unknowns."""
    mean = barotrace.read(SQUARE / "mean.vtr")
    x, y, _ = mean.axes
    is_fluid = np.isfinite(mean["velocity"][:, 0])
    flow = [sparse.diags(component) for component in np.nan_to_num(mean["velocity"][:, :2]).T]

    def along(axis: int, line: sparse.spmatrix) -> sparse.csr_matrix:
        factors = (sparse.identity(len(y)), line) if axis == 0 else (line, sparse.identity(len(x)))
        return sparse.kron(*factors, "csr")

    def difference(nodes: NDArray[np.float64]) -> sparse.spmatrix:
        return sparse.diags(1 / np.gradient(nodes)) @ (sparse.eye(len(nodes), k=1) - sparse.eye(len(nodes)))

    gradient = [along(axis, difference(nodes)) for axis, nodes in enumerate((x, y))]
    to_face = [along(axis, (sparse.eye(len(n), k=1) + sparse.eye(len(n))) / 2) for axis, n in enumerate((x, y))]
    transport = sum(
        VISCOSITY * slope.T @ slope - slope.T @ speed @ middle
        for slope, speed, middle in zip(gradient, flow, to_face, strict=True)
    ) - 1j * FREQUENCY * sparse.identity(len(is_fluid))
    shear = [[-gradient[b].T @ flow[a] @ to_face[a] for b in range(2)] for a in range(2)]
    matrix = sparse.bmat(
        [
            [transport + shear[0][0], shear[0][1], gradient[0]],
            [shear[1][0], transport + shear[1][1], gradient[1]],
            [gradient[0].T, gradient[1].T, None],
        ],
        "csr",
    )
    unknowns = np.flatnonzero(np.concatenate([middle @ ~is_fluid == 0 for middle in to_face] + [is_fluid]))
    return matrix[unknowns][:, unknowns].tocsc()


def measure() -> list[Row]:
    one, five = best_time(lambda: modes(1), 2), best_time(lambda: modes(5), 1)
    unknowns, peak = subprocess.run([sys.executable, __file__], capture_output=True, check=True).stdout.split()
    matrix = equations()
    peer = best_time(lambda: splu(matrix), 1)
    job = f"Resolvent of the inclined square, {int(unknowns):,} unknowns"
    rival = f"SuperLU's factorisation alone, of {matrix.shape[0]:,} unknowns"
    return [
        Row(job, f"two modes at a frequency of a sweep, against {rival}", against((five - one) / 4, peer)),
        Row(job, "the same for a lone frequency, with reading and conditioning", against(one, peer)),
        Row(job, "peak memory", f"{int(peak) / 1e9:.2f} GB"),
    ]


if __name__ == "__main__":
    print(int(modes(2).fields["unknowns"]), resident("VmHWM"))
