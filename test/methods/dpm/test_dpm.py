import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import chdtri

from mode_detector.api import NotApplicable, Plant, design, simulate
from support.plants import DT, SLOW, confirmed_modes, example, random_plant, schedule, two_modes

PLAIN = {"lag": 3, "past_outputs": 0, "offset": False, "feedthrough": True, "false_alarm": 1e-300}


def dpm(plant, data=(), **options):
    return design(plant.replace(detector={"method": "dpm", **options}), data=data, analyse=False)


def regressors(U):
    return np.hstack([U[3 - age : len(U) - age] for age in range(4)])


INPUTS = {
    "white": lambda U: U,
    "constant": np.ones_like,
    "zero": np.zeros_like,
    "collinear": lambda U: U[:, :1] * [1, -2],
    "steps": lambda U: np.repeat(U[:6], 25, axis=0),
    "on and off": lambda U: U * (np.arange(len(U)) // 40 % 2)[:, None],
    "burst": lambda U: U * np.where(np.arange(len(U)) == 60, 1e6, 1)[:, None],
}


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("seed", range(3))
def test_the_update_gives_the_direct_formula(kind, seed):
    random = np.random.default_rng(seed)
    U = INPUTS[kind](random.normal(size=(150, 2)))
    Y = U @ random.normal(size=(2, 2)) + random.normal(size=(150, 2))
    plant = Plant(dt=DT, inputs=["a", "b"], outputs=["x", "y"])
    residuals = dpm(plant, window=20, R=1, **PLAIN).detector().run(U, Y).residuals[3:]
    Z, Y = regressors(U), Y[3:]
    for k in range(20, len(Z)):
        if kind != "burst" or not 57 <= k < 81:  # beside a value of 1e6 the ridge is not small
            rows = slice(k - 19, k + 1)
            np.testing.assert_allclose(residuals[k], Y[k] - Z[k] @ np.linalg.pinv(Z[rows], 1e-10) @ Y[rows], atol=1e-4)


@given(st.integers(0, 10_000))
def test_recognition_is_the_rise_of_the_projected_squares(seed):
    plant = random_plant(
        seed, modes=1, inputs=2, simulation={"inputs": {name: {"kind": "gaussian"} for name in ("u0", "u1")}}
    )
    record, run = simulate(plant, seed=1, duration=1), simulate(plant, duration=0.5)
    result = dpm(plant, [record], R=100, recognition_window=7, **PLAIN).detector().run(run.U, run.Y)
    Z, Y = regressors(record.U)[3:], record.Y[6:]
    for k in range(10, 50):
        joint = np.vstack([Z, regressors(run.U)[k - 9 : k - 2]]), np.vstack([Y, run.Y[k - 6 : k + 1]])
        rise = np.linalg.lstsq(*joint, rcond=None)[1].sum() - np.linalg.lstsq(Z, Y, rcond=None)[1].sum()
        assert result.statistics[k, 2] == pytest.approx(rise / 100, rel=1e-6)


@pytest.mark.parametrize("source", ["stream", "data"])
def test_false_alarms_are_nominal(source):
    plant = random_plant(4, modes=1)
    run, data = simulate(plant, duration=60_000 * DT), [simulate(plant, seed=1, duration=50)] * (source == "data")
    result = dpm(plant.replace(modes=None), data).detector().run(run.U, run.Y)
    assert np.mean(result.statistics[:, 1] > chdtri(2, 0.01)) == pytest.approx(0.01, rel=0.3)
    assert "switch" not in result.event
    loose = dpm(plant.replace(modes=None), data, false_alarm=0.01).detector().run(run.U, run.Y)
    assert 0 < np.mean(loose.event == "switch") < 0.01
    assert np.mean(loose.status == "unknown") < 0.02


def test_the_stream_alone_dates_a_switch_and_passes_over_an_outlier():
    plant = two_modes({"output_offset": [1e5]})
    run = simulate(plant)
    run.Y[300] += 1e4
    result = dpm(plant.replace(modes=None)).detector().run(run.U, run.Y)
    (alarm,) = np.flatnonzero(result.event == "switch")
    assert abs(alarm - result.event_age[alarm] - 501) <= 2
    assert (result.status[300], result.status[310], result.status[-1]) == ("unknown", "ok", "ok")


def test_the_stream_alone_finds_the_arm_s_payload():
    plant = example("arm_joint")
    designed = dpm(plant.replace(modes=None, supervisor=None))
    for seed in range(10):
        (alarm,) = np.flatnonzero(simulate(plant, designed, seed=seed).result.event == "switch")
        assert 500 < alarm < 530


def test_an_outlier_at_the_start_does_not_blind_the_stream_for_long():
    run = simulate(two_modes(), duration=20)
    run.Y[30] = 1e4
    result = dpm(two_modes(modes=None)).detector().run(run.U, run.Y)
    assert "switch" in result.event[1000:1010]


def test_the_lag_is_where_the_criterion_stops_falling():
    delay_line = {"A": np.eye(6, k=-1), "B": np.eye(6)[0], "C": np.ones(6), "Q": 0}
    found = dpm(two_modes(modes={"only": delay_line})).predictions["method"]
    assert (found["lag"], found["past_outputs"]) == (6, 0)
    assert found["noise_std"] == pytest.approx([0.01], rel=0.05)


def test_outliers_in_the_recordings_do_not_spoil_the_design():
    record = simulate(two_modes(), duration=30)
    clean = dpm(two_modes(), [record]).predictions["method"]["noise_std"]
    record.Y[[200, 900, 2000], 0] = 1e4, np.nan, -500
    assert dpm(two_modes(), [record]).predictions["method"]["noise_std"] == pytest.approx(clean, rel=0.05)


def test_an_integrator_is_recognised_from_the_models_alone():
    plant = example("arm_joint")
    designed = dpm(plant)
    run = simulate(plant, designed)
    assert np.mean(confirmed_modes(designed, run.result) == run.labels) > 0.93


def test_a_closed_loop_is_recognised_under_either_controller():
    gains = {"slow": {"K": [[0.1]]}, "fast": {"K": [[0.3]]}}
    plant = two_modes(control={"law": "output_feedback", "gains": gains}, simulation={"inputs": {"u": {}}})
    designed = dpm(plant.replace(modes=None, control=None), [simulate(plant, seed=1, duration=40)], feedthrough=False)
    run = simulate(plant, designed)
    assert not designed.feedthrough
    assert np.mean(confirmed_modes(designed, run.result) == run.labels) > 0.95


def test_modes_that_cannot_be_told_apart_are_reported_so():
    plant = example("dpm_example2")
    designed = design(plant, data=[simulate(plant, seed=1)], analyse=False)
    assert ["'mode2' and 'mode3' cannot be told apart" in warning for warning in designed.warnings] == [True]
    result = simulate(plant, designed).result
    assert set(zip(result.mode[100:1500], result.status[100:1500], strict=True)) == {("mode1", "ok")}
    assert "ok" not in result.status[1520:]


def test_a_mode_that_was_not_recorded_is_unknown():
    known = two_modes(modes={"slow": SLOW})
    result = simulate(two_modes(), dpm(known, [simulate(known, duration=20)])).result
    assert (result.status[560:] == "unknown").all()


def test_unlabelled_data_sets_the_lag_and_noise_only():
    record = simulate(two_modes(), schedule=schedule((0, "slow")), duration=20)
    designed = dpm(two_modes(modes=None), [dataclasses.replace(record, labels=np.full(2000, ""))])
    assert designed.modes == ("running",)
    assert np.count_nonzero(simulate(two_modes(), designed).result.event[:520] == "switch") == 1


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"duration": 0.2}, {}, "usable samples of the mode 'slow'"),
        ({"schedule": schedule((0, "slow"))}, {}, "no data of fast"),
        ({}, {"lag": 10, "window": 8}, "`window` of at least"),
    ],
)
def test_what_cannot_work_is_refused(keys, options, message):
    with pytest.raises(NotApplicable, match=message):
        dpm(two_modes(), [simulate(two_modes(), **keys)], **options)
