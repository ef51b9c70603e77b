"""What a dataset holds: the plain form that the library, VTK and `Dataset` exchange."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Kind = Literal["image", "rectilinear", "curvilinear", "unstructured", "poly", "table"]
KINDS: tuple[Kind, ...] = ("image", "rectilinear", "curvilinear", "unstructured", "poly", "table")


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell i has the VTK type `kinds[i]` and the points `corners[offsets[i]:offsets[i + 1]]`."""

    kinds: NDArray[Any] = field(default_factory=lambda: np.zeros(0, np.uint8))
    offsets: NDArray[Any] = field(default_factory=lambda: np.zeros(1, np.int64))
    corners: NDArray[Any] = field(default_factory=lambda: np.zeros(0, np.int64))

    @staticmethod
    def of(kind: int, cells: Iterable[ArrayLike]) -> Cells:
        """Cells of one VTK type, from a list of points for each."""
        rows = [np.asarray(cell, np.int64) for cell in cells]
        offsets = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        return Cells(np.full(len(rows), kind, np.uint8), offsets, np.concatenate([np.zeros(0, np.int64), *rows]))

    def __len__(self) -> int:
        return len(self.kinds)


def are_even(axes: Sequence[NDArray[Any]], tolerance: float) -> bool:
    """Whether each axis has one spacing, to within this share of it."""
    return all(len(a) < 3 or np.ptp(np.diff(a)) <= tolerance * abs(a[1] - a[0]) for a in axes)


@dataclass(eq=False, repr=False)
class Contents:
    kind: Kind
    dims: tuple[int, ...] = ()
    """A grid's nodes along x, y and z, or a table's number of rows."""
    axes: tuple[NDArray[Any], ...] = ()
    """The x, y and z coordinates of an image or a rectilinear grid."""
    positions: NDArray[Any] | None = None
    """The points of a mesh that lists them; `points` serves for every kind."""
    cells: Cells = field(default_factory=Cells)
    point_data: dict[str, NDArray[Any]] = field(default_factory=dict)
    cell_data: dict[str, NDArray[Any]] = field(default_factory=dict)
    fields: dict[str, Any] = field(default_factory=dict)
    """Facts about the whole: each a number, an array or text."""
    time: float | None = None

    @property
    def point_count(self) -> int:
        return int(np.prod(self.dims)) if self.positions is None else len(self.positions)
