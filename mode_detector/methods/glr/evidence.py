"""Hands the test's findings to the decision layer, and raises the alarms.

One exact model needs only the estimated bias. Otherwise the bank gives the evidence for the plant's modes, because the
innovations of a wrong mode need not have a mean, and those of a slightly wrong model do.
"""

from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import (
    INCONCLUSIVE,
    TESTED,
    Decision,
)
from mode_detector.detection.estimate import FAULT, SWITCH
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.lanes import of_mode
from mode_detector.detection.jit.linear_algebra import copy
from mode_detector.detection.jit.workspace import Io, cube, get, hypercube, matrix, put, vector
from mode_detector.detection.kalman_bank.kernel import mean_state, report_tests, run_bank
from mode_detector.detection.kalman_bank.model_errors import STRONGEST
from mode_detector.detection.kalman_bank.slots import Bank
from mode_detector.methods.glr.channels import clear
from mode_detector.methods.glr.faults import only_modes, stop_carrying
from mode_detector.methods.glr.slots import Slot

UNCHALLENGED = 0.999  # the held mode's probability above which no change is under way


@included
def _raise_alarm(w: Any, age: float) -> None:
    put(w, Io.event, float(SWITCH if only_modes(w) else FAULT))
    put(w, Io.event_age, age)


@included
def decide_by_bias(w: Any, phase: float, misfit: float) -> None:
    """Every jump is an alarm. What is left of a fault after a jump takes a window to show."""
    evidence, distance = vector(w, Decision.evidence), vector(w, Slot.distance)
    for j in range(len(evidence)):
        evidence[j] = -0.5 * distance[j]
    if get(w, Slot.since_jump) == 0:
        _raise_alarm(w, get(w, Slot.jump_age))
    early = phase == TESTED and get(w, Slot.named) == 0 and get(w, Slot.since_jump) < len(vector(w, Slot.t))
    decide(w, float(INCONCLUSIVE) if early else phase, misfit)


@included
def _weigh_faults(w: Any, tested: bool, faulty: bool) -> None:
    """A fault gains what the test's own filter, which carries it, gains on the best of the plant's modes."""
    evidence, distance, models = vector(w, Decision.evidence), vector(w, Slot.distance), len(cube(w, Slot.Q))
    top = evidence[0] if tested else 0.0
    for j in range(models):
        evidence[j] = evidence[j] if tested else 0.0
        top = max(top, evidence[j])
    gain = min(0.5 * (matrix(w, Bank.tests)[0, 0] - vector(w, Io.statistics)[1]), STRONGEST) if tested else STRONGEST
    for j in range(models, len(evidence)):
        evidence[j] = top + (gain - 0.5 * (distance[j] - distance[int(get(w, Slot.named))]) if faulty else -STRONGEST)


@included
def _adopt(w: Any, mode: int) -> None:
    """Let the test's filter go on from the bank's filter of a mode."""
    x, P, n = vector(w, Slot.x), matrix(w, Slot.P), len(vector(w, Io.state))
    stop_carrying(w, mode)
    copy(x[:n], of_mode(cube(w, Bank.x), mode))
    for a in range(n):
        for b in range(a, n):
            P[a, b] = P[b, a] = of_mode(hypercube(w, Bank.P), mode)[a, b]
    put(w, Slot.held, 0.0)
    clear(w)


@included
def decide_by_bank(w: Any, fits: bool) -> None:
    """A change of the decided mode is an alarm. It is dated by the first jump since that mode began to lose."""
    held, models = int(get(w, Decision.held)), len(cube(w, Slot.Q))
    faulty = fits and get(w, Slot.named) >= models
    phase, misfit = run_bank(w)
    _weigh_faults(w, phase == TESTED, faulty)
    decide(w, float(TESTED) if faulty else phase, 0.0 if faulty else misfit)
    if get(w, Io.mode) < models:
        report_tests(w)
        mean_state(w, vector(w, Io.state))
    put(w, Slot.onset_age, get(w, Slot.onset_age) + 1)
    if get(w, Slot.since_jump) == 0 and not get(w, Slot.dated):
        put(w, Slot.onset_age, get(w, Slot.jump_age))
        put(w, Slot.dated, 1.0)
    mode = int(get(w, Decision.held))
    if mode != held:
        _raise_alarm(w, get(w, Slot.onset_age))
        if mode < models:
            _adopt(w, mode)
    recent = get(w, Slot.dated) and get(w, Slot.onset_age) < len(vector(w, Slot.t))
    if mode != held or (vector(w, Decision.probabilities)[mode] > UNCHALLENGED and not recent):
        put(w, Slot.onset_age, 0.0)
        put(w, Slot.dated, 0.0)
