"""Gives the bank of Kalman filters a linear model of each mode that is a function, about the bank's state."""

import math
from typing import Any

from mode_detector.detection.decision.motion import SIZE
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.lanes import of_mode
from mode_detector.detection.jit.linear_algebra import affine, copy
from mode_detector.detection.jit.stepping import call_kernel
from mode_detector.detection.jit.workspace import Io, hypercube, matrix, put, vector
from mode_detector.detection.kalman_bank.kernel import mean_state
from mode_detector.detection.kalman_bank.slots import Bank
from mode_detector.methods.ukf.slots import Slot

STEP = 1e-3  # of a state's standard deviation or an input's size, for the finite differences


@included
def _evaluate(w: Any, j: int, column: int, step: float) -> None:
    """Fill `returned` with mode j's function, with one entry of (x, u) moved by `step`."""
    x, u = vector(w, Slot.given_x), vector(w, Slot.given_u)
    copy(x, vector(w, Slot.point))
    copy(u, vector(w, Io.u_before))
    if column < len(x):
        x[column] += step
    else:
        u[column - len(x)] += step
    copy(vector(w, Slot.given_parameters), matrix(w, Slot.parameters)[j])
    put(w, Slot.given_count, vector(w, Slot.parameter_count)[j])
    call_kernel(int(vector(w, Slot.address)[j]), w)


@included
def linearise(w: Any, j: int) -> None:
    """Replace mode j's `Bank.dynamics`."""
    model, returned, u = of_mode(hypercube(w, Bank.dynamics), j), vector(w, Slot.returned), vector(w, Io.u_before)
    x, centre, n = vector(w, Slot.point)[: len(model)], vector(w, Slot.h)[: len(model)], len(model)
    P = of_mode(hypercube(w, Bank.P), j)
    mean_state(w, x)
    _evaluate(w, j, 0, 0.0)
    copy(centre, returned)
    for b in range(n + len(u)):
        size = math.sqrt(abs(P[b, b])) if b < n else matrix(w, Decision.inputs)[b - n, SIZE]
        step = STEP * size + 1e-8 * abs(x[b] if b < n else u[b - n]) + 1e-12
        _evaluate(w, j, b, step)
        for a in range(n):
            model[a, b] = (returned[a] - centre[a]) / step
    for a in range(n):
        model[a, -1] = 0.0
        model[a, -1] = centre[a] - affine(model[a], x, u)
