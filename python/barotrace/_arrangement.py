"""How a user's arrays lie on a grid: which index runs along which axis, and in which direction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

COMPONENTS = "u", "v", "w"
# A meshgrid's lines may stray by this share of a spacing: far above single precision, far below any real bend.
_STRAY = 1e-3


@dataclass(frozen=True)
class Arrangement:
    directions: tuple[int, ...]
    """The axis that each index runs along: 0 for x, 1 for y, 2 for z."""
    descending: tuple[int, ...] = ()
    """The axes whose coordinates fall as their index rises."""

    @staticmethod
    def plain(dims: Sequence[int]) -> Arrangement:
        """[z, y, x], without the axes that are one node thick."""
        return Arrangement(tuple(axis for axis in (2, 1, 0) if dims[axis] > 1))

    def shape(self, dims: Sequence[int]) -> tuple[int, ...]:
        return tuple(dims[axis] for axis in self.directions)

    def to_rows(self, given: NDArray[Any]) -> NDArray[Any]:
        """A row for each node, with x running fastest and every axis ascending."""
        count = len(self.directions)
        ordered = np.moveaxis(given[self._reversal()], self._slowest_first(), range(count))
        return ordered.reshape(-1, *given.shape[count:])

    def from_rows(self, rows: NDArray[Any], dims: Sequence[int]) -> NDArray[Any]:
        indices = self._slowest_first()
        ordered = rows.reshape(*(dims[self.directions[index]] for index in indices), *rows.shape[1:])
        return np.moveaxis(ordered, range(len(indices)), indices)[self._reversal()]

    def _slowest_first(self) -> list[int]:
        return sorted(range(len(self.directions)), key=lambda index: -self.directions[index])

    def _reversal(self) -> tuple[slice, ...]:
        return tuple(slice(None, None, -1 if axis in self.descending else 1) for axis in self.directions)


def recognise(coordinates: Sequence[ArrayLike], shape: Sequence[int] = ()) -> tuple[list[NDArray[Any]], Arrangement]:
    """The ascending axes of vectors or meshgrids, and how arrays lie on them.

    Vectors do not say which index is which. `shape`, a velocity component's, then must; with none it is [z, y, x].
    """
    given = [np.array(coordinate, float, ndmin=1) for coordinate in coordinates]
    if not all(np.isfinite(coordinate).all() for coordinate in given):
        raise ValueError("a grid's coordinates must be finite: mask the velocity, and not the positions")
    if all(coordinate.ndim == 1 for coordinate in given):
        axes = given
        directions = _directions_by_size([len(axis) for axis in axes], tuple(shape))
    else:
        axes, directions = _lines_of_meshgrids(given)
    descending = tuple(number for number, axis in enumerate(axes) if len(axis) > 1 and axis[0] > axis[-1])
    axes = [axis[::-1].copy() if number in descending else axis for number, axis in enumerate(axes)]
    for name, axis in zip("xyz", axes):
        if (np.diff(axis) <= 0).any():
            remedy = "for a list of points use `Dataset.cloud`, or reshape it into meshgrids"
            raise ValueError(f"{name} must rise or fall all the way along the grid: {remedy}")
    return axes, Arrangement(directions, descending)


def _directions_by_size(dims: Sequence[int], shape: tuple[int, ...]) -> tuple[int, ...]:
    plain = Arrangement.plain(dims).directions
    orders = permutations((2, 1, 0) if len(shape) == 3 else plain)
    fitting = [order for order in orders if Arrangement(order).shape(dims) == shape]
    if len({tuple(axis for axis in order if axis in plain) for order in fitting}) > 1:
        raise ValueError(
            f"arrays of the shape {shape} fit these axes in more than one order, and a transposed field looks "
            "plausible: give the coordinates as meshgrids of the same shape"
        )
    return fitting[0] if fitting else plain


def _lines_of_meshgrids(given: list[NDArray[Any]]) -> tuple[list[NDArray[Any]], tuple[int, ...]]:
    index_counts = {coordinate.ndim for coordinate in given if coordinate.size > 1}
    if len(index_counts) != 1 or max(index_counts) > 3:
        shapes = ", ".join(str(coordinate.shape) for coordinate in given)
        raise ValueError(f"the coordinates must all be vectors, or all meshgrids of one frame, not of shapes {shapes}")
    grids = np.broadcast_arrays(*(coordinate if coordinate.size > 1 else coordinate.item() for coordinate in given))
    axes = []
    direction_of: dict[int, int] = {}
    for number, grid in enumerate(grids):
        spans = [np.ptp(grid, axis=index).max() for index in range(grid.ndim)]
        along = int(np.argmax(spans))
        if spans[along] == 0:
            axes.append(np.array([grid.flat[0]]))
            continue
        spacing = spans.pop(along) / (grid.shape[along] - 1)
        if direction_of.setdefault(along, number) != number or max(spans) > _STRAY * spacing:
            raise ValueError("the meshgrids are turned or bent: use `Dataset.curvilinear`")
        axes.append(np.moveaxis(grid, along, 0).reshape(grid.shape[along], -1)[:, 0].copy())
    thin = [number for number in (2, 1, 0) if number not in direction_of.values()]
    directions = tuple(direction_of[index] if index in direction_of else thin.pop(0) for index in range(grids[0].ndim))
    if tuple(len(axes[axis]) for axis in directions) != grids[0].shape:
        raise ValueError(f"no coordinate changes along one index of the meshgrids, of the shape {grids[0].shape}")
    return axes, directions
