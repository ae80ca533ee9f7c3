"""From the votes to probabilities and a status."""

import math
from typing import Any

from mode_detector.detection.estimate import AMBIGUOUS, OK, UNKNOWN
from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.workspace import Io, get, matrix, put, shaped, vector
from mode_detector.methods.learned.features import RATIO
from mode_detector.methods.learned.layout import LAGS, STEADY
from mode_detector.methods.learned.slots import Slot
from mode_detector.methods.learned.voting import DRIFT_LIMIT, SPREAD_LIMIT
from mode_detector.plant.parsing.matrices import Array

CHANGE = 1e-4  # the chance per sample that the mode is drawn anew; only its logarithm, over `temper`, matters
CLEAR_LEAD = 0.75  # the probability under which the best mode has a rival


@jitted
def weigh(p: Array, evidence: Array, temper: float, decided: bool) -> tuple[int, bool]:
    """Take one step of the mode filter. Return the best mode, and whether any mode has won yet.

    The first decision needs about as much evidence as a later change, so that a restart confirms nothing early.
    """
    peak, total, best, change = -math.inf, 0.0, 0, CHANGE if decided else CHANGE**2
    for m in range(len(p)):
        peak = max(peak, evidence[m])
    for m in range(len(p)):
        p[m] = ((1 - change) * p[m] + change / len(p)) * math.exp(temper * (evidence[m] - peak))
        total += p[m]
    for m in range(len(p)):
        p[m] /= total
        if p[m] > p[best]:
            best = m
    return best, decided or p[best] > 1 - CHANGE


@jitted
def _fits(w: Any) -> bool:
    experts, statistics, modes = matrix(w, Slot.experts), vector(w, Io.statistics), len(vector(w, Slot.evidence))
    votes = shaped(vector(w, Slot.votes), (len(experts), modes + 2))
    statistics[1] = statistics[2] = 0.0
    for e in range(len(experts)):
        statistics[1] = max(statistics[1], votes[e, modes] / experts[e, SPREAD_LIMIT])
        statistics[2] = max(statistics[2], votes[e, modes + 1] / experts[e, DRIFT_LIMIT])
    return max(statistics[1], statistics[2]) <= get(w, Slot.tolerance)  # type: ignore[no-any-return]


@jitted
def _cruises(w: Any) -> bool:
    """Whether the inputs have been steady for longer than they ever were in fitting."""
    z, signals, steady = vector(w, Slot.features), len(vector(w, Slot.centre)), True
    for i in range(len(vector(w, Io.y)), signals):
        steady &= abs(z[i] - z[signals + i]) < STEADY
    put(w, Slot.held, get(w, Slot.held) + 1 if steady else 0)
    return 0 < get(w, Slot.longest_hold) < get(w, Slot.held)


@jitted
def _at_rest(w: Any) -> bool:
    """Whether every input is about zero, or every output is quieter than any that was seen in fitting."""
    u, rest, quiet = vector(w, Io.u_before), vector(w, Slot.rest), vector(w, Slot.quiet)
    error_sizes = vector(w, Slot.features)[(LAGS + 2) * len(vector(w, Slot.centre)) :]
    idle, silent = len(u) > 0, True
    for i in range(len(u)):
        idle &= abs(u[i]) < rest[i]
    for i in range(len(quiet)):
        silent &= error_sizes[i] < quiet[i]
    return idle or silent


@jitted
def judge(w: Any) -> int:
    """Return the status. Votes count only while the plant moves and some mode fits."""
    p, fits = vector(w, Io.probabilities), _fits(w)
    put(w, Slot.resting, get(w, Slot.resting) + 1 if len(p) > 1 and (_cruises(w) or _at_rest(w)) else 0)
    if get(w, Slot.resting) > get(w, Slot.window) / RATIO:
        return AMBIGUOUS
    if not fits:
        return UNKNOWN
    if not get(w, Slot.resting):
        best, decided = weigh(p, vector(w, Slot.evidence), get(w, Slot.temper), get(w, Slot.decided) > 0)
        put(w, Io.mode, best)
        put(w, Io.confidence, p[best])
        put(w, Slot.decided, decided)
    return OK if get(w, Slot.decided) and get(w, Io.confidence) >= CLEAR_LEAD else AMBIGUOUS
