"""A filter for each pure mode, as a check on the blend, which can settle where it fits only fairly and be sure."""

import math
from typing import Any

from mode_detector.detection.decision.evidence import follow_separation, follow_stillness
from mode_detector.detection.decision.viterbi import rank, start_level
from mode_detector.detection.estimate import AMBIGUOUS, OK
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import add_scaled, affine, copy, copy_matrix, dot
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, put, vector
from mode_detector.methods.ukf.filter import measure, predict
from mode_detector.methods.ukf.slots import Slot


@included
def restart_rivals(w: Any) -> None:
    """Start all modes level, at the blend's state."""
    x, P, n = vector(w, Slot.x), matrix(w, Slot.P), len(vector(w, Io.state))
    start_level(vector(w, Slot.scores), matrix(w, Slot.pure_x), cube(w, Slot.pure_P), x, P, n)
    put(w, Slot.shortfall, 0.0)


@included
def _predict_linear(w: Any, j: int) -> None:
    """What `predict` would give for a linear mode, without sigma points."""
    x, P, model, Q = matrix(w, Slot.pure_x)[j], cube(w, Slot.pure_P)[j], cube(w, Slot.dynamics)[j], cube(w, Slot.Q)[j]
    x_next, P_next, AP = vector(w, Slot.x_predicted), matrix(w, Slot.P_predicted), vector(w, Slot.given_x)
    copy(x_next, x)
    copy_matrix(P_next, P)
    for a in range(len(AP)):
        x_next[a] = affine(model[a], x, vector(w, Io.u_before))
        for b in range(len(AP)):
            AP[b] = dot(model[a, : len(AP)], P[b])
        for b in range(a + 1):
            P_next[a, b] = P_next[b, a] = Q[a, b] + dot(AP, model[b])


@included
def _follow(w: Any, j: int, used: bool) -> None:
    x, P = matrix(w, Slot.pure_x)[j], cube(w, Slot.pure_P)[j]
    if vector(w, Slot.address)[j]:
        predict(w, x, P, 0.0)
    else:
        _predict_linear(w, j)
    copy(x, vector(w, Slot.x_predicted))
    if used:
        measure(w, vector(w, Slot.pure_residuals))
        add_scaled(x, 1.0, vector(w, Slot.step))
        vector(w, Slot.pure_likelihoods)[j] = get(w, Slot.log_likelihood)
        vector(w, Slot.scores)[j] += get(w, Slot.log_likelihood)
    copy_matrix(P, matrix(w, Slot.P_updated) if used else matrix(w, Slot.P_predicted))


@included
def _move_blend(w: Any, j: int) -> None:
    """Let the blend go on from mode j's filter. The weights stay as uncertain as they were."""
    x, P = vector(w, Slot.x), matrix(w, Slot.P)
    copy(x, matrix(w, Slot.pure_x)[j])
    for a in range(len(vector(w, Io.state))):
        for b in range(len(x)):
            P[a, b] = P[b, a] = cube(w, Slot.pure_P)[j, a, b]
    put(w, Slot.shortfall, 0.0)
    if j != get(w, Io.mode):  # the blend is then no second opinion, until it has had time to leave
        put(w, Slot.probation, len(matrix(w, Slot.recent)) // 2)


@included
def _stands_apart(w: Any, best: int) -> bool:
    """Whether the best mode has more evidence against each other one than rest gives. If not, it loses its lead."""
    scores, separation, apart = vector(w, Slot.scores), matrix(w, Slot.separation), True
    follow_separation(separation, vector(w, Slot.pure_likelihoods), 1 / len(matrix(w, Slot.recent)))
    stillness = follow_stillness(vector(w, Slot.input_means), vector(w, Io.u_before), vector(w, Slot.input_scales))
    for j in range(len(scores)):
        if j != best and separation[best, j] < stillness * matrix(w, Slot.rest_evidence)[best, j]:
            scores[j], apart = 0.0, False
    return apart


@included
def check_rivals(w: Any, used: bool) -> None:
    """Withhold `ok` unless the named mode is clearly the likeliest, and move a blend that a pure mode beats."""
    scores, blended = vector(w, Slot.scores), get(w, Slot.log_likelihood)
    for j in range(len(scores)):
        _follow(w, j, used)
    if not used:
        return
    best, top, leads = rank(scores, matrix(w, Slot.pure_x), cube(w, Slot.pure_P), len(vector(w, Io.state)))
    leads &= _stands_apart(w, best)
    if get(w, Io.status) == OK and (get(w, Slot.probation) or not leads or best != get(w, Io.mode)):
        put(w, Io.status, float(AMBIGUOUS))
    put(w, Slot.probation, max(get(w, Slot.probation) - 1, 0.0))
    put(w, Slot.shortfall, 0.0 if get(w, Io.status) == OK else max(get(w, Slot.shortfall) + top - blended, 0.0))
    if not math.isfinite(top):
        restart_rivals(w)
    elif leads and 2 * get(w, Slot.shortfall) > vector(w, Slot.limits)[1]:
        _move_blend(w, best)
