"""Lays out the parity test's workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.methods.compiling import compile_kernel
from mode_detector.methods.detector import Detector
from mode_detector.methods.interface import Frame
from mode_detector.methods.parity.kernel import Slot, advance
from mode_detector.methods.workspace import Io


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    degrees = [len(bias) for bias in parameters["biases"]]
    modes, most = len(degrees), max(degrees)
    shape = np.shape(parameters["taps"][0])[1:]
    taps, biases = np.zeros((np.prod(shape), modes, most)), np.zeros((modes, most))
    for j, count in enumerate(degrees):
        taps[:, j, :count] = np.reshape(parameters["taps"][j], (count, -1)).T
        biases[j, :count] = parameters["biases"][j]
    limits = np.array([0.0, *parameters["limits"]])
    arrays: dict[Any, Any] = {
        Slot.taps: taps.reshape(len(taps), -1),
        Slot.biases: biases.ravel(),
        Slot.degrees: degrees,
        Slot.limits: limits,
        Slot.window: np.zeros(shape),
        Slot.missing: np.zeros(shape),
        Slot.r: np.zeros(modes * most),
        Slot.basis: np.zeros((most + 1, most)),
        Slot.aside: np.zeros((2, len(frame.wiring.outputs))),
        Slot.suspect: False,
        Io.thresholds: limits[degrees],
    }
    return Detector(frame, compile_kernel(advance), arrays, residuals=frame.modes, tests=frame.modes)
