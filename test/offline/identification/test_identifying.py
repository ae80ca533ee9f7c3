import dataclasses
import functools

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mode_detector.api import InputError, design, identify, load_plant, simulate
from mode_detector.base import threads
from mode_detector.detection.estimate import STATUSES
from mode_detector.offline.design.mode_tour import follow
from mode_detector.offline.identification.calibration import upper_rate, verdict
from mode_detector.offline.identification.trials import Replayed, bursts
from mode_detector.offline.replaying.scoring import Track, score
from support.plants import DT, confirmed_modes, example, schedule
from support.rough import drive, vehicle
from support.wheel import blank, turning, wheel


def arm_run(seed, *modes):
    turns = schedule(*((800 * k, mode) for k, mode in enumerate(modes)))
    return simulate(example("arm_joint"), seed=seed, schedule=turns, duration=800 * len(modes) * DT)


def scores_of(plant, run):
    designed = design(plant, analyse=False)
    confirmed = confirmed_modes(designed, designed.detector().run(run.U, run.Y))
    return score([Track.of(plant.dt, run.times, run.labels, confirmed)])


def statuses(plant, run):
    return design(plant, analyse=False).detector().run(run.U, run.Y).status


@functools.cache
def arm():
    signals = example("arm_joint").replace(modes=None, detector=None)
    return identify(signals, arm_run(1, *["empty", "loaded"] * 3))


def test_a_linear_plant_is_recovered_and_detected_as_quickly_as_with_its_true_models():
    true, found = example("arm_joint"), arm()
    assert (found.plant.keys["detector"], found.order, found.input_delay) == ({"method": "imm"}, 1, 0)
    for mode, fitted in zip(true.modes, found.plant.modes, strict=True):
        np.testing.assert_allclose(np.hstack([fitted.A, fitted.B]), np.hstack([mode.A, mode.B]), atol=1e-3)
        np.testing.assert_allclose(fitted.R, mode.R, rtol=0.15)
    run = arm_run(2, *["empty", "loaded"] * 3)
    ours = scores_of(found.plant, run)
    assert ours.false_switches == ours.missed_switches == 0
    assert ours.median_delay <= scores_of(true, run).median_delay + 2 * DT


def test_the_number_of_cores_changes_nothing_in_the_plant_file(monkeypatch, tmp_path):
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    data, seen = [drive(seed, "road", "gravel", samples=300) for seed in range(3)], set()
    for cores in (1, 4):
        monkeypatch.setattr(threads, "cores", lambda count=cores: count)
        with threadpool_limits(cores):
            before = blas_threads()  # some solvers bring a BLAS that has only one thread
            found = identify(vehicle(), data, method="learned", progress=lambda _: seen.update(blas_threads()))
            assert blas_threads() == before
            assert cores in before
        found.plant.save(tmp_path / f"{cores}.yaml")
    assert seen == {1}
    assert (tmp_path / "1.yaml").read_text() == (tmp_path / "4.yaml").read_text()


def test_nothing_is_predicted_from_linear_models_that_detect_badly():
    found = identify(
        vehicle(),
        [dataclasses.replace(drive(seed, "road", samples=600), labels=np.repeat(["a", "b"], 300)) for seed in range(3)],
        method="imm",
    )
    assert "they scored 0." in found.plant.doubts[-1].problem
    designed = design(found.plant)
    assert designed.predictions.keys() == {"method", "identified"}
    assert designed.predictions["identified"]["held_out"]["balanced_accuracy"] == pytest.approx(
        found.scores.balanced_accuracy, abs=1e-3
    )


def test_the_uncertainty_is_narrowed_where_it_would_hide_the_modes():
    found = identify(blank(outputs=["angle"]), turning(10), method="imm")
    assert found.scores.balanced_accuracy >= 0.98
    assert found.plant.uncertainty.gain < 0.1
    assert "Detection was clearly worse with a wider `uncertainty`" in " ".join(found.notes)


def test_a_method_with_a_test_for_each_mode_is_not_made_to_tolerate_the_wrong_ones():
    found = identify(blank(), wheel(), method="parity")
    assert found.plant.keys["detector"].get("tolerance", 1) < 3
    assert found.scores.balanced_accuracy > 0.9


def test_a_score_that_can_be_chance_is_warned_of():
    alike = [dataclasses.replace(drive(seed, "road"), labels=np.full(600, "ab"[seed % 2])) for seed in range(6)]
    assert any("can be chance" in warning for warning in identify(vehicle(), alike).warnings)
    assert not any("chance" in warning for warning in arm().warnings)


def test_the_saved_plant_keeps_what_the_user_wrote_and_serves_other_methods(tmp_path):
    arm().plant.save(tmp_path / "fitted.yaml")
    written, loaded = example("arm_joint"), load_plant(tmp_path / "fitted.yaml")
    assert loaded.wiring == written.wiring
    assert written.keys["supervisor"].items() <= loaded.keys["supervisor"].items()
    assert set(simulate(loaded).labels) == {"empty", "loaded"}
    assert design(loaded, "parity", analyse=False).modes == ("empty", "loaded")


def test_a_detector_setting_is_kept_and_fixes_the_method():
    plant = vehicle(detector={"method": "learned", "window": 12, "temper": 0.2})
    found = identify(plant, [drive(0, "road"), drive(1, "gravel")])
    assert list(found.candidates) == ["learned"]
    assert found.plant.keys["detector"]["model"]["window"] == 12
    assert design(found.plant, analyse=False).document["detector"]["parameters"]["temper"] == 0.2


def test_healthy_data_alone_gives_unknown_for_anything_else_and_a_budget_quietens_it():
    data = [drive(seed, "road", samples=1000) for seed in range(3)]
    usual = identify(vehicle(), data, method="learned")
    strict = identify(vehicle(), data, method="learned", false_switches_per_hour=1)
    assert strict.plant.keys["detector"]["tolerance"] > 1
    assert strict.budget_supported is False
    assert "too little data" in strict.warnings[0]
    run = drive(9, "road", "mud", samples=10_000)
    loose, tight = (statuses(found.plant, run) == "unknown" for found in (usual, strict))
    assert loose[:10_000].mean() < 0.02
    assert len(bursts(tight[:10_000])) < len(bursts(loose[:10_000]))
    assert min(loose[10_000:].mean(), tight[10_000:].mean()) > 0.95


def test_a_budget_that_the_data_supports_is_kept_on_new_data():
    data = [drive(seed, "road", "gravel") for seed in range(3)]
    found = identify(vehicle(), data, method="learned", false_switches_per_hour=400)
    assert found.budget_supported is True
    assert scores_of(found.plant, drive(9, *["road", "gravel"] * 10)).false_switches_per_minute <= 400 / 60


def test_a_budget_needs_three_times_its_interval_without_a_false_switch():
    assert upper_rate(0, 1.0) == pytest.approx(-np.log(0.05))
    assert verdict(0, "false switches", 3.0, 1.0)[0]
    assert "too little data" in verdict(0, "false switches", 2.9, 1.0)[1]
    assert "not met" in verdict(5, "false switches", 3.0, 1.0)[1]


def test_modes_that_do_not_differ_are_reported():
    data = [drive(seed, "road", "road") for seed in range(3)]
    for series in data:
        series.labels[600:] = "lane"
    assert any("recognised on only" in text for text in identify(vehicle(), data, method="learned").warnings)


def test_signals_that_never_change_are_reported():
    series = drive(0, "road", "gravel", samples=100)
    series.U[:], series.Y[:] = 1.0, 2.0
    assert "'load' is 2 throughout" in " ".join(identify(vehicle(), series, method="learned").warnings)


def test_a_target_for_a_mode_without_data_is_refused():
    with pytest.raises(InputError, match="no mode 'loaded'.*labelled empty"):  # noqa: RUF043
        identify(example("arm_joint"), arm_run(1, "empty"))


@pytest.mark.parametrize(
    "supervisor", [{}, {"confirm_for": 0.3, "min_dwell": 0.5}, {"fallback": {"unknown": "loaded", "after": 0.2}}]
)
def test_skipping_steady_estimates_changes_no_confirmed_mode(supervisor):
    designed, run = (
        design(example("arm_joint").replace(supervisor=supervisor), analyse=False),
        arm_run(0, "empty", "loaded"),
    )
    random = np.random.default_rng(0)
    for _ in range(10):
        rows = np.repeat(np.arange(1600), random.choice([1, 3, 20, 150], 1600))[: len(run.Y)]
        status = random.choice(len(STATUSES), 1600, p=np.where(np.array(STATUSES) == "ok", 0.6, 0.1))[rows]
        estimates = status, random.integers(2, size=1600)[rows], random.choice([0.6, 1.0, 1.0], 1600)[rows]
        skipped = Replayed(designed, run, *estimates, np.zeros(len(rows))).confirmed(designed.supervision)
        np.testing.assert_array_equal(skipped, follow(designed.policy(), run.times, *estimates))
