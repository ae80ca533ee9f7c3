"""One sample of the algebraic indicator: mu = sum e_2'd / sum d'd, with d = e_2 - e_1."""

import math
from enum import auto
from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import (
    INCONCLUSIVE,
    MISSING,
    STARTING,
    TESTED,
    Decision,
)
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import dot
from mode_detector.detection.jit.workspace import Io, Slots, cube, get, hypercube, matrix, put, vector


class Slot(Slots):
    """A slot named like one of the design's parameters starts with that parameter."""

    taps = auto()  # mode x output x sample x signal
    constants = auto()
    units = auto()  # from scaled errors to the outputs' units
    autocovariances = auto()  # mode x lag x output x output
    whiteners = auto()
    peak_power = auto()
    limits = auto()

    history = auto()  # a row per sample, oldest first: the outputs, then the inputs
    whole = auto()  # samples in a row without a missing output
    errors = auto()  # ring of sample x mode x output; zero for a sample that does not count
    counted = auto()
    suspect = auto()  # counts down the equations that share a sample with one that fitted neither mode
    newest = auto()
    indicator = auto()  # the first mode's weight in the blend, which is reported as its probability


@included
def _push(w: Any) -> None:
    history, y, u, before = matrix(w, Slot.history), vector(w, Io.y), vector(w, Io.u), vector(w, Io.u_before)
    last = len(history) - 1
    for i in range(len(u)):
        history[last, len(y) + i] = before[i]
    for k in range(last):
        for i in range(history.shape[1]):
            history[k, i] = history[k + 1, i]
    for i in range(history.shape[1]):
        history[last, i] = y[i] if i < len(y) else u[i - len(y)]
    put(w, Slot.whole, get(w, Slot.whole) + 1 if get(w, Io.valid) == len(y) else 0.0)


@included
def _fill_errors(w: Any, at: int) -> float:
    """Fill both modes' errors and the residuals, and return the smaller of the errors' chi-square statistics."""
    taps, history, whiteners = hypercube(w, Slot.taps), matrix(w, Slot.history), cube(w, Slot.whiteners)
    errors, units, least = cube(w, Slot.errors)[at], matrix(w, Slot.units), math.inf
    for j in range(2):
        for a in range(len(units)):
            errors[j, a] = matrix(w, Slot.constants)[j, a]
            for k in range(len(history)):
                errors[j, a] += dot(taps[j, a, k], history[k])
        total = 0.0
        for a in range(len(units)):
            vector(w, Io.residuals)[j * len(units) + a] = dot(units[a], errors[j])
            total += dot(whiteners[j, a], errors[j]) ** 2
        least = min(least, total)
    return least


@included
def _variance(w: Any, j: int) -> float:
    """Return the variance of sum e_j'd in mode j. Neighbouring errors share noise."""
    errors, lagged, newest = cube(w, Slot.errors), hypercube(w, Slot.autocovariances)[j], int(get(w, Slot.newest))
    total = 0.0
    for lag in range(min(len(lagged), len(errors))):
        for age in range(len(errors) - lag):
            k, before = newest - age, newest - age - lag  # negative indices wrap round the ring
            for a in range(errors.shape[2]):
                for b in range(errors.shape[2]):
                    product = (errors[k, 1, a] - errors[k, 0, a]) * (errors[before, 1, b] - errors[before, 0, b])
                    total += (2 if lag else 1) * lagged[lag, a, b] * product
    return total


@included
def _indicate(w: Any) -> tuple[int, float]:
    """Fill the indicator, the evidence and the window's test. Return the phase and the misfit."""
    errors = cube(w, Slot.errors)
    along = spread = degrees = 0.0
    for k in range(len(errors)):
        degrees += vector(w, Slot.counted)[k] * errors.shape[2]
        for a in range(errors.shape[2]):
            d = errors[k, 1, a] - errors[k, 0, a]
            along += errors[k, 1, a] * d
            spread += d * d
    mu = along / spread if spread > 0 else 0.5
    put(w, Slot.indicator, min(max(mu, 0.0), 1.0))
    first, second = _variance(w, 0), _variance(w, 1)
    separation = spread / (max(first, second) + 1e-300) * spread
    vector(w, Decision.evidence)[0] = (get(w, Slot.indicator) - 0.5) * min(separation, 1e150)
    # A window across a switch holds both modes, so the test is on each sample's better one.
    left = 0.0
    for k in range(len(errors)):
        left += min(dot(errors[k, 0], errors[k, 0]), dot(errors[k, 1], errors[k, 1]))
    limit = max(vector(w, Slot.peak_power)[0], vector(w, Slot.peak_power)[1]) * vector(w, Slot.limits)[int(degrees)]
    vector(w, Io.statistics)[1], vector(w, Io.thresholds)[1] = left, limit
    # d holds the errors' own noise, so it may point anywhere. Along any direction, the squared error in standard
    # deviations is at most the whole window's chi-square, so that limit rejects the other mode safely.
    # It is raised for data that is louder than the models say.
    against = along * along / (second + 1e-300) if mu > 0.5 else (spread - along) ** 2 / (first + 1e-300)
    rejected = against > vector(w, Slot.limits)[int(degrees)] * max(left / degrees, 1.0)
    return TESTED if rejected else INCONCLUSIVE, left / limit


@included
def _drop(w: Any, at: int) -> None:
    errors = cube(w, Slot.errors)
    vector(w, Slot.counted)[at] = 0.0
    for a in range(errors.shape[2]):
        errors[at, 0, a] = errors[at, 1, a] = 0.0


@included
def _advance(w: Any) -> None:
    _push(w)
    counted, statistics, span = vector(w, Slot.counted), vector(w, Io.statistics), len(matrix(w, Slot.history))
    # An equation that holds an outlier can fit the wrong mode, so the window starts again when the last has passed.
    if get(w, Slot.suspect) == 1:
        for k in range(len(counted)):
            _drop(w, k)
    put(w, Slot.suspect, max(get(w, Slot.suspect) - 1, 0.0))
    at = (int(get(w, Slot.newest)) + 1) % len(counted)
    put(w, Slot.newest, float(at))
    limit = vector(w, Io.thresholds)[0] = vector(w, Slot.limits)[len(vector(w, Io.y))]
    statistics[0], counted[at] = _fill_errors(w, at), 1.0
    if get(w, Slot.whole) < span:
        _drop(w, at)
        statistics[0] = math.nan
        decide(w, STARTING if get(w, Slot.whole) else MISSING, 0.0)
    else:
        phase, misfit = _indicate(w)
        if statistics[0] > limit:
            put(w, Slot.suspect, float(span))
        decide(w, phase, math.inf if get(w, Slot.suspect) else misfit)
    weights = vector(w, Io.probabilities)
    weights[0], weights[1] = get(w, Slot.indicator), 1 - get(w, Slot.indicator)


def advance(w: Any) -> None:
    """Take one sample."""
    _advance(w)
