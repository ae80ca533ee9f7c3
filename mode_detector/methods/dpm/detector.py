"""Lays out the data projection method's workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.detection.decision.rules import Rules, decision_arrays
from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.workspace import Io
from mode_detector.methods.dpm.factors import TINY
from mode_detector.methods.dpm.kernel import advance
from mode_detector.methods.dpm.slots import Slot
from mode_detector.plant.parsing.matrices import Array


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    entries, outputs, signals = np.array(parameters["entries"]), len(frame.wiring.outputs), len(frame.wiring.signals)
    records, noises = parameters["records"], np.array(parameters["noises"])
    fits, width = 1 + len(records), len(entries)
    prior = np.array([np.zeros((width - outputs, width)), *(_factor(np.array(record)) for record in records)])
    lengths = [parameters["window"], *[parameters["recognition_window"]] * len(records)]
    history = np.full((entries[:, 0].max() + 1, signals + 1), np.nan)
    history[:, -1] = 1
    arrays: dict[Any, Any] = {
        **{slot: parameters.get(slot.name, 0.0) for slot in Slot},
        **dict.fromkeys((Slot.row, Slot.rest), np.zeros(width)),
        **dict.fromkeys((Slot.counts, Slot.sums), np.zeros((fits, 2))),
        Slot.history: history,
        Slot.ring: np.zeros((max(lengths), width)),
        **dict.fromkeys((Slot.spare, Slot.quiet), np.zeros(outputs)),
        Slot.length: lengths,
        Slot.prior: prior,
        Slot.factors: np.stack([prior, prior], axis=1),
        Slot.live: np.zeros(fits),
        Slot.energy: np.zeros(signals + 1),
        Slot.scales: np.zeros((2, signals + 1)),
        Slot.noise: [_factor(np.linalg.cholesky(noise).T) for noise in noises] or [TINY * np.eye(outputs)],
        **decision_arrays(frame, Rules()),
        Slot.learning: not len(noises),
        Slot.log_det: [np.linalg.slogdet(noise)[1] for noise in noises],
        Io.thresholds: [parameters["threshold"], parameters["sample_limit"], *[0.0] * len(records)],
    }
    tests = ("switch", "sample", *frame.modes[: len(records)])
    return Detector(frame, compile_kernel(advance), arrays, residuals=frame.wiring.output_names, tests=tests)


def _factor(triangle: Array) -> Array:
    """Return an upper triangular factor in the kernel's form."""
    diagonal = np.diagonal(triangle)
    factor: Array = triangle / diagonal[:, None]
    np.fill_diagonal(factor, diagonal**2)
    return factor
