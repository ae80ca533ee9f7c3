"""The public Python names. Each is imported when first used, so that a robot needs none of the offline packages."""

import importlib
from typing import Any

_HOMES = {
    "Design": "pipeline.design_file",
    "Detector": "methods.detector",
    "Estimate": "methods.estimate",
    "InputError": "base.errors",
    "InputWarning": "base.errors",
    "NotApplicable": "base.errors",
    "Plant": "plant.plant_file",
    "Result": "methods.estimate",
    "load_design": "pipeline.design_file",
    "load_plant": "offline.designing",
    "load_series": "offline.series",
    "Simulation": "offline.simulation",
    "design": "offline.designing",
    "replay": "offline.replay",
    "simulate": "offline.simulation",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"mode_detector.{_HOMES[name]}"), name)
