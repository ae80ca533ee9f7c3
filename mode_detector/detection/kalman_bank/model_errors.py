"""The errors of the models as states of the filters, and what they do to the evidence.

Each error is a slow random walk within its bound. The bound is what keeps a filter from explaining another mode.
"""

import math
from typing import Any

from mode_detector.detection.decision.motion import SIZE, TINY
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import inlined
from mode_detector.detection.jit.lanes import of_mode
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, vector
from mode_detector.detection.kalman_bank.covariance import add_row
from mode_detector.detection.kalman_bank.slots import Bank
from mode_detector.plant.parsing.matrices import Array

GAIN, TIME_CONSTANTS, DELAY, LOAD, SENSOR_OFFSET, NOISE = range(6)  # in `Bank.bounds`
BY_GAIN, BY_LOAD, BY_FRICTION, BY_LATENESS, BY_EARLINESS, INPUT_ERRORS = range(6)  # the rows of `Bank.regressors`

VARIANCE = 0.4  # of an error that is not known yet: a little more than that of a uniform one
DRIFT = 0.005  # the share of that which returns in each sample. Faster walks follow a change of mode
MARGIN = 1.15  # times its bound, at which an error is clipped: one at its bound must not look like another mode
# The range of each error of an input. A load wanders beyond its usual size now and then, and covers part of friction.
INPUT_MARGINS = ((-MARGIN, MARGIN), (-2.0, 2.0), (-0.8, 0.8), (0.0, MARGIN), (0.0, MARGIN))
NOISE_RATE = 0.02  # of the estimate of each sensor's noise
LARGEST_SQUARE = 9.0  # a spike raises that estimate no more than three standard deviations do
TEMPER = 0.5  # what the errors leave in the innovations is correlated, so a sample that they dominate counts half
STRONGEST = 3.0  # nats that one sample can hold against a mode, so that a change takes several
ALLOWANCE = 0.06  # nats that a mode can gain in such a sample, from errors that its filter follows better


@inlined
def fill_regressors(w: Any) -> None:
    """Fill what each error, at its bound, adds to each input."""
    bounds, regressors, lagged = vector(w, Bank.bounds), matrix(w, Bank.regressors), vector(w, Bank.lagged)
    u, following, delay = vector(w, Io.u_before), vector(w, Io.u), bounds[DELAY]
    for i in range(len(u)):
        if get(w, Io.count) == 0:
            lagged[i] = u[i]
        regressors[BY_GAIN, i] = bounds[GAIN] * u[i]
        regressors[BY_LOAD, i] = load = bounds[LOAD] * matrix(w, Decision.inputs)[i, SIZE]
        regressors[BY_FRICTION, i] = min(max(u[i], -load), load)
        regressors[BY_LATENESS, i] = min(delay, 1.0) * (lagged[i] - u[i])
        regressors[BY_EARLINESS, i] = min(delay, 1.0) * (following[i] - u[i]) * vector(w, Bank.foreseen)[i]
        lagged[i] = u[i] + (1 - 1 / max(delay, 1.0)) * (lagged[i] - u[i])


@inlined
def let_drift(P: Array, n: int) -> None:
    """Move each error's variance back towards `VARIANCE`."""
    for a in range(n, len(P)):
        P[a, a] += DRIFT * max(VARIANCE - P[a, a], 0.0)


@inlined
def keep_within_bounds(x: Array, P: Array, n: int, margins: Array) -> Any:
    """Move each error that is out of bounds back, with all that is correlated to it. Return what that adds to the NIS.

    Lateness and earliness cannot be negative. They rest on that bound, so meeting it costs nothing.
    """
    cost = 0.0
    for a in range(n, len(x)):
        excess, one_sided = x[a] - min(max(x[a], margins[0, a]), margins[1, a]), margins[0, a] == 0
        if excess != 0:
            step = (P[a, a] > 0) * excess / max(P[a, a], TINY)
            cost += 0.0 if one_sided else step * excess
            add_row(x, -step, P, a)
    return cost


@inlined
def follow_noise(w: Any, mode: int) -> None:
    """Move each sensor's noise up the gradient of a mode's likelihood, from the stated level to the most allowed."""
    level, most = vector(w, Decision.noise_level), vector(w, Bank.bounds)[NOISE] ** 2
    squares, spreads = of_mode(cube(w, Bank.squares), mode), of_mode(cube(w, Bank.spreads), mode)
    for a in range(len(level)):
        if not math.isnan(vector(w, Io.y)[a]):
            slope = (min(squares[a], LARGEST_SQUARE) - 1) / spreads[a]
            level[a] = min(max(level[a] * (1 + NOISE_RATE * slope), 1.0), most)


@inlined
def share_of_errors(w: Any, leader: int) -> float:
    """Return the largest share of an innovation's variance that is due to the errors, and not to noise."""
    steady, noise = matrix(w, Bank.steady_variances)[leader], 1.0
    spreads, scales = of_mode(cube(w, Bank.spreads), leader), of_mode(cube(w, Bank.scales), leader)
    for row in range(len(steady)):
        noise = min(noise, steady[row] / (spreads[row] * scales[row]))
    return 1 - noise
