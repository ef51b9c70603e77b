"""Flows known in closed form, measured as PIV would."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import barotrace

Flow = Callable[[NDArray[Any]], NDArray[Any]]


def as_piv(flow: Flow, x: NDArray[Any], y: NDArray[Any], noise: float, seed: int) -> barotrace.Dataset:
    """Means over windows of two spacings, with the noise of windows that overlap by half. A flow maps z to u + iv."""
    nodes = x[None, :] + 1j * y[:, None]
    offsets = (np.arange(6) - 2.5) / 3 * (x[1] - x[0])
    window = np.stack([flow(nodes + across + 1j * up) for across in offsets for up in offsets])
    mean = np.nansum(window, 0) / np.maximum(np.isfinite(window).sum(0), 1) + 0 * flow(nodes)
    cells = np.random.default_rng(seed).normal(0, noise / 2, (len(y) + 1, len(x) + 1, 2)) @ [1, 1j]
    measured = (mean + cells[1:, 1:] + cells[1:, :-1] + cells[:-1, 1:] + cells[:-1, :-1]).ravel()
    return barotrace.Dataset.grid(x, y, velocity=np.column_stack([measured.real, measured.imag, 0 * measured.real]))


def plane_of(data: barotrace.Dataset) -> NDArray[Any]:
    """The points as complex numbers."""
    return np.asarray(data.points[:, 0] + 1j * data.points[:, 1])


class Ellipse:
    """Potential flow with lift at 10 degrees past an ellipse of unit chord, under a very thin boundary layer."""

    WALL = "ellipse:0,0,0.5,0.1"
    RADIUS = 0.3
    FOCUS = 0.06
    ANGLE = np.radians(10)
    LAYER = 0.001

    def unmapped(self, z: NDArray[Any]) -> NDArray[Any]:
        """The place outside the circle that Joukowski's map takes to z."""
        root = np.sqrt(z * z - 4 * self.FOCUS)
        return np.where(abs(z + root) > abs(z - root), z + root, z - root) / 2

    def outer(self, z: NDArray[Any]) -> NDArray[Any]:
        zeta = self.unmapped(z)
        turn = np.exp(1j * self.ANGLE)
        vortex = 2j * self.RADIUS * np.sin(self.ANGLE) / zeta
        velocity = np.conj((1 / turn - turn * self.RADIUS**2 / zeta**2 + vortex) / (1 - self.FOCUS / zeta**2))
        return np.where(abs(zeta) < self.RADIUS - 1e-6, np.nan, velocity)

    def pressure(self, z: NDArray[Any]) -> NDArray[Any]:
        return np.asarray((1 - abs(self.outer(z)) ** 2) / 2)

    def measured(self, noise: float, seed: int = 1) -> barotrace.Dataset:
        """At a spacing of 0.01, half the nose's radius, and with no vector within about a spacing of the wall."""

        def velocity(z: NDArray[Any]) -> NDArray[Any]:
            return np.asarray(self.outer(z) * np.tanh((abs(self.unmapped(z)) - self.RADIUS) / self.LAYER))

        data = as_piv(velocity, np.linspace(-0.703, 0.697, 141), np.linspace(-0.302, 0.298, 61), noise, seed)
        z = plane_of(data)
        is_hidden = np.hypot(z.real / 0.51, z.imag / 0.11) < 1
        return barotrace.Dataset.grid(*data.axes[:2], velocity=np.where(is_hidden[:, None], np.nan, data["velocity"]))
