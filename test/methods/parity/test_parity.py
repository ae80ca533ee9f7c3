import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, null_space
from scipy.stats import chi2

from mode_detector.api import NotApplicable, design, simulate
from mode_detector.methods.parity import filters
from mode_detector.methods.parity.thresholds import TOGETHER
from support.plants import DT, SLOW, confirmed_modes, example, random_plant, schedule, two_modes


def parity(plant, **options):
    """The test on exact models, whose thresholds are those of the theory."""
    return design(plant.replace(detector={"method": "parity", **options}, uncertainty="none"), analyse=False)


def plain_test(mode, U, Y):
    """The generalised least-squares misfit of the outputs that are present, and its degrees of freedom."""
    size, zero = len(Y), np.zeros_like(mode.C)
    powers = [mode.C @ np.linalg.matrix_power(mode.A, k) for k in range(size)]
    T = np.block([[powers[k - m - 1] if m < k else zero for m in range(size)] for k in range(size)])
    error = (Y - U @ mode.D.T - mode.output_offset).ravel() - T @ (U @ mode.B.T + mode.state_offset).ravel()
    covariance = T @ block_diag(*[mode.Q] * size) @ T.T + block_diag(*[mode.R] * size)
    present = np.isfinite(error)
    V = null_space(np.vstack(powers)[present].T).T
    r = V @ error[present]
    return r @ np.linalg.solve(V @ covariance[np.ix_(present, present)] @ V.T, r), len(V)


@given(seed=st.integers(0, 10**6), states=st.integers(1, 3), inputs=st.integers(1, 2), outputs=st.integers(1, 3))
def test_the_kernel_is_the_plain_test_on_what_is_present(seed, states, inputs, outputs):
    plant, random = random_plant(seed, 2, states, inputs, outputs), np.random.default_rng(seed)
    extras = {"D": random.normal(size=(outputs, inputs)), "state_offset": 0.3, "output_offset": -2.0}
    plant = plant.replace(modes={name: keys | extras for name, keys in plant.keys["modes"].items()})
    run = simulate(plant, seed=seed, schedule=schedule((0, "m0")), duration=30 * DT)
    Y = run.Y.copy()
    Y[12, 0] = Y[14] = np.nan
    result = parity(plant, window=7).detector().run(run.U, Y)
    for k in np.flatnonzero(np.isfinite(Y).any(axis=1))[6:]:
        statistics, degrees = np.transpose([plain_test(m, run.U[k - 6 : k + 1], Y[k - 6 : k + 1]) for m in plant.modes])
        np.testing.assert_allclose(result.statistics[k], statistics, rtol=1e-6, atol=1e-9)
        np.testing.assert_allclose(result.thresholds[k], chi2.isf(1e-6, degrees))


@pytest.mark.parametrize(("seed", "window"), [(0, 3), (1, 12)])
def test_a_threshold_gains_the_misfit_that_each_error_would_give(seed, window):
    plant, run = varied_plant(seed)
    errors = {"gain": 0.02, "time_constants": 0.03, "delay_samples": 0, "load": 0, "sensor_offset": 0, "noise": 1}
    keys = {"detector": {"method": "parity", "window": window}, "uncertainty": errors}
    U = run.U[:window]
    for j, mode in enumerate(plant.modes):
        bare = replace(mode, state_offset=0 * mode.state_offset, output_offset=0 * mode.output_offset)
        X = states_under(mode, np.ones(mode.states), U @ mode.B.T + mode.state_offset)
        steps = X @ mode.A.T + U @ mode.B.T + mode.state_offset - X
        misfit, degrees = plain_test(bare, 0 * U, states_under(mode, 0 * X[0], 0.03 * steps) @ mode.C.T)
        for alone in np.eye(U.shape[1]):
            misfit += plain_test(bare, 0.02 * alone * U, np.zeros((window, len(mode.C))))[0]
        Y = X @ mode.C.T + U @ mode.D.T + mode.output_offset
        result = design(plant.replace(**keys), analyse=False).detector().run(U, Y)
        assert result.thresholds[-1, j] - chi2.isf(1e-6, degrees) == pytest.approx(TOGETHER * misfit, rel=1e-6)


def states_under(mode, x, drives):
    return np.array(list(itertools.accumulate(drives[:-1], lambda x, drive: mode.A @ x + drive, initial=x)))


def has_filters(designed):
    return bool(designed.document["detector"]["parameters"]["filters"])


def varied_plant(seed):
    """Modes with feedthrough and offsets: one plain, one with a hidden slow state, one with an unstable state."""
    random = np.random.default_rng(seed)
    states, inputs, outputs = (int(size) for size in random.integers([1, 1, 3], [5, 4, 7]))
    plant = random_plant(seed, 3, states, inputs, outputs)
    extras = {"D": random.normal(size=(outputs, inputs)), "state_offset": 0.3, "output_offset": -2.0}
    modes = {name: keys | extras for name, keys in plant.keys["modes"].items()}
    for mode, pole, seen in zip(plant.modes[1:], (0.99, 1.05), (0, 1), strict=True):
        modes[mode.name] |= {
            "A": block_diag(mode.A, pole),
            "B": np.vstack([mode.B, np.ones(inputs)]),
            "C": np.column_stack([mode.C, np.full(outputs, seen)]),
            "Q": block_diag(mode.Q, 0.01),
        }
    return plant.replace(modes=modes), simulate(plant.replace(modes={"m0": modes["m0"]}), duration=400 * DT)


@pytest.mark.parametrize("seed", range(8))
def test_the_filters_give_what_the_taps_give(seed, monkeypatch):
    plant, run = varied_plant(seed)
    U, Y = run.U.copy(), run.Y.copy()
    Y[40, 0] = Y[80] = U[120, 0] = np.nan
    Y[160], Y[200:204, 1], U[240, 0] = 1e90, 1e60, 1e30
    Y[280:320, 0] += np.logspace(20, 0, 40)
    before = np.roll(U, 1, axis=0)
    before[350:] += 0.1
    monkeypatch.setattr(filters, "_cheaper", lambda *_: True)
    fast = parity(plant, window=24)
    monkeypatch.setattr(filters, "_cheaper", lambda *_: False)
    dense = parity(plant, window=24)
    assert (has_filters(fast), has_filters(dense)) == (True, False)
    detectors = fast.detector(), dense.detector()
    for sample in zip(before, U, Y, strict=True):
        ours, theirs = (detector.step_after(*sample) for detector in detectors)
        assert (ours.status, ours.mode) == (theirs.status, theirs.mode)
        for name in ("statistics", "thresholds", "residuals"):
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-8)


def test_the_taps_stay_where_they_are_cheaper_or_no_filter_is_stable():
    assert not has_filters(parity(two_modes(), window=6))
    plant = random_plant(0, outputs=6)
    assert has_filters(parity(plant, window=20))
    hidden = {"A": np.diag([0.5, 1.0]), "C": np.outer(np.ones(6), [1, 0])}
    modes = {name: keys | hidden for name, keys in plant.keys["modes"].items()}
    assert not has_filters(parity(plant.replace(modes=modes), window=20))


@pytest.mark.parametrize("lost", [0, 0.2])
@pytest.mark.parametrize("nominal", [1e-2, 1e-3])
def test_the_false_alarm_rate_is_the_nominal_one(nominal, lost):
    plant = random_plant(3)
    run = simulate(plant, schedule=schedule((0, "m1")), duration=200_000 * DT)
    Y = np.where(np.random.default_rng(0).random(run.Y.shape) < lost, np.nan, run.Y)
    result = parity(plant, window=5, false_alarm=nominal).detector().run(run.U, Y)
    tested = np.isfinite(result.statistics[:, 1])
    assert np.mean((result.statistics > result.thresholds)[tested, 1]) == pytest.approx(nominal, rel=0.3)


def test_the_window_grows_as_the_excitation_shrinks():
    plant = example("arm_joint")
    plants = [plant.replace(simulation={"inputs": {"torque": {"amplitude": size}}}) for size in (10, 1)]
    strong, weak = (parity(each).predictions["method"] for each in plants)
    assert strong["window"] < weak["window"]
    run = simulate(plants[1])
    result = parity(plants[1]).detector().run(run.U, run.Y)
    assert np.mean((result.status == "ok") & (result.mode == run.labels)) > 0.9


def test_an_outlier_costs_one_sample_of_a_long_window():
    plant = two_modes()
    run = simulate(plant, schedule=schedule((0, "slow")), duration=100 * DT)
    run.Y[50] = 1e90
    result = parity(plant, window=20).detector().run(run.U, run.Y)
    assert list(np.flatnonzero(result.status[19:] != "ok") + 19) == [50]


def test_a_dead_channel_leaves_the_other_in_use():
    plant = two_modes({"C": np.eye(2)}, outputs=["x", "y"])
    run, designed = simulate(plant), parity(plant, window=6)
    run.Y[:, 0] = np.nan
    assert np.mean(confirmed_modes(designed, designed.detector().run(run.U, run.Y)) == run.labels) > 0.98


def test_one_healthy_model_reports_a_fault_as_unknown():
    run = simulate(two_modes())
    result = parity(two_modes(modes={"slow": SLOW})).detector().run(run.U, run.Y)
    assert (result.status[10:500] == "ok").all()
    assert np.mean(result.status[510:] == "unknown") > 0.9


def test_modes_that_look_alike_are_warned_of():
    designed = parity(two_modes(modes={"slow": SLOW, "twin": SLOW}))
    assert "0% of the windows single out 'slow'" in designed.warnings[0]


def test_too_short_a_window_is_refused_with_the_least():
    with pytest.raises(NotApplicable, match="at least 3 samples"):
        parity(two_modes(), window=2)
