import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mode_detector.api import InputError, NotApplicable, design, simulate
from support.plants import DT, SLOW, confirmed_modes, example, random_plant, schedule, two_modes


def glr(plant, **options):
    return design(plant.replace(detector={"method": "glr", **options}), analyse=False)


def healthy(**keys):
    return two_modes(modes={"healthy": SLOW}, **keys)


def plain_statistics(mode, U, Y, window):
    """The largest 2 ln L over the onsets, from signatures that are simulated through the filter."""
    x, P, channels, largest = np.zeros(mode.states), np.eye(mode.states), [], []
    for u, y in zip(U, Y, strict=True):
        seen = ~np.isnan(y)
        C = mode.C[seen]
        inverse = np.linalg.inv(C @ P @ C.T + mode.R[np.ix_(seen, seen)])
        K, e = P @ C.T @ inverse, y[seen] - C @ x
        channels = [
            (mode.A @ (Psi - K @ C @ Psi) + mode.B, d + Psi.T @ C.T @ inverse @ e, J + Psi.T @ C.T @ inverse @ C @ Psi)
            for Psi, d, J in channels
        ]
        largest.append(max((d @ np.linalg.pinv(J, 1e-10) @ d for _, d, J in channels), default=0))
        channels = [(mode.B, 0, 0), *channels][:window]
        x, P = mode.A @ (x + K @ e) + mode.B @ u, mode.A @ (P - K @ C @ P) @ mode.A.T + mode.Q
    return largest


@given(st.integers(0, 10_000), st.integers(2, 4), st.integers(1, 2), st.integers(1, 6))
def test_the_statistic_is_the_plain_one(seed, states, inputs, window):
    plant = random_plant(seed, modes=1, states=states, inputs=inputs, outputs=4)
    run = simulate(plant, duration=30 * DT)
    run.Y[12, 1] = np.nan
    result = glr(plant, window=window, initial_state=0, initial_covariance=1).detector().run(run.U, run.Y)
    np.testing.assert_allclose(
        result.statistics[:, 0], plain_statistics(plant.modes[0], run.U, run.Y, window), 1e-3, 1e-3
    )


@pytest.mark.parametrize(("window", "least"), [(1, 0.75), (10, 0.2)])
def test_false_alarms_are_at_most_nominal(window, least):
    plant = random_plant(1, modes=1)
    limit = glr(plant, window=window, false_alarm=0.002).predictions["method"]["threshold"]
    result = simulate(plant, glr(plant, window=window, false_alarm=1e-12), duration=100_000 * DT).result
    assert least * 0.002 < np.mean(result.statistics[:, 0] > limit) < 1.25 * 0.002


def test_a_fault_is_dated_and_sized_with_an_honest_uncertainty():
    plant, errors = healthy(), []
    designed = glr(plant)
    assert designed.modes == ("healthy", "fault")
    for seed in range(40):
        run = simulate(plant, designed, seed=seed, duration=3, faults=[{"start": 1, "stop": 2, "bias": {"u": 0.5}}])
        result = run.result
        start, end = np.flatnonzero(result.event == "fault")
        assert (start - result.event_age[start], end - result.event_age[end]) == (101, 201)
        assert list(confirmed_modes(designed, result)[[99, 150, 299]]) == ["healthy", "fault", "healthy"]
        errors.append((result.magnitude[start] - 0.5) / result.magnitude_std[start])
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_the_least_fault_is_found_about_half_the_time():
    designed = glr(healthy())
    faults = [{"start": 1, "bias": {"u": designed.predictions["method"]["least_fault"]["u"]}}]
    runs = [simulate(healthy(), designed, seed=seed, duration=1.17, faults=faults) for seed in range(60)]
    assert 0.35 < np.mean(["fault" in run.result.event for run in runs]) < 0.8


@pytest.mark.parametrize(("reaction", "error"), [("bias", 0.14), ("inflate", 0.2)])
def test_the_furnace_s_faults_are_named_and_followed(reaction, error):
    plant = example("furnace_glr")
    run = simulate(plant, glr(plant, **plant.keys["detector"] | {"reaction": reaction}))
    assert np.mean(run.result.mode == run.labels) > 0.96
    np.testing.assert_allclose(run.result.magnitude[[195, 495]], [[2, 0], [0, 2]], atol=0.2)
    assert np.sqrt(np.mean((run.result.state - run.X)[20:, 1] ** 2)) < error


def test_a_sensor_fault_is_named_and_two_faults_fit_no_mode():
    plant = two_modes(modes={"healthy": SLOW | {"C": np.eye(2)}}, outputs=["x", "y"])
    designed = glr(plant, faults={"drive": {"u": 1}, "sensor": {"x": 1}})
    run = simulate(plant, duration=3, faults=[{"start": 2, "bias": {"u": 0.3}}])
    run.Y[100:, 0] += 0.2
    result = designed.detector().run(run.U, run.Y)
    first = np.argmax(result.event == "fault")
    assert first - result.event_age[first] == 100
    assert (result.mode[190], result.status[190], result.status[290]) == ("sensor", "ok", "unknown")
    np.testing.assert_allclose(result.magnitude[290], [0.3, 0.2], atol=0.01)


def test_faults_that_look_alike_are_announced_and_ambiguous():
    designed = glr(healthy(), faults={"one": {"u": 1}, "other": {"u": 2}})
    assert "cannot be told apart" in designed.warnings[0]
    result = simulate(healthy(), designed, duration=2, faults=[{"start": 1, "bias": {"u": 0.5}}]).result
    assert (result.status[110:] == "ambiguous").all()


def test_a_burst_of_outliers_leaves_no_fault_behind():
    designed, run = glr(healthy()), simulate(healthy(), duration=3)
    run.Y[100:103, 0] = 1e4, -3e3, 8e3
    result = designed.detector().run(run.U, run.Y)
    assert set(confirmed_modes(designed, result)) == {"healthy"}
    assert (result.status[160:] == "ok").all()


def test_the_arm_s_payload_is_a_switch():
    plant = example("arm_joint")
    designed = glr(plant)
    run = simulate(plant, designed)
    assert list(run.result.event[run.result.event != ""]) == ["switch"]
    # Up to 10 samples to the alarm, half a window under the exact model, and the supervisor's 11.
    assert set(np.flatnonzero(confirmed_modes(designed, run.result) != run.labels)) <= set(
        range(500, 500 + 10 + 8 + 11)
    )


@pytest.mark.parametrize("seed", [10, 14, 19, 23, 38, 40])
def test_unlike_modes_confirm_nothing_wrong(seed):
    plant = random_plant(seed)
    run = simulate(plant, glr(plant), duration=30)
    confirmed = confirmed_modes(glr(plant), run.result)
    changes = np.flatnonzero(confirmed[1:] != confirmed[:-1]) + 1
    assert list(confirmed[changes]) == list(run.labels[changes]) == ["m1", "m2"]


@pytest.mark.parametrize("seed", [73, 76, 86])
def test_a_change_of_mode_is_not_taken_for_a_listed_fault(seed):
    plant = random_plant(seed)
    designed, run = glr(plant, faults={"drive": {"u0": 1}}), simulate(plant, duration=30, seed=seed)
    confirmed = confirmed_modes(designed, designed.detector().run(run.U, run.Y))
    assert "drive" not in confirmed
    assert list(confirmed[999::1000]) == ["m0", "m1", "m2"]


def test_a_listed_fault_is_confirmed_beside_several_modes():
    designed = glr(two_modes(), faults={"drive": {"u": 1}})
    run = simulate(two_modes(), schedule=schedule((0, "slow")), duration=3, faults=[{"start": 1, "bias": {"u": 0.5}}])
    confirmed = confirmed_modes(designed, designed.detector().run(run.U, run.Y))
    assert (set(confirmed[:100]), set(confirmed[130:])) == ({"slow"}, {"drive"})


def test_a_switch_that_shifts_no_mean_is_found():
    modes = {name: {"A": pole, "B": 0, "C": 1} for name, pole in (("smooth", 0.35), ("rough", -0.35))}
    plant = two_modes(modes=modes, noise={"Q": 1, "R": 0.01})
    run = simulate(plant, glr(plant), schedule=schedule((0, "smooth"), (300, "rough")), duration=6)
    (alarm,) = np.flatnonzero(run.result.event == "switch")
    assert 290 < alarm - run.result.event_age[alarm] < 340
    assert set(confirmed_modes(glr(plant), run.result)[450:]) == {"rough"}


@pytest.mark.parametrize(
    ("faults", "message"),
    [({"a": {"uu": 1}}, "no signal 'uu'"), ({"healthy": {"u": 1}}, "already is a mode"), ({"a": {"u": 0}}, "zero")],
)
def test_bad_faults_are_refused(faults, message):
    with pytest.raises(InputError, match=message):
        glr(healthy(), faults=faults)


def test_modes_that_differ_in_noise_are_refused():
    with pytest.raises(NotApplicable, match="Use imm"):
        glr(two_modes(modes={"calm": SLOW, "loud": SLOW | {"R": 1}}))
