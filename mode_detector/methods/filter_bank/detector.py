"""Lays out the filter bank's workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.detection.decision.rules import Rules, decision_arrays
from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.methods.filter_bank.kernel import Slot, advance


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    filters, samples, signals = np.shape(parameters["taps"])
    arrays = {
        **{slot: parameters.get(slot.name, 0.0) for slot in Slot},
        Slot.taps: np.reshape(parameters["taps"], (filters, -1)).T,
        Slot.window: np.zeros((samples, signals)),
        Slot.missing: np.ones((samples, signals)),
        Slot.numerators: np.zeros(filters),
        Slot.r: np.zeros((filters, samples)),
        Slot.streaks: np.zeros(len(frame.modes)),
        **decision_arrays(frame, Rules()),
    }
    modes, follows = frame.modes, filters > len(frame.modes)
    return Detector(frame, compile_kernel(advance), arrays, residuals=modes, tests=modes, follows_controller=follows)
