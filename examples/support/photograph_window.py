"""Takes docs/images/paraview.png. Run it under xvfb-run, on a large screen; it has ParaView run it again."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PATIENCE = 300


def build_pipeline(root: Path) -> None:
    from paraview import simple
    from paraview.modules.vtkRemotingViews import vtkSMParaViewPipelineControllerWithRendering as Controller

    export = simple.BarotraceReader(FileNames=[str(root / "examples/data/square-piv/export.csv")])
    square = {"WallShape": "rectangle:-0.01,0.01,-0.01,0.01", "WallTurn": -10}
    stream = {"BernoulliRegion": [-0.038, -0.03, -0.03, 0.03], "ReferenceSpeed": 0.005, "ReferenceLength": 0.02}
    field = simple.PressurePoisson(Input=export, Density=1000, Viscosity=1e-3, **square)
    loads = simple.SurfaceLoads(Input=field, **stream)
    view = simple.GetActiveView()
    layout = simple.GetLayout(view)
    simple.Show(field, view).SetScalarBarVisibility(view, True)
    view.ResetCamera(True)
    for port in (0, 1):
        chart = Controller().ShowInPreferredView(loads.SMProxy, port, view.SMProxy)
        Controller().AssignViewToLayout(chart, layout.SMProxy, 0)
    simple.RenderAllViews()
    Path("ready").touch()


def photograph(root: Path) -> None:
    from PIL import ImageGrab

    environment = dict(os.environ, BAROTRACE_ROOT=str(root), PV_PLUGIN_PATH=str(root / "build/plugin/lib/barotrace"))
    command = "paraview", "--disable-registry", f"--script={Path(__file__).resolve()}"
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, cwd=folder, env=environment) as window:
        try:
            deadline = time.monotonic() + PATIENCE
            while not Path(folder, "ready").exists():
                if time.monotonic() > deadline or window.poll() is not None:
                    sys.exit("ParaView did not build the pipeline")
                time.sleep(1)
            time.sleep(10)  # The window draws itself once the script has ended.
            screen = ImageGrab.grab(xdisplay=os.environ["DISPLAY"])
            screen.crop(screen.getbbox()).save(root / "docs/images/paraview.png", optimize=True)
        finally:
            window.kill()


if "BAROTRACE_ROOT" in os.environ:
    build_pipeline(Path(os.environ["BAROTRACE_ROOT"]))
else:
    photograph(Path(__file__).resolve().parents[2])
