"""What the examples share: their arguments, their data, and the measures that they are held to."""

from __future__ import annotations

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from numpy.typing import ArrayLike, NDArray

import barotrace

matplotlib.use("Agg")

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "examples" / "data"


@dataclass(frozen=True)
class Arguments:
    quick: bool
    output: Path


def arguments(description: str | None) -> Arguments:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a smaller case, as the tests run it")
    parser.add_argument("--output", type=Path, default=ROOT / "build" / "examples", help="the folder for the results")
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    return Arguments(given.quick, given.output)


def relative_error(found: ArrayLike, truth: ArrayLike) -> float:
    """The r.m.s. error over the truth's r.m.s. variation about its mean, where both have a value."""
    found, truth = _known(found, truth)
    return float(np.sqrt(((found - truth) ** 2).mean(0).sum() / truth.var(0).sum()))


def pressure_error(found: ArrayLike, truth: ArrayLike) -> float:
    """As `relative_error`, without the mean error: pressure is known up to a constant."""
    found, truth = _known(found, truth)
    return relative_error(found - found.mean(), truth - truth.mean())


def _known(found: ArrayLike, truth: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    ours, exact = (np.asarray(values, float).reshape(len(np.asarray(values)), -1) for values in (found, truth))
    is_known = np.isfinite(ours + exact).all(1)
    if is_known.sum() < max(1, np.isfinite(exact).all(1).sum() / 2):
        raise ValueError(f"only {is_known.sum()} of {len(ours)} values are known, too few to measure an error")
    return ours[is_known], exact[is_known]


def sample(data: barotrace.Dataset, name: str, points: ArrayLike) -> NDArray[Any]:
    """A point array of any mesh with cells, interpolated to the points. NaN outside it."""
    from vtkmodules.vtkFiltersCore import vtkProbeFilter

    probe = vtkProbeFilter()
    probe.SetInputData(barotrace.Dataset.cloud(points).to_vtk())
    probe.SetSourceData(data.to_vtk())
    probe.Update()
    probed = barotrace.Dataset.from_vtk(probe.GetOutput())
    values = np.array(probed[name], float)
    values[probed["vtkValidPointMask"] == 0] = np.nan
    return values


def require(name: str, value: float, limit: float) -> None:
    """Prints a figure, and ends the example with a failure unless it is within its limit."""
    print(f"{name}: {value:.4g} (at most {limit:g})")
    if not value <= limit:
        sys.exit(f"{name} is past its limit")


def load_plugin() -> Any:
    """Loads the plugin that `make plugin` built, and returns `paraview.simple` with its filters."""
    from paraview import simple

    plugin = next((ROOT / "build" / "plugin").rglob("Barotrace.so"), None)
    if plugin is None:
        sys.exit("the plugin is not built: run `make plugin`")
    simple.LoadPlugin(str(plugin), ns=vars(simple))
    return simple


def save_figure(figure: Any, path: Path) -> None:
    """Saves a Matplotlib figure as a small PNG."""
    figure.savefig(path, dpi=100, bbox_inches="tight")
    shrink(path)


def shrink(path: Path) -> None:
    """Gives a PNG a palette, which makes it about a third of the size."""
    from PIL import Image, features

    method = Image.Quantize.LIBIMAGEQUANT if features.check("libimagequant") else Image.Quantize.MAXCOVERAGE
    with Image.open(path) as picture:
        reduced = picture.convert("RGB").quantize(256, method, dither=Image.Dither.NONE)
    reduced.save(path, optimize=True)
    print(f"wrote {path}")
