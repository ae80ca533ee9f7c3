"""The public names for adding a method from another package. docs/architecture.md shows how they fit together.

Importing this module imports numba.
"""

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.requirements import require_common_state, require_linear, require_models
from mode_detector.detection.detector import Detector, PythonDetector
from mode_detector.detection.estimate import AMBIGUOUS, FAULT, OK, SWITCH, UNKNOWN, WARMING_UP
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel, jitted
from mode_detector.detection.jit.workspace import Io, Slots, Workspace, cube, get, matrix, put, vector
from mode_detector.detection.method import Designed, Method, Series
from mode_detector.plant.parsing import schema

__all__ = [
    "AMBIGUOUS",
    "FAULT",
    "OK",
    "SWITCH",
    "UNKNOWN",
    "WARMING_UP",
    "Designed",
    "Detector",
    "Frame",
    "Io",
    "Method",
    "NotApplicable",
    "PythonDetector",
    "Series",
    "Slots",
    "Workspace",
    "compile_kernel",
    "cube",
    "get",
    "jitted",
    "matrix",
    "put",
    "require_common_state",
    "require_linear",
    "require_models",
    "schema",
    "vector",
]
