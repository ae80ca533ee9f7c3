"""Offline maths of the parity test: the map from a window to each mode's whitened residual."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtri

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.excitation import Acceptance, choose_window
from mode_detector.detection.design.least_fault import least_fault
from mode_detector.detection.design.loops import Loop, left_null_space, make_loop, window_taps
from mode_detector.detection.design.requirements import require_linear
from mode_detector.detection.design.standstill import standstill_parameters
from mode_detector.detection.design.uncertainty import allowed_uncertainty, input_sizes, uncertainty_parameters
from mode_detector.detection.method import Designed, Series
from mode_detector.methods.parity import METHOD
from mode_detector.methods.parity.filters import design_filters
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

TRIALS = 200
LONGEST = 24  # of the windows chosen unasked: the work per sample grows with the square
ROOM = 2.0  # times the noise's margin, by which a window must reject a mode to leave room for the errors' margins
MOST_TAPS = 4_000_000


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return each mode's taps, its filter where that is cheaper, and the thresholds."""
    require_linear(plant)
    uncertainty = allowed_uncertainty(plant, METHOD)

    def limit(degrees: Any) -> Any:
        return options["tolerance"] * chdtri(degrees, options["false_alarm"])

    def acceptance(window: int, room: float = 1.0) -> Acceptance:
        maps = [_residual_map(mode, window) for mode in plant.modes]
        return lambda windows: np.column_stack(
            [
                np.sum((np.tensordot(windows, taps, ((1, 2), (1, 2))) + bias) ** 2, axis=1) <= room * limit(len(bias))
                for taps, bias in maps
            ]
        )

    if options["window"]:
        _check_size(plant, options["window"])
    window = options["window"]
    if not (window or uncertainty.exact):
        roomy = functools.partial(acceptance, room=(ROOM * uncertainty.noise) ** 2)
        window, found = choose_window(plant, None, roomy, TRIALS, LONGEST)
        window = max(window, LONGEST) if found["warnings"] and _is_small(plant, LONGEST) else window
    window, findings = choose_window(plant, window, acceptance, TRIALS, LONGEST)
    _check_size(plant, window)
    taps, biases = zip(*(_residual_map(mode, window) for mode in plant.modes), strict=True)
    degrees = [len(bias) for bias in biases]
    findings["predictions"]["degrees_of_freedom"] = dict(zip(plant.mode_names, degrees, strict=True))
    energies = np.sum(taps[0][:, :, len(plant.outputs) :].sum(axis=1) ** 2, axis=0)
    least, notes = least_fault(plant, METHOD, energies, limit(degrees[0]) - degrees[0], window)
    findings["predictions"] |= least
    findings["notes"] += notes
    parameters = {"taps": taps, "biases": biases, "limits": limit(np.arange(1, max(degrees) + 1))}
    parameters["filters"] = design_filters(plant.modes, taps)
    parameters |= uncertainty_parameters(plant, METHOD) | {
        "standstill": standstill_parameters(plant.modes, input_sizes(plant))
    }
    if not uncertainty.exact:
        parameters["speed"] = [_speed_effect(mode, window) for mode in plant.modes]
        parameters["offset_effects"] = [_offset_effect(*pair) for pair in zip(plant.modes, taps, strict=True)]
    return Designed(plant.mode_names, parameters, feedthrough=any(mode.D.any() for mode in plant.modes), **findings)


def _is_small(plant: Plant, window: int) -> bool:
    return len(plant.modes) * len(plant.outputs) * len(plant.signals) * window**2 <= MOST_TAPS


def _check_size(plant: Plant, window: int) -> None:
    if not _is_small(plant, window):
        raise NotApplicable(
            f"parity cannot test this many modes and signals over {window} samples in real time. "
            "Set a shorter `window`, or use imm."
        )


def _residual_map(mode: Mode, window: int) -> tuple[Array, Array]:
    """Return the taps and constants of r = V L^-1 (Y - Tu U), where L L' is the noise in Y and V annuls L^-1 O."""
    loop = make_loop(mode)
    return window_taps(loop, _weights(mode, loop, window)[0])


def _offset_effect(mode: Mode, taps: Array) -> float:
    """Return the rms length of r under offsets of one standard deviation."""
    return float(np.linalg.norm(taps[:, :, : len(mode.C)].sum(axis=1) * np.sqrt(np.diag(mode.R))))


def _speed_effect(mode: Mode, window: int) -> dict[str, Array]:
    """Return the length of what r gains if each step of the fitted state is twice as long.

    That is |`root` (the window's inputs, 1, x)|, for a triangular `root` and x = `state` times the window.
    """
    loop, identity = make_loop(mode), np.eye(mode.states)
    weights, first_state = _weights(mode, loop, window)
    of_steps = weights @ loop.forced_response(identity, np.zeros_like(mode.C), window).reshape(weights.shape[1], -1)
    steps = replace(loop, C=loop.A - identity)
    of_state = of_steps @ steps.free_response(window)
    driven = np.tensordot(of_steps, steps.forced_response(loop.B, loop.B, window), 1)
    state, offsets = window_taps(loop, first_state)
    of_inputs = driven[:, :, : mode.B.shape[1]].reshape(len(driven), -1)
    effect = np.column_stack([of_inputs, driven[:, :, -1].sum(axis=1) + of_state @ offsets, of_state])
    return {"state": state.reshape(mode.states, -1), "root": np.linalg.qr(effect)[1]}


def _weights(mode: Mode, loop: Loop, window: int) -> tuple[Array, Array]:
    """Return V L^-1, and the map from the same Y - Tu U to the window's first state."""
    noise = loop.forced_response(loop.W, loop.V, window).reshape(window * len(mode.C), -1)
    root = np.linalg.qr(noise.T)[1].T  # unlike a Cholesky factor, this does not square the condition number
    whitener = solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)
    free = whitener @ loop.free_response(window)
    if not np.isfinite(free).all():
        raise NotApplicable(
            f"the mode '{mode.name}' is so unstable that it overflows in {window} samples. Shorten `window`."
        )
    weights = left_null_space(free) @ whitener
    # An output that only reveals the state has no part in any residual, and must not seem to have one by round-off.
    weights[:, np.linalg.norm(weights, axis=0) < 1e-13 * np.linalg.norm(whitener, axis=0)] = 0
    return weights, np.linalg.pinv(free, 1e-9) @ whitener
