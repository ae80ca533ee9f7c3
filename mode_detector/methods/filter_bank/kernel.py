"""One sample of the filter bank."""

import math
from enum import auto
from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import (
    MISSING,
    STARTING,
    TESTED,
    Decision,
)
from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.linear_algebra import fill
from mode_detector.detection.jit.workspace import Io, Slots, get, matrix, put, vector
from mode_detector.detection.windows import apply_taps, evidence_of_tests, least_excess, push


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
    streaks = auto()  # by mode: samples in a row on which it was the only one to fit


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
    i = int(applied if applied >= 0 else get(w, Decision.held)) if len(waiting_times) > 1 else 0
    changed = i != get(w, Slot.controller) and get(w, Io.count) > 0
    put(w, Slot.waiting, waiting_times[i] if changed else max(get(w, Slot.waiting) - 1, 0))
    put(w, Slot.controller, i)
    return i


@jitted
def _fill_evidence(w: Any) -> None:
    """The held mode counts as rejected only once another has been the only one to fit for `confirm` samples."""
    evidence, streaks, fitting = vector(w, Decision.evidence), vector(w, Slot.streaks), 0
    evidence_of_tests(vector(w, Io.statistics), vector(w, Io.thresholds), evidence)
    for j in range(len(evidence)):
        fitting += evidence[j] == 0
    for j in range(len(evidence)):
        streaks[j] = streaks[j] + 1 if fitting == 1 and evidence[j] == 0 else 0.0
    for j in range(len(evidence)):
        if 0 < streaks[j] < get(w, Slot.confirm):
            evidence[int(get(w, Decision.held))] = 0.0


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
        fill(vector(w, Slot.streaks), 0.0)
        decide(w, MISSING if get(w, Io.invalid) else STARTING, 0.0)
    else:
        _fill_evidence(w)
        decide(w, TESTED, least_excess(vector(w, Io.statistics), vector(w, Io.thresholds)))
