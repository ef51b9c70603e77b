"""A million vectors to a grid, beside ParaView's own point interpolator."""

import numpy as np
from vtkmodules.vtkFiltersPoints import vtkGaussianKernel, vtkPointInterpolator

import barotrace
from jobs import vectors
from support import Row, against, best_time

NODES = 96


def binned(cloud: barotrace.Dataset, nodes: int) -> barotrace.Dataset:
    spacing = 1 / (nodes - 1)
    return barotrace.grid(cloud, method="agw", spacing=spacing, radius=2 * spacing, bounds=[0, 1] * 3)


def peer_time(cloud: barotrace.Dataset) -> float:
    kernel, peer = vtkGaussianKernel(), vtkPointInterpolator()
    kernel.SetRadius(2 / (NODES - 1))
    peer.SetKernel(kernel)
    peer.SetInputData(barotrace.Dataset.grid(*[np.linspace(0, 1, NODES)] * 3).to_vtk())
    peer.SetSourceData(cloud.to_vtk())
    seconds = best_time(lambda: (peer.Modified(), peer.Update()), 2)
    ours, theirs = binned(cloud, NODES)["velocity"], barotrace.Dataset.from_vtk(peer.GetOutput())["velocity"]
    assert np.isfinite(ours).mean() > 0.5
    np.testing.assert_allclose(ours[np.isfinite(ours)], theirs[np.isfinite(ours)], atol=1e-5)
    return seconds


def measure() -> list[Row]:
    million, tenth, few = vectors(1_000_000), vectors(100_000), vectors(10_000)
    ours, smaller = best_time(lambda: binned(million, NODES)), best_time(lambda: binned(tenth, 45))
    regression = best_time(lambda: barotrace.grid(few, spacing=1 / 64, bounds=[0, 1] * 3), 1)
    job = f"a million vectors to {NODES}³ nodes, agw"
    return [
        Row(job, "speed over vtkPointInterpolator", against(ours, peer_time(million))),
        Row(job, "time over that of a tenth the size", f"{ours / smaller:.1f}x"),
        Row("10,000 vectors to 65³ nodes, polynomial", "time, with cross-validation", f"{regression:.2f} s"),
    ]
