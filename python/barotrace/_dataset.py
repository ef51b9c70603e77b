"""A mesh with NumPy arrays."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._abi import BarotraceWarning
from ._arrangement import COMPONENTS, Arrangement, recognise
from ._contents import Cells, Contents, are_even
from ._xarray import frame_of, to_xarray

# VTK's numbers for kinds of cell.
_POLY_LINE = 4
_TRIANGLE = 5
_POLYGON = 7
# Coordinates in single precision leave a spacing uneven by up to this share, on a grid of a thousand nodes.
_ROUNDING = 2e-4


def _in_space(points: ArrayLike) -> NDArray[Any]:
    given = np.asarray(points, float)
    if given.ndim < 2 or given.shape[-1] not in (2, 3):
        raise ValueError(f"points need two or three coordinates each, not the shape {given.shape}")
    rows = given.reshape(-1, given.shape[-1])
    return rows if rows.shape[1] == 3 else np.column_stack([rows, np.zeros(len(rows))])


@dataclass(eq=False, repr=False)
class Dataset(Contents):
    """A grid, mesh, surface, table or set of tracks at one time.

    An array has a row for each point, with x running fastest on a grid; NaN means no value. A result's arrays are
    read-only, as they are shared and not copied: replace one, as in `data["velocity"] = 2 * data["velocity"]`.
    """

    outputs: dict[str, Dataset] = field(default_factory=dict)
    """The further outputs of the filter that made it, by name."""
    notes: list[str] = field(default_factory=list)
    """What that filter did and assumed."""
    warnings: list[str] = field(default_factory=list)
    """That filter's reasons to distrust it."""
    arrangement: Arrangement | None = None
    """How the arrays lay that the grid was made from, for `as_given`."""

    _components: tuple[str, ...] = field(default=(), init=False)

    @staticmethod
    def grid(x: ArrayLike, y: ArrayLike, z: ArrayLike = (0.0,), **arrays: ArrayLike) -> Dataset:
        """A grid, as in `Dataset.grid(X, Y, u=u, v=v)`.

        The coordinates are meshgrids in any index order, or vectors, and may ascend or descend. `u`, `v` and `w` become
        `velocity`: each points to higher x, y or z, in whichever order those are stored. Masked values become NaN.

        Arrays lie as the meshgrids do. With vectors they lie as `u` does, whose shape must show its order; without `u`
        they are indexed as [z, y, x] or [y, x]. Any array may also be flattened, and have its components last.
        """
        components = [name for name in COMPONENTS if name in arrays]
        components = components if len(components) > 1 else []
        axes, arrangement = recognise((x, y, z), np.shape(arrays[components[0]]) if components else ())
        data = Dataset("image" if are_even(axes, _ROUNDING) else "rectilinear", tuple(map(len, axes)), tuple(axes))
        data.arrangement = arrangement
        rows = {name: data._rows_as_given(name, np.asanyarray(values)) for name, values in arrays.items()}
        if components and "velocity" not in rows:
            data.point_data["velocity"] = data._velocity({name: rows.pop(name) for name in components})
            data._components = tuple(components)
        data.point_data |= rows
        return data

    @staticmethod
    def curvilinear(points: ArrayLike, **arrays: ArrayLike) -> Dataset:
        """A bent grid, from points indexed as [k, j, i, axis] or [j, i, axis]."""
        dims = (*np.shape(points)[-2::-1], 1, 1)[:3]
        return Dataset("curvilinear", dims, positions=_in_space(points))._with(arrays)

    @staticmethod
    def cloud(points: ArrayLike, **arrays: ArrayLike) -> Dataset:
        """Scattered points: vectors with `velocity`, or tracks with `track_id` and `time`."""
        return Dataset("poly", positions=_in_space(points))._with(arrays)

    @staticmethod
    def surface(points: ArrayLike, polygons: Iterable[ArrayLike], **arrays: ArrayLike) -> Dataset:
        """A wall in space, from its points and each polygon's corners."""
        cells = Cells.of(_POLYGON, polygons)
        cells.kinds[np.diff(cells.offsets) == 3] = _TRIANGLE
        return Dataset("poly", positions=_in_space(points), cells=cells)._with(arrays)

    @staticmethod
    def outline(points: ArrayLike, closed: bool = True, **arrays: ArrayLike) -> Dataset:
        """A wall in a plane: a line through the points, in order."""
        positions = _in_space(points)
        line = np.arange(len(positions) + closed) % len(positions)
        return Dataset("poly", positions=positions, cells=Cells.of(_POLY_LINE, [line]))._with(arrays)

    @staticmethod
    def table(**columns: ArrayLike) -> Dataset:
        return Dataset("table", (len(np.asarray(next(iter(columns.values()), []))),))._with(columns)

    @staticmethod
    def from_vtk(data: Any) -> Dataset:
        """Shares the arrays of a VTK or PyVista dataset or table. The blocks of a composite one are joined."""
        from ._vtk import from_vtk  # VTK is optional.

        return Dataset(**vars(from_vtk(data)))

    def to_vtk(self) -> Any:
        """A VTK dataset that shares these arrays. `pyvista.wrap` takes it."""
        from ._vtk import to_vtk

        return to_vtk(self)

    @staticmethod
    def from_xarray(data: Any) -> Dataset:
        """One frame of an xarray dataset with the dimensions `x`, `y` and perhaps `z`, as pivpy holds it.

        `u`, `v` and `w` become `velocity`, and `units` become SI. Vectors whose `chc` is not above 0 become NaN.
        """
        frame = frame_of(data)
        made = Dataset.grid(*frame.coordinates, **frame.arrays)
        made.fields = frame.fields
        made.time = frame.time
        return made

    def to_xarray(self) -> Any:
        """An xarray dataset, with `u`, `v` and `w` for the velocity. A grid's dimensions are in the input's order."""
        return to_xarray(self, self.arrangement)

    def as_given(self, name: str) -> NDArray[Any]:
        """A grid's point array laid out as the input's arrays were, else as [y, x] or [z, y, x]. NaN means no value."""
        if len(self.dims) != 3:
            raise ValueError(f"only a grid has a layout, and this is of the kind '{self.kind}': use data['{name}']")
        return (self.arrangement or Arrangement.plain(self.dims)).from_rows(self[name], self.dims)

    @property
    def points(self) -> NDArray[Any]:
        """The x, y and z of every point."""
        if self.positions is not None:
            return self.positions
        if not self.axes:
            raise ValueError("a table has no points")
        z, y, x = np.meshgrid(*self.axes[::-1], indexing="ij")
        return np.stack([x, y, z], -1).reshape(-1, 3)

    def gridded(self, name: str) -> NDArray[Any]:
        """A grid's point array, indexed as [z, y, x] or [z, y, x, component]."""
        if len(self.dims) != 3:
            raise ValueError(f"only a grid has gridded arrays, and this is of the kind '{self.kind}'")
        return self[name].reshape(*self.dims[::-1], *self[name].shape[1:])

    def __getitem__(self, name: str) -> NDArray[Any]:
        if self._is_part_of_velocity(name):
            return self.point_data["velocity"][:, COMPONENTS.index(name)]
        if name not in self.point_data:
            raise KeyError(f"there is no point array '{name}': choose among {', '.join(self.point_data)}")
        return self.point_data[name]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        """Takes a row for each point, or an array laid out as `as_given` gives it."""
        array = np.asanyarray(values)
        is_rows = array.ndim > 0 and len(array) == self.point_count
        rows = array if is_rows else self._rows_as_given(name, array)
        if name in self._components:
            self.point_data["velocity"] = self._velocity({it: self[it] for it in self._components} | {name: rows})
            return
        if self._is_part_of_velocity(name) and not np.array_equal(rows, self[name], equal_nan=True):
            remedy = "to change the flow that filters see, replace data['velocity']"
            warnings.warn(f"'{name}' becomes an array of its own: {remedy}", BarotraceWarning, stacklevel=2)
        self.point_data[name] = rows

    def __contains__(self, name: str) -> bool:
        return name in self.point_data

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.dims or [self.point_count]))
        return f"<Dataset: {self.kind}, {size} points, time {self.time}, arrays {list(self.point_data)}>"

    def _is_part_of_velocity(self, name: str) -> bool:
        is_held = name not in self.point_data and name in COMPONENTS
        return is_held and np.shape(self.point_data.get("velocity", ()))[1:2] > (COMPONENTS.index(name),)

    def _rows_as_given(self, name: str, array: NDArray[Any]) -> NDArray[Any]:
        """The shape is checked, since a transposed field looks plausible."""
        remedy = f"it needs {self.point_count} rows"
        if len(self.dims) == 3:
            arrangement = self.arrangement or Arrangement.plain(self.dims)
            nodes = arrangement.shape(self.dims)
            is_flat = array.shape[:1] == (self.point_count,)
            if is_flat and arrangement == Arrangement.plain(self.dims):
                return array
            if array.shape[: len(nodes)] == nodes:
                return arrangement.to_rows(array)
            if is_flat:
                return arrangement.to_rows(array.reshape(*nodes, *array.shape[1:]))
            if array.shape[:3] == self.dims[::-1] and not arrangement.descending:
                return array.reshape(self.point_count, *array.shape[3:])
            order = ", ".join("xyz"[axis] for axis in arrangement.directions)
            remedy += f", or the shape {nodes} in {order}; for a stack of frames use `Series.grid`"
        raise ValueError(f"array '{name}' has the shape {array.shape}: {remedy}")

    def _velocity(self, components: dict[str, NDArray[Any]]) -> NDArray[Any]:
        velocity = np.zeros((self.point_count, 3))
        for axis, name in enumerate(COMPONENTS):
            if name not in components and self.dims[axis] > 1:
                raise ValueError(f"the grid extends along {'xyz'[axis]}, so it needs '{name}' too")
            if name in components and components[name].size != self.point_count:
                raise ValueError(f"'{name}' must have one number a node: for a stack of frames use `Series.grid`")
            if name in components:
                velocity[:, axis] = np.ma.filled(components[name].astype(float), np.nan).ravel()
        velocity[np.isnan(velocity).any(axis=1)] = np.nan
        return velocity

    def _with(self, arrays: dict[str, ArrayLike]) -> Dataset:
        for name, values in arrays.items():
            self[name] = values
        return self
