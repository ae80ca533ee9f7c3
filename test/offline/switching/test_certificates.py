import itertools

import numpy as np
import pytest
from numpy.linalg import matrix_power
from scipy.linalg import expm

from mode_detector.offline.switching.certificates import certify
from mode_detector.offline.switching.lyapunov import Functions, Move, solve_lmi
from mode_detector.offline.switching.subspaces import spectral_radius

# Each is stable, and switching between them at the right rhythm is not.
SPRINGS = [expm(0.05 * np.array(A)) for A in ([[0, 1], [-10, -1]], [[0, 1], [-0.1, -0.5]])]


def whatever_the_gains(own):
    return np.array([[M] * len(own) for M in own])


def worst_growth(loops, stays, delays, changes=60):
    """Step the loops under an opponent who picks each next mode, delay and stay; return the growth of the state."""
    x, mode = np.ones(loops.shape[-1]), 0
    for _ in range(changes):
        options = []
        for following in set(range(len(loops))) - {mode}:
            late = x
            for _ in range(int(min(delays.get((mode, following), 0), 60)) + 1):
                options += [(matrix_power(loops[following, following], stay) @ late, following) for stay in stays]
                late = loops[following, mode] @ late
        x, mode = max(options, key=lambda option: np.linalg.norm(option[0]))
    return np.linalg.norm(x)


def worst_cycle(own, dwell):
    powers = [[matrix_power(M, stay) for stay in range(dwell, dwell + 40)] for M in own]
    return max(spectral_radius(first @ second) for first, second in itertools.product(*powers))


@pytest.mark.parametrize("units", [1, 1e6])
def test_the_least_dwell_time_is_safe_and_nearly_tight(units):
    own = [np.diag([1, units]) @ M @ np.diag([1, 1 / units]) for M in SPRINGS]
    certificate = certify(whatever_the_gains(own))
    assert not certificate.common
    assert worst_cycle(own, certificate.dwell) < 1 < worst_cycle(own, certificate.dwell - 3)
    assert worst_growth(whatever_the_gains(SPRINGS), range(certificate.dwell, certificate.dwell + 40), {}) < 1


def test_a_common_function_that_takes_an_lmi_is_found_and_holds():
    own = [np.array([[0.9, 0.15], [0, 0.9]]), np.array([[0.9, 0], [0.06, 0.9]]), np.array([[0.2, -1], [0, 0.2]])]
    certificate = certify(whatever_the_gains(own))
    assert certificate.common
    assert certificate.dwell == 1
    P = certificate.functions.matrices[0] / np.outer(certificate.units, certificate.units)
    assert np.linalg.eigvalsh(P).min() > 0
    assert all(np.linalg.eigvalsh(P - M.T @ P @ M).min() > 0 for M in own)
    assert worst_growth(whatever_the_gains(own), [1, 2, 3], {}, changes=2000) < 1


def test_an_impossible_lmi_proves_nothing():
    assert solve_lmi([Move(M, 0, 0) for M in SPRINGS], Functions([np.eye(2)])) is None
    assert solve_lmi([Move(np.eye(2), 0, 0)], Functions([np.eye(2)])) is None


def test_the_worst_case_exposes_a_false_certificate():
    moves = [Move(matrix_power(SPRINGS[1], 20), 0, 1), Move(matrix_power(SPRINGS[0], 10), 1, 0)]
    assert not Functions([np.eye(2)] * 2).survive_worst_case(moves)


def test_the_tolerable_delay_of_first_order_loops_is_exact():
    loops = np.array([[0.9, 1.1], [0.95, 0.8]]).reshape(2, 2, 1, 1)
    assert certify(loops, recovery=50).delays == {(0, 1): np.inf, (1, 0): int(50 * np.log(1 / 0.9) / np.log(1.1))}


def test_too_short_a_recovery_proves_no_delay():
    assert set(certify(whatever_the_gains(SPRINGS), recovery=10).delays.values()) == {-1}


@pytest.mark.parametrize(("seed", "modes", "states"), [(0, 2, 2), (1, 3, 3), (2, 3, 4), (3, 2, 40)])
def test_random_loops_survive_the_worst_that_their_certificates_allow(seed, modes, states):
    loops = np.random.default_rng(seed).standard_normal((modes, modes, states, states))
    for j, i in np.ndindex(modes, modes):
        loops[j, i] *= (0.95 if i == j else 1.1) / spectral_radius(loops[j, i])
    certificate = certify(loops)
    assert worst_growth(loops, range(certificate.dwell, certificate.dwell + 10), {}) < 1
    assert 0 < min(certificate.delays.values()) <= max(certificate.delays.values()) < np.inf
    stays = range(certificate.recovery, certificate.recovery + 3)
    assert worst_growth(loops, stays, certificate.delays, changes=20) < 1
    assert worst_growth(loops, stays[:1], dict.fromkeys(certificate.delays, 60), changes=20) > worst_growth(
        loops, stays[:1], certificate.delays, changes=20
    )
