"""The error that `error_bar` claims, against the true one, on four flows whose pressure is known."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray

import barotrace
from support import DATA, arguments, require, sample, save_figure
from support.flows import Ellipse, as_piv, plane_of

# A flow's name, a result, and the points at which the true pressure is known with that pressure.
Case = tuple[str, barotrace.Dataset, NDArray[Any], NDArray[Any]]
SQUARE = DATA / "square-piv"
HILL = DATA / "hill"


def ellipse(noises: list[float], is_quick: bool) -> Iterator[Case]:
    flow = Ellipse()
    for noise in noises:
        data = flow.measured(noise)
        exact = flow.pressure(plane_of(data))
        setup: dict[str, Any] = {"wall": flow.WALL, "density": 1, "viscosity": 1e-6, "error_bar": True}
        yield "ellipse", barotrace.pressure(data, **setup), data.points, exact
        if not is_quick:
            yield "ellipse, simple", barotrace.simple(data, **setup), data.points, exact


def cells_in_a_stream(noises: list[float]) -> Iterator[Case]:
    def frame(step: int, noise: float) -> barotrace.Dataset:
        def velocity(z: NDArray[Any]) -> NDArray[Any]:
            a, b = np.pi * (z.real - step / 5), np.pi * z.imag
            return np.asarray(6 + np.sin(a) * np.cos(b) - 1j * np.cos(a) * np.sin(b))

        data = as_piv(velocity, np.linspace(0, 4, 81), np.linspace(0, 2, 41), noise, 10 + step)
        data.time = step / 30
        return data

    for noise in noises:
        result = barotrace.pressure([frame(step, noise) for step in range(-4, 5)], time=0, density=1, error_bar=True)
        exact = np.cos(2 * np.pi * result.points[:, :2]).sum(1) / 4
        yield "cells in a stream", result, result.points, exact


def square(noises: list[float]) -> Iterator[Case]:
    setup: dict[str, Any] = {"wall": SQUARE / "body.vtp", "density": 1, "viscosity": 0.01, "error_bar": True}
    mean = barotrace.read(SQUARE / "mean.vti")
    truth = barotrace.read(SQUARE / "truth-mean.vtp")
    for noise in noises:
        velocity = mean["velocity"] + np.random.default_rng(1).normal(0, noise, mean["velocity"].shape) * [1, 1, 0]
        data = barotrace.Dataset.grid(*mean.axes[:2], velocity=velocity, reynolds_stress=mean["reynolds_stress"])
        yield "square, mean", barotrace.pressure(data, **setup), truth.points, truth["pressure"]
    truth = barotrace.read(SQUARE / "truth-frame3.vtp")
    yield (
        "square, a frame",
        barotrace.pressure(SQUARE / "frames.pvd", time=0.3, **setup),
        truth.points,
        truth["pressure"],
    )


def hill() -> Iterator[Case]:
    truth = barotrace.read(HILL / "truth.vtp")
    box: dict[str, Any] = {
        "wall": HILL / "wall.stl",
        "time": 0,
        "spacing": 0.1,
        "bounds": (-1.5, 4.5, 0, 2.4, 0.25, 2.75),
    }
    fluid: dict[str, Any] = {"density": 1, "viscosity": 1 / 800, "error_bar": True}
    for seeding in (25, 125):
        tracks = HILL / f"tracks-{seeding}.csv"
        field = barotrace.pressure(barotrace.grid(tracks, **box), wall=box["wall"], **fluid)
        yield "hill, grid", field, truth.points, truth["pressure"]
        yield "hill, assimilate", barotrace.assimilate(tracks, **box, **fluid), truth.points, truth["pressure"]


def claimed_and_true(result: barotrace.Dataset, points: NDArray[Any], pressure: NDArray[Any]) -> tuple[float, float]:
    """Both as r.m.s. values over the pressure's variation."""
    miss = sample(result, "pressure", points) - pressure
    bar = sample(result, "pressure_uncertainty", points)
    is_known = np.isfinite(miss + bar)
    variation = np.std(pressure[is_known])
    return float(np.sqrt(np.mean(bar[is_known] ** 2)) / variation), float(np.std(miss[is_known]) / variation)


def main() -> None:
    given = arguments(__doc__)
    noises = [0.01] if given.quick else [0.002, 0.005, 0.01, 0.02, 0.05]
    cases = [
        *ellipse(noises, given.quick),
        *cells_in_a_stream(noises),
        *square(noises),
        *([] if given.quick else hill()),
    ]
    figures: dict[str, list[tuple[float, float]]] = {}
    for name, *case in cases:
        figures.setdefault(name, []).append(claimed_and_true(*case))  # type: ignore[arg-type]
    figure, axes = pyplot.subplots(figsize=(6, 5), layout="constrained")
    span = np.array([2e-3, 0.5])
    axes.fill_between(span, span / 2, span * 2, color="0.9", label="within a factor of two")
    axes.loglog(span, span, color="0.5")
    for (name, pairs), marker in zip(figures.items(), "osD^v<>", strict=False):
        axes.loglog(*np.transpose(pairs), marker, label=name)
        print(f"{name:20}true over claimed: {' '.join(f'{true / claimed:.2f}' for claimed, true in pairs)}")
    axes.set(xlabel="claimed r.m.s. error / variation", ylabel="true r.m.s. error / variation", xlim=span, ylim=span)
    axes.legend()
    save_figure(figure, given.output / "error-bars.png")
    require(
        "the most that a bar falls short",
        max(true / claimed for pairs in figures.values() for claimed, true in pairs),
        2,
    )


if __name__ == "__main__":
    main()
