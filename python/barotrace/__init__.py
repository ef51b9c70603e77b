"""Pressure and forces from particle tracks and PIV, on NumPy arrays and VTK datasets.

    grid = barotrace.grid("tracks.csv", time=0.0)
    barotrace.write(barotrace.pressure(grid, density=998), "pressure.vti")

There is one function for each filter, named as its command, with its flags as keywords.
"""

from ._abi import BarotraceError, BarotraceWarning
from ._abi import version as _version
from ._api import Input, Option, prepare, read, read_series, write, write_collection
from ._contents import Cells
from ._dataset import Dataset
from ._filters import *  # noqa: F403
from ._help import filter_index as _filter_index
from ._series import Series

__doc__ = f"{__doc__}\n{_filter_index()}"
__version__ = _version()
__all__ = [
    "BarotraceError",
    "BarotraceWarning",
    "Cells",
    "Dataset",
    "Input",
    "Option",
    "Series",
    "prepare",
    "read",
    "read_series",
    "write",
    "write_collection",
]
