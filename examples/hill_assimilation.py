"""Binning, linear interpolation, VIC+, ImVIC+ and ALE-VIC+ on separated flow over a hill (after Cakir et al. 2022)."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

import barotrace
from support import DATA, arguments, pressure_error, relative_error, require, sample, save_figure

HILL = DATA / "hill"
FLUID = json.loads((HILL / "fluid.json").read_text())
BOUNDS = [-1.5, 4.5, 0, 2.4, 0.25, 2.75]
METHODS = ["binning", "linear", "VIC+", "ImVIC+", "ALE-VIC+"]


def reconstruct(method: str, density: int, spacing: float) -> barotrace.Dataset:
    tracks, wall = HILL / f"tracks-{density}.csv", HILL / "wall.stl"
    common: dict[str, Any] = {"time": 0, "spacing": spacing, "bounds": BOUNDS}
    as_published: dict[str, Any] = {"time_window": 1, "grid_share": 0, **FLUID}
    if method in ("ImVIC+", "ALE-VIC+"):
        fitted = method == "ALE-VIC+"
        return barotrace.assimilate(tracks, wall=wall, no_slip=True, fitted=fitted, **common, **as_published)
    # As in the paper, the other methods know where the hill is and nothing of the flow on it.
    common |= {"wall": wall, "geometry_only": True}
    if method == "VIC+":
        return barotrace.assimilate(tracks, **common, **as_published)
    gridded = barotrace.grid(tracks, method="agw" if method == "binning" else "linear", **common)
    return barotrace.pressure(gridded, **FLUID)


def values_at(field: barotrace.Dataset, name: str, points: NDArray[Any]) -> NDArray[Any]:
    """Interpolated, or from the nearest node in a cell that lacks a value, so that no method is spared a point."""
    values = sample(field, name, points).reshape(len(points), -1)
    nodes = np.asarray(field[name]).reshape(field.point_count, -1)
    is_missing, has_value = np.isnan(values[:, 0]), np.isfinite(nodes[:, 0])
    values[is_missing] = nodes[has_value][cKDTree(field.points[has_value]).query(points[is_missing])[1]]
    return values


def errors(field: barotrace.Dataset) -> list[float]:
    """Of the velocity, the velocity within 0.2 of the wall, and the wall pressure."""
    whole, near, wall = (barotrace.read(HILL / f"truth{part}.vtp") for part in ("", "-near-wall", "-wall"))
    found = [relative_error(values_at(field, "velocity", truth.points), truth["velocity"]) for truth in (whole, near)]
    return [*found, pressure_error(values_at(field, "pressure", wall.points), wall["pressure"])]


def draw(fields: dict[str, barotrace.Dataset], path: Path) -> None:
    x, y = np.meshgrid(np.linspace(-1.4, 4.4, 175), np.linspace(0.005, 2, 61))
    points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 1.5)])
    figure, axes = plt.subplots(
        len(fields), 2, figsize=(9, 1.6 * len(fields)), sharex=True, sharey=True, layout="constrained"
    )
    for column, (name, label, colours, low, high) in enumerate(
        [("velocity", "streamwise velocity", "viridis", -0.4, 1.4), ("pressure", "pressure", "RdBu_r", -0.3, 0.3)]
    ):
        for axis, (method, field) in zip(axes[:, column], fields.items(), strict=True):
            values = sample(field, name, points).reshape(*x.shape, -1)[..., 0]
            level = np.nanmean(values) if name == "pressure" else 0
            picture = axis.pcolormesh(x, y, values - level, cmap=colours, vmin=low, vmax=high)
            axis.set(aspect="equal", facecolor="0.75", ylabel=method if column == 0 else "")
        figure.colorbar(picture, ax=axes[:, column], location="bottom", label=label, shrink=0.7)
    save_figure(figure, path)


def main() -> None:
    given = arguments(__doc__)
    densities, spacing = ([25], 0.16) if given.quick else ([25, 125, 250], 0.075)
    methods = ["linear", "ImVIC+"] if given.quick else METHODS
    print("| tracks per h³ | method | velocity | near the wall | wall pressure |\n|---|---|---|---|---|")
    for density in densities:
        fields = {method: reconstruct(method, density, spacing) for method in methods}
        table = {method: errors(field) for method, field in fields.items()}
        for method, row in table.items():
            print(f"| {density} | {method} |", " | ".join(f"{error:.3f}" for error in row), "|", flush=True)
        if density == densities[len(densities) // 2]:
            draw(fields, given.output / "hill-assimilation.png")
            barotrace.write(fields["ImVIC+"], given.output / "hill-assimilation.vti")
    require("ImVIC+'s velocity error over linear interpolation's", table["ImVIC+"][0] / table["linear"][0], 0.9)


if __name__ == "__main__":
    main()
