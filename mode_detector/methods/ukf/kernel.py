"""One sample of the UKF."""

import math
from typing import Any

from mode_detector.detection.estimate import AMBIGUOUS, OK, UNKNOWN, WARMING_UP
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import copy, dot, is_bounded
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.methods.ukf.filter import keep, measure, predict, start_afresh
from mode_detector.methods.ukf.mode_filters import check_rivals, restart_rivals
from mode_detector.methods.ukf.slots import Slot

JUMP = 0.5  # the variance of a weight at a switch
OUTLIERS = 3  # this many misfits in a row are skipped; one more means that the state is lost
NEAR = 1 / 3  # of the way to any other mode: a blend further out than this is no mode
CLEAR_LEAD = 0.9  # the confidence under which the nearest mode has a rival


@included
def _window_fits(w: Any, nis: float) -> bool:
    """Add a sample to the window, and test the window's sum."""
    recent = matrix(w, Slot.recent)
    at = int(get(w, Slot.recent_at))
    recent[at, 0], recent[at, 1] = nis, get(w, Io.valid)
    put(w, Slot.recent_at, at + 1.0 if at + 1 < len(recent) else 0.0)
    total = degrees = 0.0
    for k in range(len(recent)):
        total += recent[k, 0]
        degrees += recent[k, 1]
    limit = vector(w, Slot.limits)[int(degrees)]
    vector(w, Io.statistics)[1], vector(w, Io.thresholds)[1] = total, limit
    return total <= limit  # type: ignore[no-any-return]


@included
def _lose_state(w: Any) -> None:
    put(w, Slot.restart, 1.0)
    put(w, Slot.doubt, float(len(matrix(w, Slot.recent))))


@included
def _take_sample(w: Any) -> bool:
    """Fill the tests and the status, and return whether the filter is to take this sample in."""
    x, P, residuals = vector(w, Slot.x), matrix(w, Slot.P), vector(w, Io.residuals)
    nis, limit = measure(w, residuals), vector(w, Slot.limits)[int(get(w, Io.valid))]
    statistics = vector(w, Io.statistics)
    statistics[0], vector(w, Io.thresholds)[0] = nis if get(w, Io.valid) else math.nan, limit
    if not get(w, Io.valid):
        return False
    if get(w, Slot.warming):
        put(w, Slot.warming, get(w, Slot.warming) - 1)
        put(w, Io.status, float(UNKNOWN if get(w, Slot.doubt) else WARMING_UP))
        return True
    if nis > limit and get(w, Io.count) > 0:
        # A switch moves the weights further than their walk allows. Frequent ones fail the window's test.
        predict(w, x, P, JUMP)
        nis, statistics[0] = limit / 2, measure(w, residuals)
        if not statistics[0] <= limit:
            predict(w, x, P, get(w, Slot.drift))
    if not statistics[0] <= limit:
        _window_fits(w, limit)
        put(w, Io.status, float(UNKNOWN))
        put(w, Slot.misfits, get(w, Slot.misfits) + 1)
        if get(w, Slot.misfits) > OUTLIERS:
            _lose_state(w)
        return False
    put(w, Slot.misfits, 0.0)
    put(w, Io.status, float(OK if _window_fits(w, nis) and not get(w, Slot.doubt) else UNKNOWN))
    put(w, Slot.doubt, max(get(w, Slot.doubt) - 1, 0.0))
    return True


@included
def _name_mode(w: Any) -> None:
    """Report the mode nearest to the blend, and the chance that the true blend is nearest to it too.

    Up to a constant, the squared distance to mode j is sum_i w_i distances_ij, which is linear in the weights.
    """
    weights, D, distance = vector(w, Io.probabilities), matrix(w, Slot.distances), vector(w, Slot.distance)
    P, slope, last, best = matrix(w, Slot.P), vector(w, Slot.weights), len(weights) - 1, int(get(w, Io.mode))
    n = len(P) - last
    for j in range(len(weights)):
        distance[j] = dot(D[j], weights)
    for j in range(len(weights)):
        if distance[j] < distance[best] - 1e-12:
            best = j
    doubt, between, away = 0.0, False, distance[best] - 0.5 * dot(weights, distance)
    for j in range(len(weights)):
        if j == best:
            continue
        between |= away > NEAR * NEAR * D[best, j]
        variance = 1e-300
        for a in range(last):
            slope[a] = D[j, a] - D[best, a] - D[j, last] + D[best, last]
        for a in range(last):
            for b in range(last):
                variance += slope[a] * P[n + a, n + b] * slope[b]
        doubt += 0.5 * math.erfc((distance[j] - distance[best]) / math.sqrt(2 * abs(variance)))
    put(w, Io.mode, float(best))
    put(w, Io.confidence, max(1 - doubt, 1 / len(weights)))
    if get(w, Io.status) == OK and (get(w, Io.confidence) < CLEAR_LEAD or between):
        put(w, Io.status, float(AMBIGUOUS))


@included
def _advance(w: Any) -> None:
    x, P = vector(w, Slot.x), matrix(w, Slot.P)
    if get(w, Io.count) > 0 and not get(w, Slot.restart):
        predict(w, x, P, get(w, Slot.drift))
        if not is_bounded(vector(w, Slot.x_predicted), matrix(w, Slot.P_predicted)):
            _lose_state(w)
    if get(w, Slot.restart):
        start_afresh(w)
    starting = get(w, Slot.warming) > 0 or get(w, Io.count) == 0
    used = _take_sample(w)
    keep(w, used)
    copy(vector(w, Io.state), x)
    if used:
        _name_mode(w)
    if starting:
        restart_rivals(w)
    elif len(vector(w, Slot.scores)) > 1:
        check_rivals(w, used)


def advance(w: Any) -> None:
    """Take one sample."""
    _advance(w)
