"""The helpers are plain functions when called from Python, so these tests compile nothing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mode_detector.detection.jit.linear_algebra import cholesky, solve_lower, take_measurement

seeds = st.integers(0, 10_000)


@given(seeds, st.lists(st.booleans(), min_size=1, max_size=5))
def test_cholesky_leaves_out_missing_channels(seed, present):
    random, size = np.random.default_rng(seed), len(present)
    root = random.normal(size=(size, size + 1))
    A, L, b = root @ root.T, np.zeros((size, size)), np.where(present, random.normal(size=size), np.nan)
    cholesky(A, b, L)
    assert solve_lower(L, b.copy()) == pytest.approx(
        b[present] @ np.linalg.solve(A[np.ix_(present, present)], b[present])
    )


@given(seeds)
def test_cholesky_takes_a_singular_matrix(seed):
    root, L = np.random.default_rng(seed).normal(size=(4, 2)), np.zeros((4, 4))
    cholesky(root @ root.T, np.zeros(4), L)
    np.testing.assert_allclose(L @ L.T, root @ root.T, atol=1e-6)


@given(seeds, st.sampled_from([1.0, 1e6]))
def test_a_measurement_is_the_kalman_update(seed, gain):
    random = np.random.default_rng(seed)
    root, h = random.normal(size=(3, 4)), gain * random.normal(size=3)
    before, x, K = root @ root.T, np.zeros(3), np.zeros(3)
    P, s = before.copy(), h @ before @ h + 1
    assert take_measurement(h, 2.0, x, P, K) == pytest.approx(s)
    np.testing.assert_allclose(x, 2 * before @ h / s)
    np.testing.assert_allclose(P, before - np.outer(before @ h, before @ h) / s, atol=1e-12)
    assert h @ P @ h == pytest.approx(1 - 1 / s, rel=0.05)
