"""Lays out the bank's arrays, and those of the decision layer that weighs its evidence."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.detection.chi_square import no_samples
from mode_detector.detection.decision.rules import DISTRUST, Rules, decision_arrays, rare_changes
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.design.kalman import innovation_variances, modes_of
from mode_detector.detection.design.standstill import standstill_parameters
from mode_detector.detection.design.uncertainty import can_be_early, stored_uncertainty
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.lanes import LANES, side_by_side
from mode_detector.detection.kalman_bank.covariance import BATCH
from mode_detector.detection.kalman_bank.defaults import MIN_SEPARATION
from mode_detector.detection.kalman_bank.kernel import kernel_for
from mode_detector.detection.kalman_bank.model_errors import INPUT_ERRORS, INPUT_MARGINS, MARGIN, VARIANCE
from mode_detector.detection.kalman_bank.slots import Bank
from mode_detector.plant.parsing.matrices import Array


def bank_arrays(frame: Frame, parameters: Mapping[str, Any]) -> dict[Any, Any]:
    """Return the slots that a kernel needs to call `run_bank` and then `decide`.

    `parameters` holds `affine_models`, `diffuse_start`, `read_start`, `window` and `limits`, and may hold
    `uncertainty_parameters` and the options of `imm`. For exact models it may give the rules' `span`.
    The design's modes start with the modelled ones.
    """
    modes, uncertainty = modes_of(parameters), stored_uncertainty(parameters)
    count, n, (outputs, inputs) = len(modes), modes[0].states, modes[0].D.shape
    N = n if uncertainty.exact else 2 * n + INPUT_ERRORS * inputs + outputs
    R, readout = np.array(parameters["R"], float), np.array(parameters["readout"], float)
    offsets = uncertainty.sensor_offset * np.sqrt(R.min(axis=0) * np.eye(outputs))
    effects = np.array([mode.C if uncertainty.exact else np.hstack([mode.C, mode.D, offsets]) for mode in modes])
    x, P = np.zeros((count, N)), np.tile(VARIANCE * np.eye(N), (count, 1, 1))
    if parameters["initial_state"] is not None:
        x[:, :n], P[:, :n, :n] = parameters["initial_state"], parameters["initial_covariance"]
    standstill = dict(standstill_parameters(modes, parameters.get("input_size", np.ones(inputs))))
    usual, faults = (-MARGIN, MARGIN), len(frame.modes) - count
    standstill["noisiness"] = np.pad(standstill["noisiness"], (0, faults), "edge")
    standstill["same_response"] = np.pad(standstill["same_response"], (0, faults))
    feedthrough = readout[:, :, n:-1].any()
    rules = Rules(
        transition=parameters.get("transition", rare_changes(len(frame.modes))),
        prior=parameters.get("prior"),
        temper=parameters.get("temper", 1.0),
        allowance=parameters.get("min_separation", MIN_SEPARATION),
        window=parameters["window"],
        span=parameters.get("span", 0) if uncertainty.exact else parameters["window"],  # in which the errors settle
        distrust=DISTRUST * parameters["window"],
        guarded=parameters.get("safeguards", True),
        standstill=standstill,
    )
    return {
        **decision_arrays(frame, rules),
        Decision.noise_level: np.full(outputs, uncertainty.noise**2),
        **{slot: parameters.get(slot.name, 0.0) for slot in Bank},
        Bank.student_t: parameters.get("student_t") or 0.0,
        **_output_maps(effects, R, n, rotate=uncertainty.exact),
        **{slot: side_by_side(parameters[slot.name]) for slot in (Bank.dynamics, Bank.readout, Bank.Q)},
        **dict.fromkeys((Bank.x, Bank.x_predicted), side_by_side(x)),
        **dict.fromkeys((Bank.P, Bank.P_predicted), side_by_side(P)),
        **dict.fromkeys((Bank.squares, Bank.spreads, Bank.scales), side_by_side(np.ones((count, outputs)))),
        **dict.fromkeys((Bank.F, Bank.FP), np.zeros((n, N, LANES))),
        Bank.h: np.zeros((N, LANES)),
        Bank.following: np.zeros((n, LANES)),
        **dict.fromkeys((Bank.centred, Bank.z), np.zeros((outputs, LANES))),
        Bank.weights: side_by_side(np.zeros((count, count))),
        Bank.apart: np.zeros((count, N, LANES)),
        Bank.corner: np.zeros((n, n, LANES)),
        Bank.columns: np.zeros(N),
        Bank.roots: np.zeros((BATCH, N, LANES)),
        Bank.address: kernel_for(n, N).address,
        Bank.bounds: dataclasses.astuple(uncertainty),
        Bank.steady_variances: [np.zeros(outputs) if uncertainty.exact else innovation_variances(m) for m in modes],
        Bank.feedthrough: feedthrough,
        Bank.foreseen: can_be_early(frame.wiring) | feedthrough,
        Bank.margins: np.transpose([*[usual] * 2 * n, *np.repeat(INPUT_MARGINS, inputs, axis=0), *[usual] * outputs]),
        Bank.nis: side_by_side(np.zeros(count)).ravel(),
        Bank.lagged: np.zeros(inputs),
        Bank.regressors: np.zeros((INPUT_ERRORS, inputs)),
        Bank.tests: np.zeros((2, 2)),
        Bank.recent: no_samples(parameters["window"]),
        Bank.restart: parameters["initial_state"] is None,
        Bank.L: np.zeros((outputs, outputs)),
        Bank.H_partial: np.zeros((*effects.shape[1:], LANES)),
    }


def _output_maps(effects: Array, R: Array, n: int, rotate: bool) -> dict[Bank, Any]:
    """Whiten each mode's outputs. With `rotate`, only the first min(outputs, states) then depend on the state."""
    roots = np.linalg.cholesky(R)
    T = np.linalg.inv(roots)
    H = T @ effects
    inverse = np.linalg.pinv(H[:, :, :n], 1e-6) @ T
    if rotate:
        rotations, triangles = zip(*(np.linalg.qr(each, mode="complete") for each in H), strict=True)
        T, H = np.swapaxes(rotations, 1, 2) @ T, np.array(triangles)[:, :n]
    variances = np.diagonal(roots, axis1=1, axis2=2) ** 2
    in_lanes = {Bank.T: side_by_side(T), Bank.H: side_by_side(H), Bank.variances: side_by_side(variances)}
    return {Bank.effects: effects, Bank.C_inverse: inverse, **in_lanes}
