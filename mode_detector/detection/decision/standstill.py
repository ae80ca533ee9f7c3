"""How much evidence for one mode over another a machine at rest seems to give.

A model's Q says that the state wanders. At rest friction holds it, and the outputs are sensor noise around a small
offset. That favours the mode that forgets fastest, or slowest, and says nothing of the true one.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mode_detector.detection.design.kalman import steady_filter
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

SAMPLES, TRIALS = 600, 8
OFFSET = 1.0  # standard deviations of each sensor's noise
MOTION = 2.0  # standard deviations by which the inputs must move the outputs, to count as excitation in full
MARGIN = 2.0  # on the most that the trials reach, for the longer rests of a real machine
MOST = 0.8  # a sample counts for at most 1, so more would take even well-excited modes for ambiguous


def rest_parameters(plant: Plant, modes: Sequence[Mode], window: int) -> dict[str, Array]:
    """Return the level that `evidence.follow_separation` reaches at rest, and the scales for `follow_stillness`.

    Without inputs the noise is all the excitation that there is, and a function has no filter to try, so the level is
    then zero.
    """
    levels, scales = np.zeros((len(modes), len(modes))), np.zeros(len(plant.inputs))
    if plant.inputs and not any(mode.function for mode in modes):
        # A mode may be unstable. A filter fails where R is lost in round-off, and rest is then quiet enough to hear.
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            scales = np.fmin(np.max([_reach(mode, window) for mode in modes], axis=0), 1e30) / MOTION
            levels = _evidence(modes, window)
    return {"rest_evidence": levels, "input_scales": scales}


def _reach(mode: Mode, window: int) -> Array:
    """Return the standard deviations by which a unit pulse on each input moves the outputs, over the window."""
    responses, moved = [mode.D], mode.B
    for _ in range(window):
        responses.append(mode.C @ moved)
        moved = mode.A @ moved
    whitened = np.linalg.inv(np.linalg.cholesky(mode.R)) @ np.array(responses)
    found: Array = np.sqrt(np.sum(whitened**2, axis=(0, 1)))
    return found


def _evidence(modes: Sequence[Mode], window: int) -> Array:
    """Every mode is given the first one's Q and R, because a difference in those is evidence even at rest."""
    random, outputs = np.random.default_rng(0), len(modes[0].C)
    offsets = OFFSET * random.choice([-1.0, 1.0], (outputs, TRIALS)) * (np.arange(TRIALS) % 2)
    Y = np.linalg.cholesky(modes[0].R) @ (random.standard_normal((SAMPLES, outputs, TRIALS)) + offsets)
    running, levels = np.zeros((len(modes), len(modes), TRIALS)), np.zeros((len(modes), len(modes)))
    for each in np.stack([_log_likelihoods(mode, modes[0], Y) for mode in modes], axis=1):
        running += (np.fmin(0.5 * (each[:, None] - each) ** 2, 1.0) - running) / window
        levels = np.maximum(levels, running.max(axis=2))
    return np.minimum(MARGIN * levels, MOST)


def _log_likelihoods(mode: Mode, noise: Mode, Y: Array) -> Array:
    K, whitener = steady_filter(mode.A, mode.C, noise.Q, noise.R)
    x, errors = np.zeros((mode.states, Y.shape[2])), np.empty_like(Y)
    for k, y in enumerate(Y):
        errors[k] = y - mode.C @ x
        x = mode.A @ x + K @ errors[k]
    found: Array = np.linalg.slogdet(whitener)[1] - 0.5 * np.sum((whitener @ errors) ** 2, axis=1)
    return found
