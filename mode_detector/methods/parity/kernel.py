"""One sample of the parity test."""

import math
from enum import auto
from typing import Any

from mode_detector.methods.acceptance import GROSS, apply_taps, least_excess, push, put_back, set_aside, verdict
from mode_detector.methods.compiling import jitted
from mode_detector.methods.estimate import UNKNOWN, WARMING_UP
from mode_detector.methods.workspace import Io, Slots, get, matrix, put, shaped, vector
from mode_detector.plant.matrices import Array

DEPENDENT = 1e-18  # the share of a direction's squared length under which it adds nothing to those before it


class Slot(Slots):
    """The residuals of all modes lie end to end, each padded with zeros to the longest."""

    taps = auto()  # a row for each value in the window
    biases = auto()
    degrees = auto()
    limits = auto()  # chi-square thresholds by degrees of freedom
    window = auto()
    missing = auto()
    r = auto()
    basis = auto()
    aside = auto()
    suspect = auto()  # the previous sample may have been an outlier


@jitted
def _remove(basis: Array, rank: int) -> float:
    """Take the first `rank` rows, which are orthonormal, out of the next. Return its squared length."""
    size = basis.shape[1]
    for row in range(2 * rank):  # twice over, for round-off
        k, along = row % rank, 0.0
        for i in range(size):
            along += basis[k, i] * basis[rank, i]
        for i in range(size):
            basis[rank, i] -= along * basis[k, i]
    length = 0.0
    for i in range(size):
        length += basis[rank, i] ** 2
    return length


@jitted
def _span_missing(w: Any, j: int) -> int:
    """Fill the basis with the directions in which missing values move mode j's residual, and return their number."""
    taps, basis = matrix(w, Slot.taps), matrix(w, Slot.basis)
    missing, size, rank = shaped(matrix(w, Slot.missing), (len(taps),)), basis.shape[1], 0
    for k in range(len(taps)):
        if missing[k] and rank < vector(w, Slot.degrees)[j]:
            whole = 0.0
            for i in range(size):
                basis[rank, i] = taps[k, j * size + i]
                whole += basis[rank, i] ** 2
            rest = _remove(basis, rank)
            if rest > DEPENDENT * whole:
                for i in range(size):
                    basis[rank, i] /= math.sqrt(rest)
                rank += 1
    return rank


@jitted
def _test(w: Any, gaps: bool) -> float:
    """Test each mode on the part of its residual that no missing value can explain. Return the most degrees left."""
    statistics, basis, r = vector(w, Io.statistics), matrix(w, Slot.basis), vector(w, Slot.r)
    size, most = basis.shape[1], 0.0
    apply_taps(matrix(w, Slot.taps), vector(w, Slot.biases), matrix(w, Slot.window), r)
    for j in range(len(statistics)):
        rank = _span_missing(w, j) if gaps else 0
        for i in range(size):
            basis[rank, i] = r[j * size + i]
        degrees = vector(w, Slot.degrees)[j] - rank
        statistics[j] = _remove(basis, rank) if degrees else 0.0
        vector(w, Io.thresholds)[j] = vector(w, Slot.limits)[int(degrees)]
        vector(w, Io.residuals)[j] = math.sqrt(statistics[j] / degrees)
        most = max(most, degrees)
    return most


@jitted
def _pass_over_outlier(w: Any) -> None:
    """Leave the previous sample's outputs out for good, if the mode that fitted before it then fits again."""
    window, missing, held = matrix(w, Slot.window), matrix(w, Slot.missing), int(get(w, Io.mode))
    set_aside(window, missing, matrix(w, Slot.aside))
    _test(w, True)
    threshold = vector(w, Io.thresholds)[held]
    if not (threshold > 0 and vector(w, Io.statistics)[held] <= threshold):
        put_back(window, missing, matrix(w, Slot.aside))
        _test(w, True)


def advance(w: Any) -> None:
    """Take one sample."""
    window, statistics, thresholds = matrix(w, Slot.window), vector(w, Io.statistics), vector(w, Io.thresholds)
    y, u = vector(w, Io.y), vector(w, Io.u)
    gaps = push(window, matrix(w, Slot.missing), y, u, vector(w, Io.u_before), get(w, Io.invalid))
    suspect = get(w, Slot.suspect)
    put(w, Slot.suspect, False)
    if get(w, Io.count) + 1 < len(window) or get(w, Io.valid) == 0 or _test(w, gaps > 0) == 0:
        put(w, Io.status, WARMING_UP)
        for j in range(len(statistics)):
            statistics[j] = vector(w, Io.residuals)[j] = math.nan
        return
    excess = least_excess(statistics, thresholds)
    if suspect and excess > 1:
        _pass_over_outlier(w)
    put(w, Slot.suspect, excess > GROSS and not suspect and get(w, Io.status) != UNKNOWN)
    status, mode, confidence = verdict(statistics, thresholds, vector(w, Io.probabilities), int(get(w, Io.mode)))
    put(w, Io.status, status)
    put(w, Io.mode, mode)
    put(w, Io.confidence, confidence)
