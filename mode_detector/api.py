"""The public Python names. Everything else in the package is internal, except `methods.plugin`.

Each name is imported when first used, so that a robot needs none of the offline packages.
"""

# ruff: noqa: PLC0414 - "as" is how type checkers are told that a name is exported

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mode_detector.base.errors import InputError as InputError
    from mode_detector.base.errors import InputWarning as InputWarning
    from mode_detector.base.errors import NotApplicable as NotApplicable
    from mode_detector.detection.detector import Detector as Detector
    from mode_detector.detection.estimate import Estimate as Estimate
    from mode_detector.detection.estimate import Result as Result
    from mode_detector.detection.method import Series as Series
    from mode_detector.offline.comparing import Comparison as Comparison
    from mode_detector.offline.comparing import compare as compare
    from mode_detector.offline.design.assemble import design as design
    from mode_detector.offline.design.detector import load_plant as load_plant
    from mode_detector.offline.discovery import Discovery as Discovery
    from mode_detector.offline.discovery import discover as discover
    from mode_detector.offline.identification import Identification as Identification
    from mode_detector.offline.identification import identify as identify
    from mode_detector.offline.replaying.replay import Replay as Replay
    from mode_detector.offline.replaying.replay import replay as replay
    from mode_detector.offline.replaying.scoring import Scores as Scores
    from mode_detector.offline.series import load_series as load_series
    from mode_detector.offline.simulation.simulator import Simulation as Simulation
    from mode_detector.offline.simulation.simulator import simulate as simulate
    from mode_detector.pipeline.design_file import Design as Design
    from mode_detector.pipeline.design_file import load_design as load_design
    from mode_detector.plant.plant_file import Plant as Plant
    from mode_detector.recordings.options import ReadOptions as ReadOptions

_HOMES = {
    "Comparison": "offline.comparing",
    "Design": "pipeline.design_file",
    "Detector": "detection.detector",
    "Discovery": "offline.discovery",
    "Estimate": "detection.estimate",
    "Identification": "offline.identification",
    "InputError": "base.errors",
    "InputWarning": "base.errors",
    "NotApplicable": "base.errors",
    "Plant": "plant.plant_file",
    "ReadOptions": "recordings.options",
    "Replay": "offline.replaying.replay",
    "Result": "detection.estimate",
    "Scores": "offline.replaying.scoring",
    "Series": "detection.method",
    "Simulation": "offline.simulation.simulator",
    "compare": "offline.comparing",
    "design": "offline.design.assemble",
    "discover": "offline.discovery",
    "identify": "offline.identification",
    "load_design": "pipeline.design_file",
    "load_plant": "offline.design.detector",
    "load_series": "offline.series",
    "replay": "offline.replaying.replay",
    "simulate": "offline.simulation.simulator",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"mode_detector.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
