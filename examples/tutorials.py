"""Runs the commands of the two tutorials as they are printed, and leaves their results and pictures."""

import contextlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np

import barotrace
import support

TUTORIALS = {"piv": "square-piv", "tracks": "hill"}
# The square's side in m, its rho U^2 in Pa, and the mean drag coefficient of the simulation.
SIDE = 0.02
PRESSURE_SCALE = 1000 * 0.005**2
DRAG = 1.633


def follow(tutorial: str, output: Path) -> Path:
    folder = output / f"tutorial-{tutorial}"
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(support.DATA / TUTORIALS[tutorial], folder)
    programs = Path(os.environ.get("CARGO_TARGET_DIR", support.ROOT / "target"), "release").resolve()
    environment = dict(os.environ, PATH=f"{programs}{os.pathsep}{os.environ['PATH']}")
    page = (support.ROOT / "docs" / f"tutorial-{tutorial}.md").read_text()
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "toml":
            (folder / "recipe.toml").write_text(text)
        elif language == "sh":
            subprocess.run(["sh", "-exc", text], cwd=folder, env=environment, check=True)
        else:
            with contextlib.chdir(folder):
                exec(text, {})
    for picture in folder.glob(f"{tutorial}-*.png"):
        support.shrink(picture)
    return folder


def main() -> None:
    output = support.arguments(__doc__).output
    folder = follow("piv", output)
    truth = barotrace.read(folder / "truth-mean.vtp")
    is_in_view = np.abs(truth.points).max(axis=1) < 1.7
    exact = PRESSURE_SCALE * truth["pressure"][is_in_view]
    found = support.sample(barotrace.read(folder / "mean-pressure.vti"), "pressure", SIDE * truth.points[is_in_view])
    support.require("mean pressure around the square", support.pressure_error(found, exact), 0.02)
    for table, limit in (("loads.csv", 0.05), ("balance.csv", 0.03)):
        drag = np.genfromtxt(folder / table, delimiter=",", names=True)["drag_coefficient"]
        support.require(f"error of the drag in {table}", abs(float(drag) / DRAG - 1), limit)

    folder = follow("tracks", output)
    truth = barotrace.read(folder / "truth-wall.vtp")
    places = barotrace.Dataset.cloud(truth.points)
    found = np.asarray(barotrace.surface(folder / "pressure.vti", wall=places)["pressure"])
    support.require("wall pressure of the hill", support.pressure_error(found, truth["pressure"]), 0.16)


if __name__ == "__main__":
    main()
