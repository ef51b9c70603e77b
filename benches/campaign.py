"""A campaign of PIV planes around a cylinder, from files to files with the defaults, beside a plain SciPy script."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import factorized
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

import barotrace
from support import Row, against, best_time, pressure_error, run_program

FRAMES, COLUMNS, ROWS = 200, 320, 200
SPACING, RADIUS, NOISE = 0.01, 0.25, 0.01
CENTRE = 1 + 1j
AXES = SPACING * np.arange(COLUMNS), SPACING * np.arange(ROWS)
PLACES = (AXES[0] + 1j * AXES[1][:, None]).ravel()
WALL = f"--wall=circle:{CENTRE.real},{CENTRE.imag},{RADIUS}"

# The velocity, as a complex number, and the pressure at a time.
Flow = Callable[[float], tuple[NDArray[Any], NDArray[Any]]]


def gusts(time: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Potential flow around the cylinder, in a stream whose speed varies."""
    offset = np.where(abs(PLACES - CENTRE) < RADIUS, np.nan, PLACES - CENTRE)
    speed, rate = 1 + 0.2 * np.sin(3 * time), 0.6 * np.cos(3 * time)
    velocity = speed * np.conj(1 - (RADIUS / offset) ** 2)
    return velocity, -0.5 * abs(velocity) ** 2 - rate * (offset + RADIUS**2 / offset).real


def eddies(time: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Taylor and Green's vortices, carried by a stream. The cylinder is only a mask."""
    phase = np.where(abs(PLACES - CENTRE) < RADIUS, np.nan, 20 * (PLACES - time))
    x, y = phase.real, phase.imag
    swirl = np.sin(x) * np.cos(y) - 1j * np.cos(x) * np.sin(y)
    return 1 + 0.25 * swirl, (np.cos(2 * x) + np.cos(2 * y)) / 64


def write_frames(folder: Path, flow: Flow, step: float) -> None:
    random = np.random.default_rng(1)
    for frame in range(FRAMES):
        velocity = flow(frame * step)[0] + random.normal(0, NOISE, (PLACES.size, 2)) @ [1, 1j]
        vectors = np.column_stack([velocity.real, velocity.imag, 0 * velocity.real])
        barotrace.write(barotrace.Dataset.grid(*AXES, velocity=vectors), folder / f"frame{frame:03}.vti")


def read_velocity(path: Path) -> NDArray[Any]:
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    vectors: NDArray[Any] = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("velocity"))
    return (vectors[:, 0] + 1j * vectors[:, 1]).reshape(ROWS, COLUMNS)


class PlainFit:
    """The pressure whose differences best fit a gradient, with one factorisation for all frames."""

    def __init__(self, is_known: NDArray[Any]) -> None:
        def differences(count: int) -> sparse.spmatrix:
            return sparse.eye(count - 1, count, 1) - sparse.eye(count - 1, count)

        along_x = sparse.kron(sparse.eye(ROWS), differences(COLUMNS), "csr")
        along_y = sparse.kron(differences(ROWS), sparse.eye(COLUMNS), "csr")
        edges = [all_edges[abs(all_edges) @ is_known.astype(int) == 2] for all_edges in (along_x, along_y)]
        self.to_inflow = [(0.5 * SPACING * part.T @ abs(part)).tocsr() for part in edges]
        matrix = sum(part.T @ part for part in edges) + 1e-10 * sparse.eye(is_known.size)
        self.solve = factorized(matrix.tocsc())
        self.is_known = is_known

    def pressure(self, gradient: NDArray[Any]) -> NDArray[Any]:
        gradient = np.where(self.is_known, gradient, 0)
        inflow = self.to_inflow[0] @ gradient.real + self.to_inflow[1] @ gradient.imag
        return np.where(self.is_known, self.solve(inflow), np.nan)


def script(folder: Path, step: float) -> None:
    """Central differences of the vectors as they are. It writes nothing but the pressure, unformatted."""
    paths = sorted(folder.glob("frame*.vti"))
    before = now = read_velocity(paths[0])
    fit = None
    for frame, path in enumerate([*paths[1:], paths[-1]]):
        after = read_velocity(path)
        along_y, along_x = np.gradient(now, SPACING)
        span = step if frame in (0, FRAMES - 1) else 2 * step
        gradient = -((after - before) / span + now.real * along_x + now.imag * along_y).ravel()
        fit = fit or PlainFit(np.isfinite(gradient))
        np.save(folder / "results" / f"plain{frame}.npy", fit.pressure(gradient))
        before, now = now, after


def seconds(folder: Path, job: Callable[[], object]) -> float:
    """The better of two runs, each into an empty folder."""

    def once() -> float:
        shutil.rmtree(folder / "results", ignore_errors=True)
        (folder / "results").mkdir()
        return best_time(job, 1)

    return min(once(), once())


def pressure_rows(job: str, folder: Path, flow: Flow, step: float, flags: str) -> tuple[list[Row], float]:
    """Also returns the seconds that `pressure` takes."""
    write_frames(folder, flow, step)
    command = f"pressure frame*.vti --frame-rate={1 / step} --density=1 --viscosity=0 {flags} --output=results/p.pvd"
    middle = FRAMES // 2
    ours = seconds(folder, lambda: run_program(folder, command))
    found = barotrace.read(folder / "results/p.pvd", time=middle * step)["pressure"]
    peer = seconds(folder, lambda: script(folder, step))
    plain = np.load(folder / "results" / f"plain{middle}.npy")
    truth = np.where(np.isfinite(plain), flow(middle * step)[1], np.nan)
    errors = f"{pressure_error(found, truth):.3f} against {pressure_error(plain, truth):.3f}"
    return [Row(job, "speed over SciPy", against(ours, peer)), Row(job, "error, and SciPy's", errors)], ours


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        fast, _ = pressure_rows("`pressure`, eddies that move 4 nodes a frame", folder, eddies, 4 * SPACING, "")
        slow, solving = pressure_rows("`pressure`, a gusty stream and a wall", folder, gusts, SPACING, WALL)
        command = f"clean frame*.vti --frame-rate={1 / SPACING} --smooth {WALL} --output=results/clean.pvd"
        cleaning = seconds(folder, lambda: run_program(folder, command))
    return [
        *slow,
        *fast,
        Row("`clean --smooth`, the gusty stream", "speed over `pressure`", against(cleaning, solving)),
    ]
