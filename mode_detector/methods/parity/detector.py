"""Lays out the parity test's workspace."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.detection.decision.rules import DISTRUST, Rules, decision_arrays
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.design.uncertainty import stored_uncertainty
from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.workspace import Io
from mode_detector.methods.parity.kernel import advance
from mode_detector.methods.parity.slots import Slot
from mode_detector.plant.parsing.matrices import Array


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    degrees = [len(bias) for bias in parameters["biases"]]
    modes, most = len(degrees), max(degrees)
    shape = np.shape(parameters["taps"][0])[1:]
    taps, biases = _side_by_side(parameters["taps"], parameters["biases"])
    limits = np.array([0.0, *parameters["limits"]])
    distrust = 0 if stored_uncertainty(parameters).exact else DISTRUST * shape[0]
    rules = Rules(span=shape[0], distrust=distrust, standstill=parameters.get("standstill"))
    arrays: dict[Any, Any] = {
        **decision_arrays(frame, rules),
        **_uncertainty_arrays(parameters, taps, shape[0], len(frame.wiring.outputs)),
        Slot.taps: taps,
        Slot.biases: biases,
        Slot.degrees: degrees,
        Slot.limits: limits,
        Slot.window: np.zeros(shape),
        Slot.missing: np.zeros(shape),
        Slot.r: np.zeros(modes * most),
        Slot.basis: np.zeros((most + 1, most)),
        Slot.aside: np.zeros((2, len(frame.wiring.outputs))),
        Slot.suspect: False,
        Io.thresholds: limits[degrees],
        **_filter_arrays(parameters["filters"], shape[0], len(frame.wiring.outputs), shape[1]),
    }
    return Detector(frame, compile_kernel(advance), arrays, residuals=frame.modes, tests=frame.modes)


def _side_by_side(taps: Sequence[Any], biases: Sequence[Any]) -> tuple[Array, Array]:
    """Return all modes' maps as one, with a row for each value in the window."""
    most = max(map(len, biases))
    rows = [np.pad(np.reshape(each, (len(each), -1)), ((0, most - len(each)), (0, 0))) for each in taps]
    return np.vstack(rows).T, np.concatenate([np.pad(each, (0, most - len(each))) for each in biases])


def _padded(matrices: Sequence[Any]) -> Array:
    """Return one matrix for each mode, padded with zeros to the largest."""
    stack = np.zeros((len(matrices), *np.max([(0, 0), *map(np.shape, matrices)], axis=0)))
    for padded, each in zip(stack, matrices, strict=True):
        padded[: len(each), : len(each[0])] = each
    return stack


def _input_taps(taps: Array, modes: int, window: int, outputs: int) -> Array:
    """Return each input's taps, for a residual of the same length but with at most `window` entries for each mode."""
    by_input = taps.reshape(window, len(taps) // window, modes, -1)[:, outputs:]
    roots = np.linalg.qr(by_input.transpose(1, 2, 3, 0))[1]
    return roots.transpose(0, 3, 1, 2).reshape(len(roots), window, modes * roots.shape[2])


def _uncertainty_arrays(parameters: Mapping[str, Any], taps: Array, window: int, outputs: int) -> dict[Any, Any]:
    uncertainty, speed, modes = stored_uncertainty(parameters), parameters.get("speed", []), len(parameters["taps"])
    input_taps, speed_roots = _input_taps(taps, modes, window, outputs), _padded([each["root"] for each in speed])
    return {
        Decision.noise_level: np.full(outputs, uncertainty.noise**2),
        Slot.uncertain: not uncertainty.exact,
        Slot.gain: uncertainty.gain,
        Slot.delay_samples: uncertainty.delay_samples,
        Slot.load: uncertainty.load,
        Slot.most_noise: uncertainty.noise**2,
        Slot.input_taps: input_taps,
        Slot.state_taps: _padded([each["state"] for each in speed]),
        Slot.speed_roots: uncertainty.time_constants * speed_roots,
        Slot.offset_margins: (uncertainty.sensor_offset * np.array(parameters.get("offset_effects", 0.0))) ** 2,
        Slot.margins: np.zeros(modes),
        Slot.departed: np.zeros(len(taps) // window),
        Slot.effects: np.zeros((5, input_taps.shape[2])),
        Slot.course: np.zeros(speed_roots.shape[2]),
    }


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
