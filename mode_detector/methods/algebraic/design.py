"""Offline maths of the algebraic indicator: each mode's input-output equation, and the noise of its error."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.kalman import chi_square_limits, observability_index
from mode_detector.detection.design.loops import make_loop, window_taps
from mode_detector.detection.design.requirements import require_linear
from mode_detector.detection.design.standstill import standstill_parameters
from mode_detector.detection.design.uncertainty import input_sizes
from mode_detector.detection.method import Designed, Series
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

FREQUENCIES = 256


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the indicator's numbers. Errors are scaled so that their covariance, averaged over the modes, is I."""
    require_linear(plant)
    if len(plant.modes) != 2:
        raise NotApplicable(f"algebraic tells two modes apart, and the plant has {len(plant.modes)}. Use imm or ukf.")
    order, outputs, window = max(1, *map(observability_index, plant.modes)), len(plant.outputs), options["window"]
    taps, constants, noises = zip(*(_equation(mode, order) for mode in plant.modes), strict=True)
    covariance = sum(np.tensordot(noise, noise, ((1, 2), (1, 2))) for noise in noises) / 2
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    scaled = np.array([np.tensordot(whitener, part, 1) for part in taps])
    offsets = np.array(constants) @ whitener.T
    if np.allclose(scaled[0], scaled[1], 1e-9, 1e-9) and np.allclose(offsets[0], offsets[1], 1e-9, 1e-9):
        raise NotApplicable("algebraic needs the two modes to differ in more than their noise. Use imm.")
    noises = tuple(np.tensordot(whitener, noise, 1) for noise in noises)
    lagged = np.array([_autocovariances(noise) for noise in noises])
    parameters = {
        "taps": scaled,
        "constants": offsets,
        "units": np.linalg.inv(whitener),
        "autocovariances": lagged,
        "whiteners": np.linalg.inv(np.linalg.cholesky(lagged[:, 0])),
        "peak_power": [_peak_power(noise) for noise in noises],
        "limits": chi_square_limits(window * outputs, options["false_alarm"]),
        "window": window,
        "standstill": standstill_parameters(plant.modes, input_sizes(plant)),
    }
    return Designed(
        plant.mode_names,
        parameters,
        feedthrough=any(mode.D.any() for mode in plant.modes),
        predictions={"order": order, "delay": window // 2},
        notes=[f"The equations are of order {order}. A switch shows after about {window // 2} samples of excitation."],
    )


def _equation(mode: Mode, order: int) -> tuple[Array, Array, Array]:
    """Predict the last outputs of a window from the state that the others show.

    Return the error's taps on the outputs and inputs, its constant, and its taps on unit white noise.
    """
    loop, outputs = make_loop(mode), len(mode.C)
    past, newest = np.split(loop.free_response(order + 1), [order * outputs])
    whitener = np.kron(np.eye(order), np.linalg.inv(np.linalg.cholesky(mode.R)))
    lengths = np.linalg.norm(whitener @ past, axis=0)
    lengths[lengths == 0] = 1
    prediction = newest / lengths @ np.linalg.pinv(whitener @ past / lengths, 1e-13) @ whitener
    weights = np.hstack([-prediction, np.eye(outputs)])
    return *window_taps(loop, weights), np.tensordot(weights, loop.forced_response(loop.W, loop.V, order + 1), 1)


def _autocovariances(noise: Array) -> Array:
    """Return E e_k e_(k-lag)' for each lag."""
    samples = noise.shape[1]
    return np.array(
        [np.tensordot(noise[:, : samples - lag], noise[:, lag:], ((1, 2), (1, 2))) for lag in range(samples)]
    )


def _peak_power(noise: Array) -> float:
    """Return the peak of the spectrum, which bounds the covariance of any window of errors."""
    response = np.fft.rfft(noise, 2 * FREQUENCIES, axis=1)
    return float(np.linalg.norm(response, 2, axis=(0, 2)).max() ** 2)
