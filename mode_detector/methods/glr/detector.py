"""Lays out the GLR test's workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from mode_detector.detection.decision.rules import Rules, decision_arrays
from mode_detector.detection.decision.slots import DECISIVE
from mode_detector.detection.design.uncertainty import stored_uncertainty
from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.workspace import Io
from mode_detector.detection.kalman_bank.layout import bank_arrays
from mode_detector.methods.glr.filter import SHARE_VARIANCE
from mode_detector.methods.glr.kernel import advance
from mode_detector.methods.glr.slots import Slot


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    models, n, _ = np.shape(parameters["Q"])
    p, window = len(parameters["sizes"]), parameters["window"]
    target = np.eye(len(frame.modes), p, -1) * (np.arange(p) < models - 1)
    for row, columns in enumerate(parameters["free"], models):
        target[row, columns] = np.nan
    mode = frame.initial_mode if frame.initial_mode < models else 0
    banked = models > 1 or not stored_uncertainty(parameters).exact
    prior = (np.arange(len(frame.modes)) < models) / models
    arrays: dict[Any, Any] = {
        **dict.fromkeys(Slot, 0.0),
        **{slot: parameters[slot.name] for slot in Slot if slot.name in parameters},
        **_scratch(frame, n, p, window),
        **_models(parameters, models, n),
        Slot.target: target,
        **(
            bank_arrays(frame, {**parameters, "prior": prior, "span": window // 2})
            if banked
            else decision_arrays(frame, Rules(prior=prior, window=window))
        ),
        Slot.banked: banked,
        Slot.named: mode,
        Slot.distance: 2 * DECISIVE * (prior == 0),
        Slot.since_jump: window,
        Slot.carrying: models > 1,
        Slot.restart: parameters["initial_state"] is None,
        Io.thresholds: [parameters["threshold"], 0, 0],
    }
    if parameters["initial_state"] is not None:
        is_share = np.arange(p) < models - 1
        arrays[Slot.x] = np.append(parameters["initial_state"], is_share / models)
        arrays[Slot.P] = block_diag(parameters["initial_covariance"], np.diag(SHARE_VARIANCE * is_share))
    return Detector(
        frame,
        compile_kernel(advance),
        arrays,
        residuals=frame.wiring.output_names,
        tests=("jump", "sample", "window"),
        states=n,
        magnitudes=parameters["sizes"],
    )


def _models(parameters: Mapping[str, Any], models: int, n: int) -> dict[Slot, Any]:
    dynamics, readout, R = (np.array(parameters[key]) for key in ("dynamics", "readout", "R"))
    dynamics[1:] -= dynamics[0]
    readout[1:] -= readout[0]
    observation = np.hstack([readout[0, :, :n], np.zeros((len(R[0]), models - 1)), parameters["F"]])
    whitener = np.linalg.inv(np.linalg.cholesky(R[0]))
    rotation, H = np.linalg.qr(whitener @ observation, mode="complete")
    return {
        Slot.dynamics: dynamics,
        Slot.readout: readout,
        Slot.transition: np.hstack([dynamics[0, :, :n], np.zeros((n, models - 1)), parameters["E"]]),
        Slot.observation: observation,
        Slot.fixed_outputs: not readout[1:].any() and (R[0] == R).all(),
        Slot.T: whitener.T @ rotation,
        Slot.H_fixed: H[: np.flatnonzero(H.any(axis=1)).max(initial=0) + 1],
        Slot.direct: readout[1:].any() or np.any(parameters["F"]),
    }


def _scratch(frame: Frame, n: int, p: int, M: int) -> dict[Slot, Any]:
    N, outputs = n + p, len(frame.wiring.outputs)
    shapes = [
        ((N,), (Slot.x, Slot.x_trial, Slot.x_inflated, Slot.step, Slot.column, Slot.trusted_bias)),
        ((N, N), (Slot.P, Slot.P_trial, Slot.P_inflated, Slot.P_updated)),
        ((outputs,), (Slot.z, Slot.e, Slot.s, Slot.held_y, Slot.kept_residuals)),
        ((outputs, N), (Slot.H, Slot.K)),
        ((outputs, outputs), (Slot.L,)),
        ((len(frame.wiring.inputs),), (Slot.held_u,)),
        ((N, p * M), (Slot.Psi,)),
        ((n, p * M), (Slot.Psi_next,)),
        ((n, N), (Slot.product,)),
        ((p * M,), (Slot.g,)),
        ((p, M), (Slot.d, Slot.solved)),
        ((p, p, M), (Slot.J, Slot.factor)),
        ((M,), (Slot.t, Slot.age, Slot.nis, Slot.degrees)),
        ((p, p), (Slot.square, Slot.root)),
        ((p,), (Slot.gap,)),
    ]
    return {slot: np.zeros(shape) for shape, slots in shapes for slot in slots}
