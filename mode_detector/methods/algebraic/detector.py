"""Lays out the algebraic indicator's workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.detection.decision.rules import Rules, decision_arrays
from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.methods.algebraic.kernel import Slot, advance


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    _, outputs, samples, signals = np.shape(parameters["taps"])
    arrays = {
        **{slot: parameters.get(slot.name, 0.0) for slot in Slot},
        **decision_arrays(frame, Rules(standstill=parameters.get("standstill"))),
        Slot.indicator: 0.5,
        Slot.history: np.full((samples, signals), np.nan),
        Slot.errors: np.zeros((parameters["window"], 2, outputs)),
        Slot.counted: np.zeros(parameters["window"]),
    }
    residuals = [f"{mode}_{output}" for mode in frame.modes for output in frame.wiring.output_names]
    return Detector(frame, compile_kernel(advance), arrays, residuals=residuals, tests=("sample", "window"))
