"""One sample of the bank. The methods' kernels call it by its address."""

import functools
import math
from typing import Any

from mode_detector.detection.chi_square import add_to_window, count_outlier
from mode_detector.detection.decision.slots import MISSING, OUTLIER, STARTING, TESTED, Decision
from mode_detector.detection.jit.compiling import compile_kernel, included, inlined
from mode_detector.detection.jit.lanes import of_mode
from mode_detector.detection.jit.linear_algebra import add_scaled, copy, fill, is_bounded
from mode_detector.detection.jit.stepping import call_kernel
from mode_detector.detection.jit.workspace import Io, cube, flat, get, hypercube, matrix, put, vector
from mode_detector.detection.kalman_bank.filters import count_modes, mix, predict, start_afresh, update
from mode_detector.detection.kalman_bank.model_errors import (
    ALLOWANCE,
    STRONGEST,
    TEMPER,
    fill_regressors,
    follow_noise,
    share_of_errors,
)
from mode_detector.detection.kalman_bank.slots import Bank
from mode_detector.plant.parsing.matrices import Array

UNROLLED = 12  # states; larger models share one kernel, as unrolling them takes long and gains little


@inlined
def run_bank(w: Any) -> tuple[float, float]:
    """Take the sample into the filters and fill the evidence. Return the phase and the misfit, for `decide`."""
    call_kernel(int(get(w, Bank.address)), w)
    return get(w, Decision.phase), get(w, Decision.misfit)


@inlined
def is_uncertain(w: Any) -> bool:
    """Whether the filters estimate errors of their models."""
    return matrix(w, Bank.x).shape[1] > len(matrix(w, Bank.F))  # type: ignore[no-any-return]


@inlined
def report_tests(w: Any) -> None:
    """Make the bank's `sample` and `window` the estimate's last two tests."""
    copy(vector(w, Io.statistics)[-2:], matrix(w, Bank.tests)[0])
    copy(vector(w, Io.thresholds)[-2:], matrix(w, Bank.tests)[1])


@inlined
def mean_state(w: Any, state: Array) -> None:
    """Fill the filters' states, weighted by the probabilities of their modes."""
    xs, mu, total = cube(w, Bank.x), vector(w, Decision.probabilities), 0.0
    for j in range(count_modes(w)):
        total += mu[j]
    fill(state, 0.0)
    for j in range(count_modes(w)):
        add_scaled(state, mu[j] / total, of_mode(xs, j))


@inlined
def _weigh(w: Any, uncertain: bool) -> None:
    """Fill the evidence: l_j = -(e' S^-1 e + ln det S) / 2."""
    evidence, nis, nu = vector(w, Decision.evidence), vector(w, Bank.nis)[: count_modes(w)], get(w, Bank.student_t)
    leader, peak = min(int(get(w, Io.mode)), len(nis) - 1), -math.inf
    for j in range(len(nis)):
        log_det, det = 0.0, 1.0
        spreads, scales = of_mode(cube(w, Bank.spreads), j), of_mode(cube(w, Bank.scales), j)
        for row in range(len(spreads)):
            det *= spreads[row] * scales[row]
            if not 1e-100 < det < 1e100:  # a logarithm for each row would be slow
                log_det, det = log_det + math.log(det), 1.0
        distance = (nu + get(w, Io.valid)) * math.log1p(nis[j] / nu) if nu else nis[j]
        evidence[j] = -0.5 * (distance + log_det + math.log(det)) if distance < 1e150 else -1e150
        peak = max(peak, evidence[j])
    if uncertain:
        share = share_of_errors(w, leader)
        put(w, Decision.model_allowance, share * ALLOWANCE)
        follow_noise(w, leader)
        for j in range(len(nis)):
            evidence[j] = max((1 - (1 - TEMPER) * share) * (evidence[j] - peak), -STRONGEST)


@inlined
def _test(w: Any) -> int:
    """Test the mode that fits best, on this sample and on the window, and return the phase."""
    nis, tests, limits, valid = vector(w, Bank.nis), matrix(w, Bank.tests), vector(w, Bank.limits), get(w, Io.valid)
    least, limit = math.inf, limits[int(valid)]
    for j in range(count_modes(w)):
        if vector(w, Decision.predicted)[j] > 0 and nis[j] < least:
            least = nis[j]
    tests[0, 0], tests[1, 0] = least if valid else math.nan, limit
    if not valid:
        return MISSING
    if get(w, Bank.warming):
        put(w, Bank.warming, get(w, Bank.warming) - 1)
        return STARTING
    recent, outlier = matrix(w, Bank.recent), least > limit and get(w, Decision.guarded) > 0
    tests[0, 1], tests[1, 1] = add_to_window(recent, min(least, limit), valid, limits)
    put(w, Decision.misfit, tests[0, 1] / tests[1, 1])
    put(w, Bank.restart, 1.0 if count_outlier(recent, outlier) else 0.0)
    return OUTLIER if outlier else TESTED


@included
def _keep_predictions(w: Any) -> None:
    xs, Ps = cube(w, Bank.x), hypercube(w, Bank.P)
    copy(flat(xs), flat(cube(w, Bank.x_predicted)))
    copy(flat(Ps), flat(hypercube(w, Bank.P_predicted)))
    for j in range(count_modes(w)):
        if not is_bounded(of_mode(xs, j), of_mode(Ps, j)):
            fill(of_mode(xs, j), 0.0)
            put(w, Bank.restart, 1.0)


def kernel_for(n: int, N: int) -> Any:
    """Return the compiled bank for n states of the plant and N of a filter. Small exact models get one of their own."""
    return _kernel(n if n == N <= UNROLLED else 0)


@functools.cache
def _kernel(size: int) -> Any:
    def advance(w: Any) -> None:
        n, N = (size, size) if size else matrix(w, Bank.F).shape
        if n < N:
            fill_regressors(w)
        groups = len(cube(w, Bank.x))
        if get(w, Bank.restart):
            start_afresh(w)
        elif get(w, Io.count) > 0:
            for g in range(groups):
                mix(w, g, N)
                predict(w, g, n, N)
        for g in range(groups if get(w, Io.valid) else 0):
            update(w, g, n, N)
        phase = _test(w)
        if phase == TESTED:
            _weigh(w, n < N)
        elif phase != STARTING:
            _keep_predictions(w)
        put(w, Decision.phase, phase)

    return compile_kernel(advance, str(size))
