"""One sample of the filter bank."""

import math
from enum import auto
from typing import Any

from mode_detector.detection.decision.acceptance import apply_taps, push, verdict
from mode_detector.detection.estimate import AMBIGUOUS, OK, STALE, WARMING_UP
from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.workspace import Io, Slots, get, matrix, put, vector


class Slot(Slots):
    """Filter (i, j), for controller i and mode j, has the index i * modes + j."""

    taps = auto()  # a row for each value in the window
    biases = auto()
    saturation = auto()
    a = auto()  # the denominator's a_0 to a_dN
    thresholds = auto()
    waiting_times = auto()
    confirm = auto()
    window = auto()
    missing = auto()
    numerators = auto()
    r = auto()  # each filter's last residuals, the oldest first
    controller = auto()
    waiting = auto()  # samples without a decision that are left
    decided = auto()
    candidate = auto()
    streak = auto()


@jitted
def _filter(w: Any) -> None:
    """Advance every filter. They are strictly proper, so this sample already gives the next residual."""
    e, a, r = vector(w, Slot.numerators), vector(w, Slot.a), matrix(w, Slot.r)
    limits, last = vector(w, Slot.saturation), len(a) - 1
    apply_taps(matrix(w, Slot.taps), vector(w, Slot.biases), matrix(w, Slot.window), e)
    for f in range(len(e)):
        # Saturation bounds the time for which an outlier rings in the filter.
        value = min(max(e[f], -limits[f]), limits[f]) - a[last] * r[f, last]
        for m in range(last):
            value -= a[m] * r[f, m]
            r[f, m] = r[f, m + 1]
        r[f, last] = value


@jitted
def _follow_controller(w: Any) -> int:
    """Return the controller that runs: the applied mode's, else that of the bank's own decision."""
    waiting_times, applied = vector(w, Slot.waiting_times), get(w, Io.controller)
    i = int(applied if applied >= 0 else get(w, Slot.decided)) if len(waiting_times) > 1 else 0
    changed = i != get(w, Slot.controller) and get(w, Io.count) > 0
    put(w, Slot.waiting, waiting_times[i] if changed else max(get(w, Slot.waiting) - 1, 0))
    put(w, Slot.controller, i)
    return i


@jitted
def _decide(w: Any) -> None:
    probabilities, decided = vector(w, Io.probabilities), int(get(w, Slot.decided))
    status, mode, confidence = verdict(vector(w, Io.statistics), vector(w, Io.thresholds), probabilities, decided)
    streak = 0.0
    if status == OK:
        streak = get(w, Slot.streak) + 1 if mode == get(w, Slot.candidate) else 1.0
        put(w, Slot.candidate, mode)
        if streak >= get(w, Slot.confirm):
            put(w, Slot.decided, mode)
        elif mode != decided:
            probabilities[mode] = probabilities[decided] = 0.5
            status, mode, confidence = AMBIGUOUS, decided, 0.5
    put(w, Slot.streak, streak)
    put(w, Io.status, status)
    put(w, Io.mode, mode)
    put(w, Io.confidence, confidence)


def advance(w: Any) -> None:
    """Take one sample. While a value in the window is missing, the filters keep their states."""
    window, y, r, residuals = matrix(w, Slot.window), vector(w, Io.y), matrix(w, Slot.r), vector(w, Io.residuals)
    gaps = push(window, matrix(w, Slot.missing), y, vector(w, Io.u), vector(w, Io.u_before), get(w, Io.invalid))
    i = _follow_controller(w)
    if not gaps:
        _filter(w)
    for j in range(len(residuals)):
        residuals[j] = math.nan if gaps else r[i * len(residuals) + j, len(window) - 1]
        vector(w, Io.statistics)[j] = abs(residuals[j])
        vector(w, Io.thresholds)[j] = vector(w, Slot.thresholds)[i]
    if gaps or get(w, Slot.waiting):
        put(w, Io.status, STALE if get(w, Io.invalid) else WARMING_UP)
        put(w, Slot.streak, 0)
    else:
        _decide(w)
