"""One sample of the parity test."""

import math
from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import (
    MISSING,
    STARTING,
    TESTED,
    Decision,
)
from mode_detector.detection.estimate import UNKNOWN
from mode_detector.detection.jit.compiling import inlined, jitted
from mode_detector.detection.jit.linear_algebra import add_scaled, copy, dot
from mode_detector.detection.jit.vectorised import long_dot
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, put, shaped, vector
from mode_detector.detection.windows import (
    GROSS,
    apply_taps,
    evidence_of_tests,
    least_excess,
    push,
    put_back,
    set_aside,
)
from mode_detector.methods.parity.slots import Slot
from mode_detector.methods.parity.thresholds import fill_margins, follow_noise, threshold
from mode_detector.plant.parsing.matrices import Array

DEPENDENT = 1e-18  # the share of a direction's squared length under which it adds nothing to those before it
FADED = 1e-3  # the share of its peak under which a signal would show the round-off that the peak left in a filter


@jitted
def _remove(basis: Array, rank: int) -> float:
    """Take the first `rank` rows, which are orthonormal, out of the next. Return its squared length."""
    for row in range(2 * rank):  # twice over, for round-off
        add_scaled(basis[rank], -dot(basis[row % rank], basis[rank]), basis[row % rank])
    return dot(basis[rank], basis[rank])


@jitted
def _span_missing(w: Any, j: int) -> int:
    """Fill the basis with the directions in which missing values move mode j's residual, and return their number."""
    taps, basis = matrix(w, Slot.taps), matrix(w, Slot.basis)
    missing, size, rank = shaped(matrix(w, Slot.missing), (len(taps),)), basis.shape[1], 0
    for k in range(len(taps)):
        if missing[k] and rank < vector(w, Slot.degrees)[j]:
            copy(basis[rank], taps[k, j * size :])
            whole = dot(basis[rank], basis[rank])
            rest = _remove(basis, rank)
            if rest > DEPENDENT * whole:
                for i in range(size):
                    basis[rank, i] /= math.sqrt(rest)
                rank += 1
    return rank


@inlined
def _report(w: Any, j: int, degrees: float) -> None:
    """Set the threshold and the residual that go with mode j's statistic."""
    vector(w, Io.thresholds)[j] = threshold(w, j, degrees)
    vector(w, Io.residuals)[j] = math.sqrt(vector(w, Io.statistics)[j] / degrees)


@jitted
def _test(w: Any, gaps: bool) -> float:
    """Test each mode on the part of its residual that no missing value can explain. Return the most degrees left."""
    statistics, basis, r = vector(w, Io.statistics), matrix(w, Slot.basis), vector(w, Slot.r)
    size, most = basis.shape[1], 0.0
    fill_margins(w)
    apply_taps(matrix(w, Slot.taps), vector(w, Slot.biases), matrix(w, Slot.window), r)
    for j in range(len(statistics)):
        rank = _span_missing(w, j) if gaps else 0
        copy(basis[rank], r[j * size :])
        degrees = vector(w, Slot.degrees)[j] - rank
        statistics[j] = _remove(basis, rank) if degrees else 0.0
        _report(w, j, degrees)
        most = max(most, degrees)
    return most


@jitted
def _faded(window: Array, peaks: Array) -> bool:
    """Follow each signal's peak, and return whether any signal is far below it throughout the window."""
    for i in range(len(peaks)):
        peaks[i] = max(peaks[i], abs(window[-2, i]), abs(window[-1, i]))
        k = 0
        while abs(window[k, i]) < FADED * peaks[i]:
            k += 1
            if k == len(window):
                return True
    return False


@jitted
def _filter(w: Any, j: int, first: int) -> None:
    """Run mode j's filter from sample `first` of the window. `x` stops short of the newest, whose input may change."""
    window, step, x = matrix(w, Slot.window), cube(w, Slot.steps)[j], matrix(w, Slot.x)[j]
    stepped, signals, outputs = vector(w, Slot.stepped), window.shape[1], len(vector(w, Io.y))
    innovations = shaped(matrix(w, Slot.innovations)[j], (len(window), outputs))
    for k in range(first):
        copy(innovations[k], innovations[k + 1])
    for k in range(first, len(window)):
        copy(stepped, step[0])
        for i in range(signals):
            add_scaled(stepped, window[k, i], step[1 + i])
        for i in range(len(x)):
            add_scaled(stepped, x[i] if k else 0.0, step[1 + signals + i])
        copy(innovations[k], stepped)
        if k < len(window) - 1:
            copy(x, stepped[outputs:])


@jitted
def _test_by_filters(w: Any, filtering: bool) -> None:
    """Do as `_test` does on a window without gaps, from the filters' innovations."""
    window, peaks, spans, rest = (
        matrix(w, Slot.window),
        vector(w, Slot.peaks),
        cube(w, Slot.spans),
        vector(w, Slot.rest),
    )
    fill_margins(w)
    first = len(window) - 2
    if not filtering or _faded(window, peaks):
        first = 0
        for i in range(len(peaks)):
            peaks[i] = 0.0
            for k in range(len(window)):
                peaks[i] = max(peaks[i], abs(window[k, i]))
    for j in range(len(spans)):
        _filter(w, j, first)
        innovations = matrix(w, Slot.innovations)[j]
        copy(rest, innovations)
        for i in range(spans.shape[1]):
            add_scaled(rest, -long_dot(spans[j, i], innovations), spans[j, i])
        vector(w, Io.statistics)[j] = long_dot(rest, rest)
        _report(w, j, vector(w, Slot.degrees)[j])
    put(w, Slot.filtering, True)


@jitted
def _pass_over_outlier(w: Any) -> None:
    """Leave the previous sample's outputs out for good, if the mode that fitted before it then fits again."""
    window, missing, held = matrix(w, Slot.window), matrix(w, Slot.missing), int(get(w, Io.mode))
    set_aside(window, missing, matrix(w, Slot.aside))
    _test(w, True)
    limit = vector(w, Io.thresholds)[held]
    if not (limit > 0 and vector(w, Io.statistics)[held] <= limit):
        put_back(window, missing, matrix(w, Slot.aside))
        _test(w, True)


def advance(w: Any) -> None:
    """Take one sample."""
    window, statistics, thresholds = matrix(w, Slot.window), vector(w, Io.statistics), vector(w, Io.thresholds)
    y, u = vector(w, Io.y), vector(w, Io.u)
    copy(vector(w, Slot.departed), window[0])
    gaps = push(window, matrix(w, Slot.missing), y, u, vector(w, Io.u_before), get(w, Io.invalid))
    suspect, filtering = get(w, Slot.suspect), get(w, Slot.filtering) > 0
    put(w, Slot.suspect, False)
    put(w, Slot.filtering, False)
    ready = get(w, Io.count) + 1 >= len(window) and get(w, Io.valid) > 0
    if ready and gaps == 0 and len(cube(w, Slot.steps)):
        _test_by_filters(w, filtering)
    elif not ready or _test(w, gaps > 0) == 0:
        decide(w, STARTING if get(w, Io.valid) else MISSING, 0.0)
        for j in range(len(statistics)):
            statistics[j] = vector(w, Io.residuals)[j] = math.nan
        return
    excess = least_excess(statistics, thresholds)
    if suspect and excess > 1:
        _pass_over_outlier(w)
    put(w, Slot.suspect, excess > GROSS and not suspect and get(w, Io.status) != UNKNOWN)
    if get(w, Slot.uncertain):
        follow_noise(w)
    evidence_of_tests(statistics, thresholds, vector(w, Decision.evidence))
    decide(w, TESTED, least_excess(statistics, thresholds))
