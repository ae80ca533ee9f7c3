"""Lays out the workspace of model invalidation."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.detection.decision.rules import Rules, decision_arrays
from mode_detector.detection.detector import Detector, PythonDetector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.workspace import Io
from mode_detector.methods.invalidation.kernel import Slot, advance
from mode_detector.methods.invalidation.program import Program


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    programs = [
        Program(**keys | {key: np.array(keys[key]) for key in ("taps", "bias", "state", "noise")})
        for keys in parameters["programs"]
    ]
    arrays: dict[Any, Any] = {
        **dict.fromkeys((Slot.window, Slot.missing), np.zeros((parameters["window"], len(frame.wiring.signals)))),
        Slot.aside: np.zeros((2, len(frame.wiring.outputs))),
        Slot.suspect: False,
        **decision_arrays(frame, Rules(span=parameters["window"], standstill=parameters.get("standstill"))),
        Io.thresholds: np.ones(len(programs)),
    }
    return PythonDetector(frame, functools.partial(advance, programs), arrays, residuals=frame.modes, tests=frame.modes)
