"""Lays out the IMM's workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.kalman_bank.layout import bank_arrays
from mode_detector.methods.imm.kernel import advance


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    models = {
        name: np.dstack([np.array(parameters[key], float) for key in keys])
        for name, keys in (("dynamics", ("A", "B", "state_offset")), ("readout", ("C", "D", "output_offset")))
    }
    return Detector(
        frame,
        compile_kernel(advance),
        bank_arrays(frame, {**parameters, **models}),
        residuals=frame.wiring.output_names,
        tests=("sample", "window"),
        states=len(parameters["A"][0]),
    )
