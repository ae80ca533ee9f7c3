"""Lays out the parity test's workspace."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.workspace import Io
from mode_detector.methods.parity.kernel import Slot, advance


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
        Slot.sure: [frame.initial_mode, 0],
        Io.thresholds: limits[degrees],
        **_filter_arrays(parameters["filters"], shape[0], len(frame.wiring.outputs), shape[1]),
    }
    return Detector(frame, compile_kernel(advance), arrays, residuals=frame.modes, tests=frame.modes)


def _filter_arrays(filters: Sequence[Mapping[str, Any]], window: int, outputs: int, signals: int) -> dict[Slot, Any]:
    """Pad each mode's filter with zeros to the most states."""
    modes, states = len(filters), max((len(each["step"]) - outputs for each in filters), default=0)
    steps = np.zeros((modes, 1 + signals + states, outputs + states))
    spans = np.zeros((modes, states, window * outputs))
    for j, each in enumerate(filters):
        step, span = np.transpose(each["step"]), np.reshape(each["span"], (-1, window * outputs))
        steps[j, : len(step), : step.shape[1]] = step
        spans[j, : len(span)] = span
    return {
        Slot.steps: steps,
        Slot.spans: spans,
        Slot.x: np.zeros((modes, states)),
        Slot.innovations: np.zeros((modes, window * outputs)),
        Slot.stepped: np.zeros(outputs + states),
        Slot.rest: np.zeros(window * outputs),
        Slot.peaks: np.zeros(signals),
        Slot.filtering: False,
    }
