"""The payload detector, calibrated on an empty arm whose URDF is 10 % off, on other motions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from mode_detector.api import InputError, InputWarning, compare, design, load_design, replay, simulate
from mode_detector.methods.payload.residual import WORK_SHAPE, least_misfit
from support import arms
from support.arms import DT, calibrated_design, record, write_table
from support.plants import two_modes


@pytest.fixture
def replayed(tmp_path):
    def run(series, designed=None, **table):
        path, output = write_table(tmp_path / "run.csv", series, **table), tmp_path / "result.csv"
        found = replay(designed or calibrated_design(), path, output=output)
        return found, pd.read_csv(output)

    return run


def assert_follows(found, modes, within=0.4):
    """Each mode after the first lasts three seconds."""
    assert [mode for _, mode in found.switches] == modes
    assert all(0 < time - 3 * k < within for k, (time, _) in enumerate(found.switches, 1))
    assert not {"contact", "no_fit"} & set(found.alarm_counts)


def variant(**keys):
    return design(arms.identified().plant.replace(**keys))


@pytest.mark.parametrize("middle", [(0, 0.8, 0.6, 0), (2, -1.0, -0.5, 0.8)], ids=["calibrated", "elsewhere"])
def test_it_follows_the_payload_without_the_modes_between_and_weighs_it(replayed, middle):
    masses = [0, 3, 0, 1, 3, 1]
    found, table = replayed(record(masses, seed=1, middle=middle, size=0.3))
    assert_follows(found, ["heavy", "empty", "light", "heavy", "light"])
    assert list(table.columns[-2:]) == ["mass", "mass_std"]
    settled = table[table.time % 3 > 0.5]
    errors = settled.mass - np.take(masses, (settled.time // 3).astype(int))
    assert errors.abs().median() < 0.06
    assert (errors.abs() < 3 * settled.mass_std).all()
    assert settled.mass_std.median() < 0.15


def test_a_mass_that_is_not_listed_is_unknown_and_still_weighed(replayed):
    with pytest.warns(InputWarning, match="no mode fitted"):
        found, table = replayed(record([0, 2, 6], seed=2, size=0.3))
    assert found.switches == []
    assert "contact" not in found.alarm_counts
    for mass, start in ((2, 3.5), (6, 6.5)):
        rows = table[table.time.between(start, start + 2.4)]
        assert (rows.status == "unknown").mean() > 0.95
        assert rows.mass.median() == pytest.approx(mass, rel=0.05)


def test_upright_no_joint_feels_the_mass(replayed):
    with pytest.warns(InputWarning, match="no sample was ok"):
        found, table = replayed(record([0, 3], middle=(0, 0, 0, 0), size=0))
    assert found.switches == []
    assert set(table.status[50:]) == {"ambiguous"}
    assert table.mass_std.min() > 3


@pytest.mark.parametrize("stiction", [-1, 1])
def test_stiction_at_rest_is_not_taken_for_a_light_load(replayed, stiction):
    designed = variant(modes={"empty": {"mass": 0}, "pen": {"mass": 0.15}, "heavy": {"mass": 3}})
    found, _ = replayed(record([0, 3], size=0, stiction=stiction), designed)
    assert_follows(found, ["heavy"])


@pytest.mark.parametrize("size", [0, 0.3], ids=["at rest", "moving"])
@pytest.mark.parametrize("force", [(30, 0, 0), (-30, 0, 0), (0, 25, -20), (0, 0, 25)], ids=str)
def test_a_push_raises_contact_once_and_switches_nothing(replayed, size, force):
    found, table = replayed(record([0], seed=3, size=size, pushes=[(1, 2, force)]))
    (alarm,) = (alarm for alarm in found.alarms if alarm.kind == "contact")
    assert 1 <= alarm.onset / 1e9 < alarm.stamp / 1e9 < 1.4
    assert found.switches == []
    assert set(table.status[table.time.between(1.3, 2)]) == {"ambiguous"}
    assert table.status.iloc[-1] == "ok"


@pytest.mark.parametrize("stiction", [-1, 1])
def test_a_slow_push_on_an_inner_link_switches_nothing(replayed, stiction):
    series = record([0], size=0, stiction=stiction)
    series.Y[:, 9] -= np.interp(series.times, [0.5, 2, 2.5, 3], [0, 25, 25, 0])  # only the shoulder feels it
    found, _ = replayed(series)
    assert (found.switches, found.alarm_counts["contact"]) == ([], 1)


def test_a_steady_push_straight_down_looks_like_a_load(replayed):
    found, _ = replayed(record([0], size=0, pushes=[(1, 3, (0, 0, -3 * 9.81))]))
    assert [mode for _, mode in found.switches] == ["heavy"]


def test_modes_of_one_mass_are_told_apart_by_their_centres(replayed):
    far = [0.35, 0, 0]
    designed = variant(modes={"empty": {"mass": 0}, "near": {"mass": 3}, "far": {"mass": 3, "at": far}})
    for at, mode in ((arms.GRIP, "near"), (far, "far")):
        found, table = replayed(record([0, 3], seed=4, at=at, size=0.2), designed)
        assert_follows(found, [mode])
        assert table.mass[400:].median() == pytest.approx(3, rel=0.05)


@pytest.mark.filterwarnings("ignore:.*The outputs come at")
def test_without_velocity_positions_are_differenced_by_their_stamps(replayed):
    times = np.cumsum(np.random.default_rng(0).choice([0.01, 0.012], 850, p=[0.7, 0.3]))
    found, _ = replayed(record([0, 1, 3], seed=5, size=0.3, times=times), fields=("position", "effort"))
    assert_follows(found, ["light", "heavy"])


def test_lost_samples_wrapped_angles_and_outliers_switch_nothing(replayed):
    series = record([0, 3], seed=6, middle=(np.pi, 0.8, 0.6, 0), size=0.3)
    series.Y[:, 0] = (series.Y[:, 0] + np.pi) % (2 * np.pi) - np.pi
    assert np.abs(np.diff(series.Y[:, 0])).max() > 6
    series.Y[[100, 150, 400, 450], [9, 5, 1, 10]] += [200, 5, 0.5, -100]
    series.Y[200:230] = series.Y[np.random.default_rng(0).random(600) < 0.05] = np.nan
    found, table = replayed(series)
    assert [mode for _, mode in found.switches] == ["heavy"]
    assert (table.status[520:] == "ok").mean() > 0.8


def test_it_recovers_from_absurd_values():
    Y = record([3], 12, seed=7, size=0.3).Y
    Y[100], Y[101, ::2], Y[102] = 9e99, -9e99, np.inf
    result = calibrated_design().detector().run(None, Y)
    assert np.isfinite(result.state).all()
    assert np.isfinite(result.probabilities).all()
    assert set(result.mode[result.status == "ok"]) == {"heavy"}
    assert set(result.status[-200:]) == {"ok"}


def test_efforts_that_turn_nan_are_named(replayed):
    series = record([0], 4, seed=8)
    series.Y[100:, 9:] = np.nan
    with pytest.warns(InputWarning, match="NaN or infinite: /joint_states/shoulder/effort, "):
        _, table = replayed(series)
    assert set(table.status[100:]) == {"stale"}


def test_efforts_of_the_wrong_sign_confirm_nothing(replayed):
    with pytest.warns(InputWarning, match="no sample was ok.*wrong sign"):
        found, _ = replayed(record([1], seed=8, size=0.3, scale=-1))
    assert found.switches == []


def test_step_equals_run_and_the_design_file_is_enough(tmp_path):
    Y = record([0, 1], 1, seed=9).Y
    calibrated_design().save(tmp_path / "design.json")
    detector = load_design(tmp_path / "design.json").detector()
    result = calibrated_design().detector().run(None, Y)
    for _ in range(2):
        np.testing.assert_array_equal([np.frombuffer(detector.step([], y).row) for y in Y], result.rows)
        detector.reset()
    assert (result.status[0], result.status[-1], result.mode[-1]) == ("warming_up", "ok", "light")


def test_the_least_difference_that_design_names_is_about_what_can_be_told():
    least = calibrated_design().predictions["method"]["least_mass_difference"]
    assert least["moving"] < least["at_rest"]
    assert f"{least['moving']:.2g} kg while the arm moves" in calibrated_design().notes[0]
    for factor, told in ((2, True), (0.3, False)):
        mass = factor * least["moving"]
        designed = variant(modes={"empty": {"mass": 0}, "pen": {"mass": mass}})
        assert bool(designed.warnings) != told
        result = designed.detector().run(None, record([mass], 6, seed=10).Y)
        assert (np.mean((result.status == "ok") & (result.mode == "pen")) > 0.5) == told


def test_uncalibrated_it_tells_less_and_says_so(replayed):
    designed = design(arms.plant(modes={"empty": {"mass": 0}, "heavy": {"mass": 3}}))
    assert "not calibrated" in designed.warnings[0]
    least = (each.predictions["method"]["least_mass_difference"]["moving"] for each in (designed, calibrated_design()))
    assert next(least) > 3 * next(least)
    assert_follows(replayed(record([0, 3, 0], seed=11, size=0.3), designed)[0], ["heavy", "empty"], within=0.6)


def test_design_names_a_changed_urdf_and_locked_joints():
    keys = arms.identified().plant.keys["arm"]
    assert calibrated_design().warnings == ()
    assert "changed since the calibration" in variant(arm=keys | {"urdf": arms.REAL}).warnings[0]
    assert "leaves out turret" in design(arms.plant(joints=["shoulder", "elbow", "wrist"])).notes[1]


def test_what_does_not_work_for_an_arm_says_so():
    plant = arms.identified().plant
    for attempt, cause in (
        (lambda: simulate(plant), "an arm cannot be simulated"),
        (lambda: compare(plant), "Give labelled recordings"),
        (lambda: design(plant, "imm"), "an arm has none"),
        (lambda: plant.replace(control={"law": "state_feedback", "design": True}), "gains are neither designed"),
        (lambda: design(two_modes(), "payload"), "needs the section `arm`"),
    ):
        with pytest.raises(InputError, match=cause):
            attempt()
    series = record([0, 1, 3], seed=12, size=0.3)
    comparison = compare(plant, [replace(series, times=series.times + DT)], methods=["payload", "imm"])
    assert comparison.ranking[0].scores.balanced_accuracy > 0.9
    assert list(comparison.left_out) == ["imm"]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_no_payload_and_stiction_fit_better_than_the_best(seed):
    random = np.random.default_rng(seed)
    terms, band = random.normal(0, [[1], [1], [1], [3]], (4, 6)), random.uniform(-2, 5, 6).clip(1e-3)
    weight, residual = 10 ** random.uniform(-1, 1, 6), 2 * terms[3] + random.normal(0, 3, 6)
    low, high = random.choice([[0, np.inf], [0.9, 1.1]])
    found = least_misfit(np.vstack([terms, residual, band, weight]), low, high, np.zeros(WORK_SHAPE))
    A = np.vstack([np.sqrt(weight)[:, None] * np.hstack([terms.T, np.eye(6)]), np.eye(3, 10)])
    limits = np.r_[[-np.inf] * 3, low, -band], np.r_[[np.inf] * 3, high, band]
    best = lsq_linear(A, np.r_[np.sqrt(weight) * residual, 0, 0, 0], limits, method="bvls", max_iter=200, tol=1e-14)
    assert found == pytest.approx(2 * best.cost, rel=0.02, abs=0.05)
