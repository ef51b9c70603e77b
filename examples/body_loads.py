"""The loads on a square from its wall and from a balance, a shape fitted to its mask, and the drag of a sphere."""

import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import barotrace
from support import DATA, ROOT, arguments, require, shrink

SQUARE = DATA / "square-piv"
PROGRAM = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "release", "barotrace").resolve()


def run(command: str, folder: Path) -> None:
    subprocess.run([PROGRAM, *shlex.split(command)], cwd=folder, check=True)


def columns(path: Path, *names: str) -> NDArray[np.float64]:
    table = np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))
    return np.column_stack([table[name] for name in names])


def square(folder: Path) -> None:
    mean = shlex.quote(str(SQUARE / "mean.vti"))
    body = "--wall=rectangle:-0.5,0.5,-0.5,0.5"
    stream = "--reference-speed=1 --reference-length=1"
    run(f"info {mean} {body} --fit-wall --plot=body-fit.png", folder)
    run(f"pressure {mean} {body} --wall-turn=-10 --density=1 --viscosity=0.01 --output=square.vti", folder)
    upstream = "--bernoulli-region=-2.5,-2,-2.5,2.5"
    run(f"surface square.vti {stream} {upstream} --loads=on-wall.csv --plot=square-cp.png", folder)
    run(f"balance square.vti {stream} --output=balance.csv", folder)
    on_wall, around = (columns(folder / name, "force_x", "force_y")[0] for name in ("on-wall.csv", "balance.csv"))
    require("surface against balance", float(np.linalg.norm(on_wall - around) / np.linalg.norm(around)), 0.12)


def sphere(folder: Path) -> None:
    """Stokes flow, on a half plane through the axis."""
    axes = np.linspace(-3, 3, 81), np.linspace(0, 3, 41)
    points = barotrace.Dataset.grid(*axes).points
    r = np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1)
    velocity = (1 - 0.75 / r - 0.25 / r**3) * [1, 0, 0] - 0.75 * (r**-3 - r**-5) * points[:, :1] * points
    barotrace.write(barotrace.Dataset.grid(*axes, velocity=velocity), folder / "plane.vti")
    setup = "--axisymmetric=x --wall=circle:0,0,1 --density=0.001 --viscosity=1"
    run(f"pressure plane.vti {setup} --output=sphere.vti --plot=sphere-pressure.png", folder)
    run("balance sphere.vti --output=sphere.csv", folder)
    require("error of the sphere's drag", abs(columns(folder / "sphere.csv", "force_x")[0, 0] / (6 * np.pi) - 1), 0.03)


def main() -> None:
    folder = arguments(__doc__).output
    square(folder)
    sphere(folder)
    for name in ("body-fit", "square-cp", "sphere-pressure"):
        shrink(folder / f"{name}.png")


if __name__ == "__main__":
    main()
