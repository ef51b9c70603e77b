"""The ParaView plugin that needs no compiler. Load this file with Tools > Manage Plugins."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from pathlib import Path

if "barotrace" not in sys.modules:
    # Only this package is taken from its folder: the NumPy or VTK beside it would not suit ParaView's Python.
    _spec = importlib.util.spec_from_file_location("barotrace", Path(__file__).with_name("__init__.py"))
    assert _spec and _spec.loader
    sys.modules["barotrace"] = importlib.util.module_from_spec(_spec)
    try:
        _spec.loader.exec_module(sys.modules["barotrace"])
    except ImportError:
        del sys.modules["barotrace"]
        raise

paraview_plugin_version = importlib.import_module("barotrace").__version__
globals().update(importlib.import_module("barotrace._algorithm").registered_classes(__name__))
importlib.import_module("barotrace._client").watch()
