"""Adaptive thresholds. |r|^2 may exceed what the noise gives by what the errors of the model could add to it."""

import math
from typing import Any

from mode_detector.detection.decision.motion import SIZE
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import inlined, jitted
from mode_detector.detection.jit.linear_algebra import fill
from mode_detector.detection.jit.vectorised import add_rows, long_dot
from mode_detector.detection.jit.workspace import Io, cube, flat, get, matrix, vector
from mode_detector.detection.kalman_bank.model_errors import LARGEST_SQUARE, NOISE_RATE
from mode_detector.methods.parity.slots import Slot
from mode_detector.plant.parsing.matrices import Array

TOGETHER = 1.5  # errors can add up in one direction, but are seldom all at their bounds


@inlined
def threshold(w: Any, j: int, degrees: float) -> float:
    """Return the threshold on mode j's |r|^2."""
    limit = vector(w, Slot.limits)[int(degrees)]
    if not (get(w, Slot.uncertain) and degrees):
        return limit  # type: ignore[no-any-return]
    return limit * vector(w, Decision.noise_level)[0] + TOGETHER * vector(w, Slot.margins)[j]  # type: ignore[no-any-return]


@inlined
def _energy(effect: Array, j: int, size: int) -> float:
    part = effect[j * size : (j + 1) * size]
    return long_dot(part, part)


@inlined
def _speed_margin(w: Any, j: int) -> float:
    """The fitted states follow from the first one and the inputs, which are far fewer numbers than the window has."""
    window, course, state_taps = matrix(w, Slot.window), vector(w, Slot.course), cube(w, Slot.state_taps)[j]
    root, outputs, energy = cube(w, Slot.speed_roots)[j], len(vector(w, Io.y)), 0.0
    inputs = window.shape[1] - outputs
    for k in range(len(window)):
        for i in range(inputs):
            course[k * inputs + i] = window[k, outputs + i]
    course[len(window) * inputs] = 1.0
    for a in range(len(state_taps)):
        course[len(window) * inputs + 1 + a] = long_dot(state_taps[a], flat(window))
    for a in range(len(root)):
        energy += long_dot(root[a, a:], course[a:]) ** 2
    return energy


@jitted
def fill_margins(w: Any) -> None:
    """Add up the squared lengths of the errors' effects on each mode's residual."""
    window, effects, margins = matrix(w, Slot.window), matrix(w, Slot.effects), vector(w, Slot.margins)
    outputs, last, size = len(vector(w, Io.y)), len(window) - 1, effects.shape[1] // len(margins)
    if not get(w, Slot.uncertain):
        return
    for j in range(len(margins)):
        margins[j] = vector(w, Slot.offset_margins)[j] + _speed_margin(w, j)
    for i in range(outputs, window.shape[1]):
        fill(flat(effects), 0.0)
        for k in range(len(window)):
            row, u = cube(w, Slot.input_taps)[i - outputs, k], window[k, i]
            add_rows(effects[0], (u,), (row,))
            add_rows(effects[1], ((window[k - 1, i] if k else vector(w, Slot.departed)[i]) - u,), (row,))
            add_rows(effects[2], (window[min(k + 1, last), i] - u,), (row,))
            add_rows(effects[3], (1.0,), (row,))
            add_rows(effects[4], (math.copysign(1.0, u) if u else 0.0,), (row,))  # friction
        load = get(w, Slot.load) * matrix(w, Decision.inputs)[i - outputs, SIZE]
        for j in range(len(margins)):
            margins[j] += get(w, Slot.gain) ** 2 * _energy(effects[0], j, size)
            margins[j] += get(w, Slot.delay_samples) ** 2 * max(
                _energy(effects[1], j, size), _energy(effects[2], j, size)
            )
            margins[j] += load**2 * max(_energy(effects[3], j, size), _energy(effects[4], j, size))


@jitted
def follow_noise(w: Any) -> None:
    """Follow the least mean square of the residuals, from the stated noise to the most that is allowed."""
    level, least = vector(w, Decision.noise_level), math.inf
    for residual in vector(w, Io.residuals):
        least = min(least, residual * residual)
    slope = min(least / level[0], LARGEST_SQUARE) - 1
    fill(level, min(max(level[0] * (1 + NOISE_RATE * slope), 1.0), get(w, Slot.most_noise)))
