"""Noisy PIV round a sharp nose with a thin boundary layer: the defaults beside the plainest method."""

from typing import Any

import numpy as np
from matplotlib import pyplot

import barotrace
from support import arguments, pressure_error, require, save_figure
from support.flows import Ellipse, plane_of

NOISE = 0.01
METHODS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "plain differences, nearest node": (
        {"fit": "plain", "keep_noise": True, "geometry_only": True},
        {"method": "nearest"},
    ),
    "the defaults": ({}, {}),
}


def main() -> None:
    given = arguments(__doc__)
    flow = Ellipse()
    data = flow.measured(NOISE)
    x, y, _ = data.axes
    exact = flow.pressure(plane_of(data))
    figure, axes = pyplot.subplot_mosaic([[name, "wall"] for name in METHODS], figsize=(11, 4.6), layout="constrained")
    errors = {}
    for name, (to_field, to_wall) in METHODS.items():
        field = barotrace.pressure(data, wall=flow.WALL, density=1, **to_field)
        wall = barotrace.surface(field, **to_wall)
        on_wall = flow.pressure(plane_of(wall))
        errors[name] = pressure_error(field["pressure"], exact), pressure_error(wall["pressure"], on_wall)
        print(f"{name}: field {errors[name][0]:.3f}, wall {errors[name][1]:.3f}")
        level = np.nanmean(field["pressure"] - exact)
        miss = 2 * (field["pressure"] - exact - level).reshape(len(y), len(x))
        colours = axes[name].pcolormesh(x, y, miss, cmap=pyplot.get_cmap("RdBu_r", 21), vmin=-0.05, vmax=0.05)
        axes[name].set(title=name, aspect="equal", facecolor="0.6")
        axes["wall"].plot(wall.points[:, 0], 2 * (wall["pressure"] - level), label=name)
    axes["wall"].plot(wall.points[:, 0], 2 * on_wall, "k:", label="exact")
    axes["wall"].set(xlabel="x", ylabel="Cp")
    axes["wall"].invert_yaxis()
    axes["wall"].legend()
    figure.colorbar(colours, ax=[axes[name] for name in METHODS], label="error of Cp", shrink=0.8)
    save_figure(figure, given.output / "wind-tunnel.png")
    plain, ours = errors.values()
    require("the field's error over the plain method's", ours[0] / plain[0], 0.7)
    require("the wall's error over the plain method's", ours[1] / plain[1], 0.4)


if __name__ == "__main__":
    main()
