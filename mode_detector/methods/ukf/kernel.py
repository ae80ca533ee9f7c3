"""One sample of the UKF.

The blend gives the weights. It can settle where it fits only fairly and be sure of that, and it takes the errors of the
models for a blend. So the evidence for a mode comes from the bank's filter of that pure mode, as long as one fits.
"""

import math
from typing import Any

from mode_detector.detection.chi_square import add_to_window, count_outlier
from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import (
    INCONCLUSIVE,
    MISSING,
    OUTLIER,
    STARTING,
    TESTED,
    Decision,
)
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import copy, dot, is_bounded
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.detection.kalman_bank.kernel import is_uncertain, mean_state, report_tests, run_bank
from mode_detector.detection.kalman_bank.model_errors import STRONGEST
from mode_detector.methods.ukf.filter import keep, measure, predict, start_afresh
from mode_detector.methods.ukf.linearisation import linearise
from mode_detector.methods.ukf.slots import Slot

JUMP = 0.5  # the variance of a weight at a switch
NEAR = 1 / 3  # of the way to any other mode: a blend further out than this is no mode


@included
def _test_blend(w: Any) -> int:
    """Work out the blend's update, fill the tests, and return the phase."""
    x, P, residuals, valid = vector(w, Slot.x), matrix(w, Slot.P), vector(w, Io.residuals), get(w, Io.valid)
    statistics, thresholds, limits = vector(w, Io.statistics), vector(w, Io.thresholds), vector(w, Slot.limits)
    nis, limit = measure(w, residuals), limits[int(valid)]
    statistics[0], thresholds[0] = nis if valid else math.nan, limit
    if not valid:
        return MISSING
    if get(w, Slot.warming):
        put(w, Slot.warming, get(w, Slot.warming) - 1)
        return STARTING
    if nis > limit and get(w, Io.count) > 0:
        # A switch moves the weights further than their walk allows. Frequent ones fail the window's test.
        predict(w, x, P, JUMP)
        nis, statistics[0] = limit / 2, measure(w, residuals)
        if not statistics[0] <= limit:
            predict(w, x, P, get(w, Slot.drift))
    recent, outlier = matrix(w, Slot.recent), not statistics[0] <= limit
    statistics[1], thresholds[1] = add_to_window(recent, limit if outlier else nis, valid, limits)
    put(w, Slot.restart, 1.0 if count_outlier(recent, outlier) else 0.0)
    return OUTLIER if outlier else TESTED


@included
def _step_blend(w: Any) -> bool:
    """Take the sample into the blend, and return whether that fits."""
    x, P = vector(w, Slot.x), matrix(w, Slot.P)
    if get(w, Io.count) > 0 and not get(w, Slot.restart):
        predict(w, x, P, get(w, Slot.drift))
        put(w, Slot.restart, 0.0 if is_bounded(vector(w, Slot.x_predicted), matrix(w, Slot.P_predicted)) else 1.0)
    if get(w, Slot.restart):
        start_afresh(w)
    phase = _test_blend(w)
    keep(w, phase in (STARTING, TESTED))
    copy(vector(w, Io.state), x)
    return phase == TESTED and vector(w, Io.statistics)[1] <= vector(w, Io.thresholds)[1]  # type: ignore[no-any-return]


@included
def _nearest(w: Any) -> tuple[int, bool]:
    """Return the mode that is nearest to the blend, and whether it is near.

    Up to a constant, the squared distance to mode j is sum_i w_i distances_ij.
    """
    weights, D, best, mean = vector(w, Slot.blend), matrix(w, Slot.distances), int(get(w, Io.mode)), 0.0
    least = dot(D[best], weights)
    for j in range(len(weights)):
        distance = dot(D[j], weights)
        mean += weights[j] * distance
        if distance < least - 1e-12:
            best, least = j, distance
    near = True
    for j in range(len(weights)):
        near &= j == best or least - 0.5 * mean <= NEAR * NEAR * D[best, j]
    return best, near


@included
def _favour(w: Any, mode: int) -> None:
    """Give all of the sample's evidence to a mode, and to those that do not differ from it."""
    evidence = vector(w, Decision.evidence)
    for j in range(len(evidence)):
        evidence[j] = -STRONGEST if matrix(w, Slot.distances)[mode, j] else 0.0


@included
def _advance(w: Any) -> None:
    blend_fits = _step_blend(w)
    for j in range(len(vector(w, Slot.address))):
        if vector(w, Slot.address)[j] and get(w, Io.count) > 0:
            linearise(w, j)
    phase, misfit = run_bank(w)
    if blend_fits and not (phase == TESTED and misfit <= 1):
        nearest, near = _nearest(w)
        _favour(w, nearest)
        phase, misfit = TESTED if near and not is_uncertain(w) else INCONCLUSIVE, 0.0
    decide(w, phase, misfit)
    if not blend_fits and phase == TESTED:  # the errors of the models are too large for the blend
        report_tests(w)
        mean_state(w, vector(w, Io.state))
    else:
        copy(vector(w, Io.probabilities), vector(w, Slot.blend))
    if blend_fits and not (get(w, Decision.decided) or is_uncertain(w)):  # an unknown start misleads the blend less
        nearest = _nearest(w)[0]
        put(w, Io.mode, float(nearest))
        put(w, Io.confidence, vector(w, Decision.probabilities)[nearest])


def advance(w: Any) -> None:
    """Take one sample."""
    _advance(w)
