"""Ranks the modes by likelihood, from a filter for each, as a check on a method that has one filter for them all.

A mode's score is the log-likelihood of the best history that ends in it, less the best score (Viterbi's recursion).
The filters' x and P start with the plant's n states; what follows is fixed, and says which mode a filter has.
"""

import math

from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import copy, fill
from mode_detector.plant.parsing.matrices import Array

SWITCH_COST = 9.0  # the log-likelihood that a history pays for a change of mode
LEAD = 4.0  # the log-likelihood by which a mode must beat every other


@included
def _move(x: Array, P: Array, to_x: Array, to_P: Array, n: int, widen: bool) -> None:
    """Set a filter's states. With `widen`, its covariance still covers where it was."""
    for a in range(n):
        for b in range(n):
            P[a, b] = to_P[a, b] + ((x[a] - to_x[a]) * (x[b] - to_x[b]) if widen else 0.0)
    copy(x[:n], to_x)


@included
def start_level(scores: Array, xs: Array, Ps: Array, x: Array, P: Array, n: int) -> None:
    """Start every mode's filter at x and P, with equal scores."""
    fill(scores, 0.0)
    for j in range(len(scores)):
        _move(xs[j], Ps[j], x, P, n, False)


@included
def rank(scores: Array, xs: Array, Ps: Array, n: int) -> tuple[int, float, bool]:
    """Take scores to which a sample was added. Return the best mode, its score, and whether it has a clear lead.

    A mode that falls far behind is better reached by a switch from the best one, so its filter goes on from there.
    It is widened, or a wrong leader's state would keep the true mode from ever fitting.
    """
    best, top, leads = 0, -math.inf, True
    for j in range(len(scores)):
        if scores[j] > top:
            best, top = j, scores[j]
    for j in range(len(scores)):
        scores[j] -= top
        if not scores[j] > -SWITCH_COST:
            _move(xs[j], Ps[j], xs[best], Ps[best], n, scores[j] > -math.inf)
            scores[j] = -SWITCH_COST
        leads &= j == best or scores[j] < -LEAD
    return best, top, leads
