"""One sample of the GLR test.

A sample far from its prediction is an outlier or the start of a large fault, and only the next one can tell which.
So it is held back, and taken in after all if the next one does not fit either.
"""

import math
from typing import Any

from mode_detector.detection.decision.slots import (
    MISSING,
    OUTLIER,
    STARTING,
    TESTED,
)
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import copy, copy_matrix, is_bounded
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.methods.glr.channels import add_evidence, advance_channels, clear
from mode_detector.methods.glr.evidence import decide_by_bank, decide_by_bias
from mode_detector.methods.glr.faults import follow_bias
from mode_detector.methods.glr.filter import apply_measurement, follow_inflated, measure, predict, start_afresh
from mode_detector.methods.glr.slots import Slot


@included
def _limit(w: Any) -> float:
    return vector(w, Slot.limits)[int(get(w, Io.valid))]  # type: ignore[no-any-return]


@included
def _settle_held(w: Any) -> bool:
    """Take the held sample in if this one does not fit without it, and return whether it was."""
    x, P, x_trial, P_trial = vector(w, Slot.x), matrix(w, Slot.P), vector(w, Slot.x_trial), matrix(w, Slot.P_trial)
    degrees, mode = get(w, Slot.held), int(get(w, Slot.named))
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
def _take_sample(w: Any, persists: bool) -> tuple[int, bool]:
    """Return the sample's phase, and whether a mode or a fault fits."""
    x, P, valid = vector(w, Slot.x), matrix(w, Slot.P), get(w, Io.valid)
    nis = measure(w, x, P, vector(w, Io.u), vector(w, Io.y), int(get(w, Slot.named)))
    vector(w, Io.statistics)[1], vector(w, Io.thresholds)[1] = nis if valid else math.nan, _limit(w)
    if not valid:
        return MISSING, False
    if get(w, Slot.warming):
        apply_measurement(w, x, P)
        clear(w)
        put(w, Slot.warming, get(w, Slot.warming) - 1)
        return STARTING, False
    if not nis <= _limit(w) and not persists:
        copy(vector(w, Slot.held_u), vector(w, Io.u))
        copy(vector(w, Slot.held_y), vector(w, Io.y))
        put(w, Slot.held, valid)
        return OUTLIER, False
    add_evidence(w, nis, valid)
    apply_measurement(w, x, P)
    fits, named = follow_bias(w)
    if not fits and persists:
        copy(x, vector(w, Slot.trusted_bias))
        put(w, Slot.restart, 1.0)
    return TESTED, fits and named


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
    if get(w, Slot.named) == 0 or get(w, Slot.since_jump) == 0 or get(w, Slot.warming) or get(w, Slot.restart):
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
        predict(w, x, P, int(get(w, Slot.named)))
        advance_channels(w)
        if not is_bounded(x, P):
            start_afresh(w)
    put(w, Slot.since_jump, get(w, Slot.since_jump) + 1)
    phase, fits = _take_sample(w, persists)
    _report(w, phase in (STARTING, TESTED))
    if get(w, Slot.banked):
        decide_by_bank(w, fits)
    else:
        decide_by_bias(w, float(phase), 0.0 if fits else math.inf)


def advance(w: Any) -> None:
    """Take one sample."""
    _advance(w)
