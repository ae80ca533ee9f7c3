"""From the filters' innovations to probabilities and a status."""

import math
from typing import Any

from mode_detector.detection.decision.evidence import follow_separation, follow_stillness
from mode_detector.detection.estimate import AMBIGUOUS, OK, UNKNOWN, WARMING_UP
from mode_detector.detection.jit.compiling import inlined, jitted
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.methods.imm.slots import Slot

FLOOR = 1e-200  # keeps a reachable mode's probability from underflowing to a zero that it could never leave
OUTLIERS = 3  # this many misfits in a row are skipped; one more means that the state is lost
CLEAR_LEAD = 0.75  # the probability under which the best mode has a rival
FRESH_LEAD = 3.0  # nats that a mode must gain anew, if it overtook the last `ok` one while they looked alike
QUIET = 0.8  # the loudness under which the data is quieter than the models say


@inlined
def predict_probabilities(w: Any) -> None:
    """c_j = sum_i pi_ij mu_i."""
    pi, mu, c = matrix(w, Slot.transition), vector(w, Io.probabilities), vector(w, Slot.reach)
    for j in range(len(mu)):
        total = 0.0
        for i in range(len(mu)):
            total += pi[i, j] * mu[i]
        c[j] = total


@inlined
def _weigh(w: Any) -> None:
    """mu_j = c_j exp(l_j - max l), normalised."""
    mu, c, ll = vector(w, Io.probabilities), vector(w, Slot.reach), vector(w, Slot.log_likelihood)
    nis, log_det, nu = vector(w, Slot.nis), vector(w, Slot.log_det), get(w, Slot.student_t)
    peak = -math.inf
    for j in range(len(mu)):
        distance = (nu + get(w, Io.valid)) * math.log1p(nis[j] / nu) if nu else nis[j]
        ll[j] = -0.5 * (distance + log_det[j]) if distance < 1e300 else -1e300
        if c[j] > 0:
            peak = max(peak, ll[j])
    temper, total, best = get(w, Slot.temper), 0.0, int(get(w, Io.mode))
    for j in range(len(mu)):
        mu[j] = c[j] * math.exp(temper * (ll[j] - peak)) if ll[j] < peak else c[j]
        total += mu[j]
    scale = 1 / total
    for j in range(len(mu)):
        mu[j] = max(mu[j] * scale, FLOOR) if c[j] > 0 else 0.0
    for j in range(len(mu)):
        if mu[j] > mu[best]:
            best = j
    put(w, Io.mode, best)


@inlined
def _window_fits(w: Any, nis: float, degrees: float) -> bool:
    """Add a sample to the window, and test the window's sum."""
    recent, at = matrix(w, Slot.recent), int(get(w, Slot.recent_at))
    total = get(w, Slot.recent_nis) + nis - recent[at, 0]
    total_degrees = get(w, Slot.recent_degrees) + degrees - recent[at, 1]
    recent[at, 0], recent[at, 1] = nis, degrees
    put(w, Slot.recent_at, at + 1 if at + 1 < len(recent) else 0)
    put(w, Slot.recent_nis, total)
    put(w, Slot.recent_degrees, total_degrees)
    limit = vector(w, Slot.limits)[int(total_degrees)]
    vector(w, Io.statistics)[1], vector(w, Io.thresholds)[1] = total, limit
    return total <= limit  # type: ignore[no-any-return]


@inlined
def _has_rival(w: Any) -> bool:
    """Track how well the data tells the modes apart, and say whether the best mode's lead means nothing.

    Data that is quieter than the models, as from a machine at rest, favours the smallest det S without being evidence
    for it. The evidence must then be several times that pull.
    """
    mu, log_det, separation = vector(w, Io.probabilities), vector(w, Slot.log_det), matrix(w, Slot.separation)
    ll, best, rate = vector(w, Slot.log_likelihood), int(get(w, Io.mode)), 1 / len(matrix(w, Slot.recent))
    follow_separation(separation, ll, rate)
    stillness = follow_stillness(vector(w, Slot.input_means), vector(w, Io.u_before), vector(w, Slot.input_scales))
    loudness = get(w, Slot.loudness)
    loudness += 0.2 * rate * (min(vector(w, Slot.nis)[best] / get(w, Io.valid), 10.0) - loudness)
    put(w, Slot.loudness, loudness)
    quietness = max(1 - loudness * (1 / QUIET), 0.0)
    rival, trusted = mu[best] < CLEAR_LEAD, int(get(w, Slot.trusted))
    debt = 0.0 if best == trusted else get(w, Slot.debt) - get(w, Slot.temper) * (ll[best] - ll[trusted])
    for j in range(len(mu)):
        least = max(get(w, Slot.min_separation), stillness * matrix(w, Slot.rest_evidence)[best, j])
        pull = quietness * min(2 * abs(log_det[best] - log_det[j]), 1.0)
        if j != best and vector(w, Slot.reach)[j] > 0 and separation[best, j] < least + pull:
            rival, debt = True, FRESH_LEAD if j == trusted else debt
    rival |= debt > 0
    put(w, Slot.debt, max(debt, 0.0))
    put(w, Slot.trusted, trusted if rival else best)
    return rival  # type: ignore[no-any-return]


@jitted
def _distrust_evidence(w: Any) -> None:
    """What was learnt while no mode fitted proves nothing, so confidence has to be earned again."""
    mu, c, separation = vector(w, Io.probabilities), vector(w, Slot.reach), matrix(w, Slot.separation)
    reachable = 0
    for j in range(len(mu)):
        reachable += c[j] > 0
    for j in range(len(mu)):
        mu[j] = 0.5 * (mu[j] + (c[j] > 0) / reachable)
        for i in range(len(mu)):
            separation[i, j] = 0.0


@jitted
def _pass_over_misfit(w: Any, limit: float) -> None:
    put(w, Io.status, UNKNOWN)
    _window_fits(w, limit, get(w, Io.valid))
    put(w, Slot.misfits, get(w, Slot.misfits) + 1)
    if get(w, Slot.misfits) > OUTLIERS:
        put(w, Slot.restart, True)
        put(w, Slot.misfits, 0)
        put(w, Slot.doubt, len(matrix(w, Slot.recent)))


@inlined
def _decide(w: Any) -> bool:
    nis, c, valid = vector(w, Slot.nis), vector(w, Slot.reach), get(w, Io.valid)
    least, limit = math.inf, vector(w, Slot.limits)[int(valid)]
    for j in range(len(nis)):
        if c[j] > 0 and nis[j] < least:
            least = nis[j]
    vector(w, Io.statistics)[0], vector(w, Io.thresholds)[0] = least, limit
    if get(w, Slot.warming) > 0:
        put(w, Slot.warming, get(w, Slot.warming) - 1)
        put(w, Io.status, UNKNOWN if get(w, Slot.doubt) else WARMING_UP)
        return True
    guarded = get(w, Slot.safeguards)
    if guarded and least > limit:
        _pass_over_misfit(w, limit)
        return False
    put(w, Slot.misfits, 0)
    _weigh(w)
    fits = _window_fits(w, min(nis[int(get(w, Io.mode))], limit), valid)
    if not guarded:
        put(w, Io.status, OK)
    elif fits and not get(w, Slot.doubt):
        put(w, Io.status, AMBIGUOUS if _has_rival(w) else OK)
    else:
        put(w, Io.status, UNKNOWN)
        put(w, Slot.doubt, max(get(w, Slot.doubt) - 1, 0))
        _distrust_evidence(w)
    return True


@inlined
def judge(w: Any) -> bool:
    """Fill the probabilities, tests and status. Return whether the filters are to take this sample in."""
    if get(w, Io.valid) > 0:
        used = _decide(w)
    else:
        used, vector(w, Io.statistics)[0] = False, math.nan
    put(w, Io.confidence, vector(w, Io.probabilities)[int(get(w, Io.mode))])
    return used
