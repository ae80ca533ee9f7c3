"""One sample of the GLR test.

A sample far from its prediction is an outlier or the start of a large fault, and only the next one can tell which.
So it is held back, and taken in after all if the next one does not fit either.
"""

import math
from typing import Any

from mode_detector.detection.estimate import UNKNOWN, WARMING_UP
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import copy, copy_matrix, is_bounded
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.methods.glr.channels import add_evidence, advance_channels, clear
from mode_detector.methods.glr.decision import judge
from mode_detector.methods.glr.filter import apply_measurement, follow_inflated, measure, predict, start_afresh
from mode_detector.methods.glr.mode_filters import check_rivals, restart_rivals
from mode_detector.methods.glr.slots import Slot


@included
def _limit(w: Any) -> float:
    return vector(w, Slot.limits)[int(get(w, Io.valid))]  # type: ignore[no-any-return]


@included
def _settle_held(w: Any) -> bool:
    """Take the held sample in if this one does not fit without it, and return whether it was."""
    x, P, x_trial, P_trial = vector(w, Slot.x), matrix(w, Slot.P), vector(w, Slot.x_trial), matrix(w, Slot.P_trial)
    degrees, mode = get(w, Slot.held), int(get(w, Io.mode))
    put(w, Slot.held, 0.0)
    copy(x_trial, x)
    copy_matrix(P_trial, P)
    predict(w, x_trial, P_trial, mode)
    if measure(w, x_trial, P_trial, vector(w, Io.u), vector(w, Io.y), mode) <= _limit(w):
        return False
    copy(vector(w, Slot.trusted_bias), x)
    add_evidence(w, measure(w, x, P, vector(w, Slot.held_u), vector(w, Slot.held_y), mode), degrees)
    apply_measurement(w, x, P)
    return True


@included
def _take_sample(w: Any, persists: bool) -> bool:
    """Return whether the filter took the sample in."""
    x, P, valid = vector(w, Slot.x), matrix(w, Slot.P), get(w, Io.valid)
    nis = measure(w, x, P, vector(w, Io.u), vector(w, Io.y), int(get(w, Io.mode)))
    vector(w, Io.statistics)[1], vector(w, Io.thresholds)[1] = nis if valid else math.nan, _limit(w)
    if not valid:
        return False
    if get(w, Slot.warming):
        apply_measurement(w, x, P)
        clear(w)
        put(w, Slot.warming, get(w, Slot.warming) - 1)
        put(w, Io.status, float(UNKNOWN if get(w, Slot.doubt) else WARMING_UP))
        return True
    if not nis <= _limit(w) and not persists:
        copy(vector(w, Slot.held_u), vector(w, Io.u))
        copy(vector(w, Slot.held_y), vector(w, Io.y))
        put(w, Slot.held, valid)
        put(w, Io.status, float(UNKNOWN))
        return False
    add_evidence(w, nis, valid)
    apply_measurement(w, x, P)
    if not judge(w) and persists:
        copy(x, vector(w, Slot.trusted_bias))
        put(w, Slot.restart, 1.0)
        put(w, Slot.doubt, float(len(vector(w, Slot.t))))
    return True


@included
def _report(w: Any, used: bool) -> None:
    x, P, state = vector(w, Slot.x), matrix(w, Slot.P), vector(w, Io.state)
    copy(state, x)
    size, spread = vector(w, Io.magnitude), vector(w, Io.magnitude_std)
    for b in range(len(size)):
        a = len(state) + b
        size[b], spread[b] = x[a], math.sqrt(max(P[a, a], 0.0))
    if not get(w, Slot.inflate):
        return
    if get(w, Io.mode) == 0 or get(w, Io.event) or get(w, Slot.warming) or get(w, Slot.restart):
        copy(vector(w, Slot.x_inflated), x)
        copy_matrix(matrix(w, Slot.P_inflated), P)
    else:
        residuals, kept = vector(w, Io.residuals), vector(w, Slot.kept_residuals)
        copy(kept, residuals)
        follow_inflated(w, used)
        copy(residuals, kept)
        copy(state, vector(w, Slot.x_inflated))


@included
def _advance(w: Any) -> None:
    x, P, persists = vector(w, Slot.x), matrix(w, Slot.P), False
    if get(w, Slot.restart):
        start_afresh(w)
    elif get(w, Io.count) > 0:
        persists = get(w, Slot.held) > 0 and _settle_held(w)
        predict(w, x, P, int(get(w, Io.mode)))
        advance_channels(w)
        if not is_bounded(x, P):
            start_afresh(w)
    starting = get(w, Slot.warming) > 0 or get(w, Io.count) == 0
    used = _take_sample(w, persists)
    if starting:
        restart_rivals(w)
    elif len(vector(w, Slot.scores)) > 1:
        check_rivals(w, used)
    _report(w, used)


def advance(w: Any) -> None:
    """Take one sample."""
    _advance(w)
