"""Makes the PIV tutorial's export: the square's mean flow as a 20 mm body in water, laid out as DaVis writes a CSV."""

from pathlib import Path

import numpy as np

import barotrace

FOLDER = Path(__file__).resolve().parents[1] / "data" / "square-piv"
SIDE_IN_MM = 20
SPEED = 0.005
COLUMNS = ["x [mm]", "y [mm]", "Velocity u [m/s]", "Velocity v [m/s]"]
COLUMNS += [f"Reynolds stress R{pair} [(m/s)^2]" for pair in ("xx", "xy", "yy")]

mean = barotrace.read(FOLDER / "mean.vti", crop=(-2.01, 2.51, -1.76, 1.76))
parts = (
    SIDE_IN_MM * mean.points[:, :2],
    SPEED * mean["velocity"][:, :2],
    SPEED**2 * mean["reynolds_stress"][:, [0, 3, 1]],
)
# The top row comes first, and a masked vector is written as zeros.
rows = np.nan_to_num(np.hstack(parts)).reshape(*mean.dims[1::-1], -1)[::-1].reshape(mean.point_count, -1)
rows[:, :2] = rows[:, :2].round(6) + 0.0
np.savetxt(FOLDER / "export.csv", rows, "%.4g", ";", header=";".join(COLUMNS), comments="")
