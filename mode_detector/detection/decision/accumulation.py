"""Has a mode gained enough evidence over the one held?

This is a CUSUM in its Bayesian form. Each mode's log-odds against the held one gain the sample's evidence less the
allowance, and never fall below the logarithm of the chance of a change.
"""

import math
from typing import Any

from mode_detector.detection.decision.excitation import allowance, quietness
from mode_detector.detection.decision.motion import TINY
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import inlined
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.plant.parsing.matrices import Array

CLEAR_LEAD = 0.9  # the probability at which a mode is decided; the supervisor's `min_confidence` comes on top


@inlined
def predict_modes(pi: Array, mu: Array, share: float, c: Array) -> None:
    """c_j = sum_i pi_ij mu_i, with this share of the chances of a change."""
    for j in range(len(mu)):
        total = 0.0
        for i in range(len(mu)):
            total += pi[i, j] * mu[i]
        c[j] = share * total + (1 - share) * mu[j]


@inlined
def update_modes(c: Array, evidence: Array, temper: float, mu: Array, best: int) -> int:
    """mu_j = c_j exp(temper evidence_j), normalised. Return the most probable mode; in a tie, `best` stays.

    `evidence` may be `mu` itself. A possible mode never falls to zero, from which it could not rise.
    """
    peak, total = -math.inf, 0.0
    for j in range(len(mu)):
        if c[j] > 0:
            peak = max(peak, evidence[j])
    for j in range(len(mu)):
        mu[j] = c[j] * math.exp(temper * (evidence[j] - peak)) if evidence[j] < peak else c[j]
        total += mu[j]
    for j in range(len(mu)):
        mu[j] = max(mu[j] / total, TINY) if c[j] > 0 else 0.0
    for j in range(len(mu)):
        if mu[j] > mu[best]:
            best = j
    return best


@inlined
def share_of_changes(w: Any) -> float:
    """Changes hardly count until a mode is decided, or weak evidence could never reach the odds that this takes."""
    return 1.0 if get(w, Decision.decided) else 1 / get(w, Decision.first_odds)


@inlined
def accumulate(w: Any, steady: bool, idle: bool) -> int:
    """Add the sample's evidence to the probabilities, and return the most probable mode.

    The burden of proof, which is the allowance, lies on a challenger of the held mode. Until a mode is decided it lies
    on the leader.
    """
    mu, c, evidence = vector(w, Decision.probabilities), vector(w, Decision.predicted), vector(w, Decision.evidence)
    decided, best = get(w, Decision.decided), int(get(w, Io.mode))
    favourite = int(get(w, Decision.held)) if decided else best
    predict_modes(matrix(w, Decision.transition), mu, share_of_changes(w), c)
    for j in range(len(mu)):
        mu[j] = evidence[j]
        if j != favourite and get(w, Decision.guarded):
            claimant, other = (j, favourite) if decided else (favourite, j)
            burden = allowance(w, j, favourite, steady) + (quietness(w, claimant, other) if idle else 0.0)
            mu[j] += -burden if decided else burden
    return update_modes(c, mu, get(w, Decision.temper), mu, best)


@inlined
def forget(w: Any) -> None:
    """What was learnt while no mode fitted proves nothing, so a mode has to be decided anew."""
    mu, c = vector(w, Decision.probabilities), vector(w, Decision.predicted)
    possible = 0
    for j in range(len(mu)):
        possible += c[j] > 0
    for j in range(len(mu)):
        mu[j] = 0.5 * (mu[j] + (c[j] > 0) / possible)
    put(w, Decision.decided, 0.0)


@inlined
def hold(w: Any, best: int) -> bool:
    """Make the best mode the held one if its lead is clear, and return whether it is.

    A first decision takes as much evidence as a change, so that a start or a misfit confirms nothing early.
    """
    probability = vector(w, Decision.probabilities)[best]
    clear = probability >= CLEAR_LEAD and (best == get(w, Decision.held) or not get(w, Decision.suspicion))
    if clear and (get(w, Decision.decided) or (1 - probability) * get(w, Decision.first_odds) <= 1):
        put(w, Decision.held, best)
        put(w, Decision.decided, 1.0)
        return True
    return False


@inlined
def share_past_change(w: Any, best: int, singled_out: bool) -> float:
    """Return the share of the evidence's `span` that is known to follow the last change.

    No mode describes a window that spans a change, and a third one may be the only one to fit it.
    """
    evidence, settled = vector(w, Decision.evidence), int(get(w, Decision.settled))
    if get(w, Decision.challenged) or evidence[settled] < evidence[best] or not get(w, Decision.misfit) <= 1:
        put(w, Decision.challenged, get(w, Decision.challenged) + 1)
    if not singled_out:
        return 1.0
    if int(get(w, Decision.claimant)) not in (best, settled):
        put(w, Decision.challenged, 1.0)
    put(w, Decision.claimant, best)
    if best != settled and len(evidence) > 2 and get(w, Decision.challenged) < get(w, Decision.span):
        return get(w, Decision.challenged) / get(w, Decision.span)
    put(w, Decision.settled, best)
    put(w, Decision.challenged, 0.0)
    return 1.0
