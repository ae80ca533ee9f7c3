"""An exact filter for each of the plant's modes, as a check: a wrong mode's innovations need not have a mean."""

import math
from typing import Any

from mode_detector.detection.decision.viterbi import LEAD, SWITCH_COST, rank, start_level
from mode_detector.detection.estimate import AMBIGUOUS, OK
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import copy, copy_matrix
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, put, vector
from mode_detector.methods.glr.channels import clear
from mode_detector.methods.glr.decision import is_excited, raise_alarm, stop_carrying
from mode_detector.methods.glr.filter import apply_measurement, measure, predict
from mode_detector.methods.glr.slots import Slot


@included
def restart_rivals(w: Any) -> None:
    """Start all modes level, at the filter's state."""
    x, P, n = vector(w, Slot.x), matrix(w, Slot.P), len(vector(w, Io.state))
    start_level(vector(w, Slot.scores), matrix(w, Slot.exact_x), cube(w, Slot.exact_P), x, P, n)
    put(w, Slot.shortfall, 0.0)
    put(w, Slot.behind, 0.0)


@included
def _follow(w: Any, used: bool) -> None:
    scores, residuals, kept = vector(w, Slot.scores), vector(w, Io.residuals), vector(w, Slot.kept_residuals)
    own, settled = get(w, Slot.log_likelihood), get(w, Slot.exact) > len(vector(w, Slot.t))
    copy(kept, residuals)
    for j in range(len(scores)):
        x, P = matrix(w, Slot.exact_x)[j], cube(w, Slot.exact_P)[j]
        if settled and used and j == get(w, Io.mode) and scores[j] == 0:  # the filter itself is this exact one
            copy(x, vector(w, Slot.x))
            copy_matrix(P, matrix(w, Slot.P))
            scores[j], vector(w, Slot.exact_nis)[j] = own, vector(w, Io.statistics)[1]
            continue
        predict(w, x, P, j)
        if used:
            vector(w, Slot.exact_nis)[j] = measure(w, x, P, vector(w, Io.u), vector(w, Io.y), j)
            apply_measurement(w, x, P)
            scores[j] += get(w, Slot.log_likelihood)
    copy(residuals, kept)


@included
def _adopt(w: Any, mode: int) -> None:
    """Let the filter go on from a mode's exact one."""
    if mode != get(w, Io.mode):
        raise_alarm(w, get(w, Slot.behind) - 1)
    copy(vector(w, Slot.x), matrix(w, Slot.exact_x)[mode])
    copy_matrix(matrix(w, Slot.P), cube(w, Slot.exact_P)[mode])
    stop_carrying(w, mode)
    clear(w)
    put(w, Io.mode, float(mode))
    put(w, Io.confidence, 1.0)
    put(w, Slot.exact, 0.0)
    put(w, Slot.shortfall, 0.0)
    put(w, Slot.behind, 0.0)


@included
def check_rivals(w: Any, used: bool) -> None:
    """Withhold `ok` from a mode that is not clearly the likeliest, and adopt one that keeps beating the filter."""
    scores, own, mode = vector(w, Slot.scores), get(w, Slot.log_likelihood), get(w, Io.mode)
    _follow(w, used)
    if not used:
        return
    best, top, leads = rank(scores, matrix(w, Slot.exact_x), cube(w, Slot.exact_P), len(vector(w, Io.state)))
    agreed = best == mode and not get(w, Slot.carrying)
    fault = mode >= len(scores)  # it has no exact filter, so the filter itself must lead
    shortfall = 0.0 if agreed else max(get(w, Slot.shortfall) + top - own, -SWITCH_COST if fault else 0.0)
    if vector(w, Slot.exact_nis)[best] > vector(w, Io.thresholds)[1]:  # to be less wrong than the filter is no merit
        shortfall = min(shortfall, 0.0)
    put(w, Slot.shortfall, shortfall)
    put(w, Slot.behind, get(w, Slot.behind) + 1 if shortfall > 0 else 0.0)
    # The search for a jump has the first half of a window, as it dates a switch better.
    beaten = 2 * shortfall > get(w, Slot.threshold) and 2 * get(w, Slot.behind) > len(vector(w, Slot.t))
    if get(w, Io.status) == OK and not (shortfall < -LEAD if fault else leads and best == mode):
        put(w, Io.status, float(AMBIGUOUS))
    if not math.isfinite(top):
        restart_rivals(w)
    elif beaten and leads and is_excited(w):
        _adopt(w, best)
