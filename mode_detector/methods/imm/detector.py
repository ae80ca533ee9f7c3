"""Lays out the IMM's workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.workspace import Io
from mode_detector.methods.imm.kernel import kernel_for
from mode_detector.methods.imm.slots import Slot
from mode_detector.plant.parsing.matrices import Array


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    modes, outputs, n = np.shape(parameters["C"])
    given = {slot: np.array(parameters[slot.name], dtype=float) for slot in Slot if slot.name in parameters}
    known_start = parameters["initial_state"] is not None
    prior = np.array(parameters["prior"])
    arrays: dict[Any, Any] = {
        **dict.fromkeys(Slot, 0.0),
        **given,
        **_output_maps(given[Slot.C], given[Slot.D], given[Slot.output_offset], given[Slot.R]),
        **dict.fromkeys((Slot.x, Slot.x_predicted), np.zeros((modes, n))),
        **dict.fromkeys((Slot.P, Slot.P_predicted), np.zeros((modes, n, n))),
        **dict.fromkeys((Slot.reach, Slot.nis, Slot.log_det, Slot.log_likelihood), np.zeros(modes)),
        **dict.fromkeys((Slot.centred, Slot.z), np.zeros(outputs)),
        Slot.student_t: parameters["student_t"] or 0.0,
        Slot.H_partial: np.zeros((outputs, n)),
        Slot.L_partial: np.zeros((outputs, outputs)),
        Slot.recent: np.zeros((parameters["window"], 2)),
        Slot.separation: np.zeros((modes, modes)),
        Slot.input_means: np.zeros(len(frame.wiring.inputs) + 1),
        Slot.loudness: 1.0,
        Slot.trusted: frame.initial_mode,
        Slot.restart: not known_start,
        Io.probabilities: prior,
        Io.mode: frame.initial_mode if prior[frame.initial_mode] == prior.max() else prior.argmax(),
    }
    if known_start:
        arrays[Slot.x_predicted] = np.tile(parameters["initial_state"], (modes, 1))
        arrays[Slot.P_predicted] = np.tile(parameters["initial_covariance"], (modes, 1, 1))
    return Detector(
        frame, kernel_for(n), arrays, residuals=frame.wiring.output_names, tests=("sample", "window"), states=n
    )


def _output_maps(C: Array, D: Array, offset: Array, R: Array) -> dict[Slot, Any]:
    """Whiten each mode's outputs and rotate them so that only the first min(outputs, states) depend on the state."""
    roots = np.linalg.cholesky(R)
    whiteners = np.linalg.inv(roots)
    rotations, H = np.linalg.qr(whiteners @ C, mode="complete")
    rotations = np.swapaxes(rotations, 1, 2)
    return {
        Slot.T: rotations @ whiteners,
        Slot.H: H[:, : C.shape[2]],
        Slot.log_det_R: 2 * np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1),
        Slot.C_inverse: np.linalg.pinv(whiteners @ C, 1e-6) @ whiteners,
        Slot.feedthrough: D.any(),
        Slot.same_outputs: [
            j > 0 and all(np.array_equal(part[j], part[j - 1]) for part in (C, D, offset, R)) for j in range(len(C))
        ],
    }
