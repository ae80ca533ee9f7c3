"""Lays out the UKF's workspace, and compiles the functions of nonlinear modes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from mode_detector.detection.chi_square import no_samples
from mode_detector.detection.decision.rules import rare_changes
from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.kalman_bank.layout import bank_arrays
from mode_detector.methods.ukf.filter import START_VARIANCE
from mode_detector.methods.ukf.functions import compile_code, try_code
from mode_detector.methods.ukf.kernel import advance
from mode_detector.methods.ukf.slots import Slot
from mode_detector.plant.user_functions import Code

CHANGE_PER_DRIFT = 0.1  # the chance per sample of a change, so that the mode follows as promptly as the weights


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    modes, n, _ = np.shape(parameters["Q"])
    N, outputs, readout = n + modes - 1, len(frame.wiring.outputs), np.array(parameters["readout"])
    functions = _functions(frame, parameters, n)
    counts = [len(arguments) for arguments in parameters["arguments"]]
    Z = (modes * np.eye(modes - 1) - 1) / max(modes - 1, 1)
    transition = rare_changes(modes, CHANGE_PER_DRIFT * parameters["drift"])
    arrays = {
        **dict.fromkeys(Slot, 0.0),
        **{slot: parameters[slot.name] for slot in Slot if slot.name in parameters},
        **dict.fromkeys((Slot.x, Slot.x_predicted, Slot.step, Slot.point, Slot.h, Slot.K), np.zeros(N)),
        **dict.fromkeys((Slot.P, Slot.P_predicted, Slot.P_updated, Slot.root), np.zeros((N, N))),
        **dict.fromkeys((Slot.given_x, Slot.returned), np.zeros(n)),
        **dict.fromkeys((Slot.weights, Slot.blend), np.zeros(modes)),
        **bank_arrays(frame, {**parameters, "transition": transition, "span": parameters["window"] // 2}),
        **dict.fromkeys((Slot.S, Slot.L), np.zeros((outputs, outputs))),
        Slot.given_u: np.zeros(len(frame.wiring.inputs)),
        Slot.given_parameters: np.zeros(max(counts)),
        Slot.address: [function.address if function else 0 for function in functions],
        Slot.parameters: [row + [0.0] * (max(counts) - len(row)) for row in parameters["arguments"]],
        Slot.parameter_count: counts,
        Slot.same_readout: (readout[:, :, :n] == readout[0, :, :n]).all(),
        Slot.Z: Z,
        Slot.images: np.zeros((2 * N + 1, N)),
        Slot.H: np.zeros((outputs, N)),
        Slot.z: np.zeros(outputs),
        Slot.curvature: np.zeros((N + 1, outputs)),
        Slot.recent: no_samples(parameters["window"]),
        Slot.restart: parameters["initial_state"] is None,
    }
    if parameters["initial_state"] is not None:
        arrays[Slot.x_predicted] = np.append(parameters["initial_state"], [1 / modes] * (modes - 1))
        arrays[Slot.P_predicted] = block_diag(parameters["initial_covariance"], START_VARIANCE * Z)
    return Detector(
        frame,
        compile_kernel(advance),
        arrays,
        residuals=frame.wiring.output_names,
        tests=("sample", "window"),
        states=n,
        keep_alive=functions,
    )


def _functions(frame: Frame, parameters: Mapping[str, Any], n: int) -> list[Any]:
    """Return each mode's compiled function, or None for a linear mode."""
    x, u = np.array(parameters["initial_state"] or [0.0] * n), np.zeros(len(frame.wiring.inputs))
    functions: list[Any] = [None] * len(frame.modes)
    for mode, index in enumerate(parameters["code_of_mode"]):
        if index is not None:
            code = Code(**parameters["code"][index])
            functions[mode] = compile_code(code, allow_code=frame.allow_code)
            try_code(code, functions[mode], x, u, np.array(parameters["arguments"][mode]))
    return functions
