"""Hands the votes to the decision layer, where they count: while the plant moves as it did in fitting."""

from typing import Any

from mode_detector.detection.decision.slots import (
    NO_EVIDENCE,
    OUTLIER,
    TESTED,
    Decision,
)
from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.linear_algebra import copy, fill
from mode_detector.detection.jit.workspace import Io, get, matrix, put, shaped, vector
from mode_detector.methods.learned.features import RATIO
from mode_detector.methods.learned.layout import LAGS, STEADY
from mode_detector.methods.learned.slots import Slot
from mode_detector.methods.learned.voting import DRIFT_LIMIT, SPREAD_LIMIT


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
def phase_of_votes(w: Any) -> int:
    """Fill the evidence and the tests, and return the sample's phase."""
    evidence, fits = vector(w, Decision.evidence), _fits(w)
    put(w, Slot.resting, get(w, Slot.resting) + 1 if len(evidence) > 1 and (_cruises(w) or _at_rest(w)) else 0)
    if get(w, Slot.resting) > get(w, Slot.test_window) / RATIO:
        return NO_EVIDENCE
    fill(evidence, 0.0)
    if not get(w, Slot.resting):
        copy(evidence, vector(w, Slot.evidence))
        evidence[int(get(w, Decision.held))] += get(w, Slot.allowance) * get(w, Decision.decided)
    return TESTED if fits else OUTLIER
