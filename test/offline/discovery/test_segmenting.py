import dataclasses
import itertools

import numpy as np
import pytest
from scipy.signal import lfilter

from mode_detector.api import InputError, Plant, Series
from mode_detector.methods.learned.folds import cut
from mode_detector.offline.discovery.search import best_path
from mode_detector.offline.discovery.segmenting import segment
from support.rough import drive, vehicle
from support.unlabelled import joint, joint_run, labels_of, matched_accuracy

TOUR = ("empty", "loaded", "weak", "empty", "weak", "loaded")


def accuracy(data, found):
    return matched_accuracy(labels_of(data), labels_of(found.series))


def test_it_finds_the_count_and_the_changes_without_reading_the_labels():
    run = joint_run(0, *TOUR)
    found = segment(joint(), [run])
    assert found.modes == ["mode_1", "mode_2", "mode_3"]
    assert accuracy([run], found) > 0.96
    assert [each.supported for each in found.evidence[2:]] == [True, False, False]
    assert found.chosen.stability > 0.9
    again = segment(joint(), [dataclasses.replace(run, labels=np.full(len(run.Y), ""))])
    assert np.array_equal(labels_of(again.series), labels_of(found.series))
    assert again.evidence == found.evidence


def test_a_mode_has_one_name_in_every_recording():
    data = [joint_run(1, "empty", "loaded"), joint_run(2, "weak", "weak"), joint_run(3, "loaded", "empty")]
    names = [series.labels[[700, 2200]].tolist() for series in segment(joint(), data).series]
    assert names == [["mode_1", "mode_2"], ["mode_3", "mode_3"], ["mode_2", "mode_1"]]


def by_stay(*values):
    return np.repeat(values, 1500)


@pytest.mark.parametrize(
    "shape",
    [
        lambda torque: torque,
        lambda torque: torque * by_stay(1, 0, 1, 0, 1, 1),
        lambda torque: torque * by_stay(0.3, 2, 0.3, 2, 0.3, 2),
        lambda torque: 0.3 * torque + by_stay(0, 2, -1, 0, 2, -1),
    ],
    ids=["alike", "standing still", "moving faster", "other operating points"],
)
def test_a_machine_that_never_changed_has_one_mode(shape):
    found = segment(joint(), [joint_run(4, *["empty"] * 6, shape=shape)])
    assert set(labels_of(found.series)) == {"mode_1"}
    assert not found.warnings


def test_rest_has_no_label():
    working = np.arange(9000) % 1500 < 1000
    run = joint_run(5, *TOUR, shape=lambda torque: torque * working)
    labels = labels_of(segment(joint(), [run]).series)
    assert matched_accuracy(run.labels[working], labels[working]) > 0.96
    assert np.mean(labels[np.abs(np.arange(9000) % 1500 - 1300) < 100] == "") > 0.95


def test_vibration_tells_grounds_apart_at_any_speed():
    data = [drive(0, "road", "gravel", "mud", "gravel", "road", "mud", samples=1500)]
    found = segment(vehicle(), data)
    assert len(found.modes) == 3
    assert accuracy(data, found) > 0.95


def test_vibration_that_grows_with_speed_is_one_mode():
    random, speed = np.random.default_rng(0), by_stay(0.3, 2, 1, 0.3, 0, 2, 1)
    Y = (0.02 + speed[:, None]) * random.standard_normal((len(speed), 2))
    run = Series("run", np.arange(len(Y)) / 100, speed[:, None], Y, np.full(len(Y), ""))
    assert segment(vehicle(), [run]).modes == ["mode_1"]


def gauge(name, levels, labels, cycle=0):
    random, level = np.random.default_rng(len(name)), np.repeat(levels, 1200)
    Y = level + 0.3 * random.standard_normal(len(level)) + cycle * (np.arange(len(level)) % 37 < 10)
    return Series(name, np.arange(len(Y), dtype=float), np.zeros((len(Y), 0)), Y[:, None], np.repeat(labels, 1200))


def test_changes_that_recur_in_recordings_count_before_differences_between_them():
    data = [gauge("r" * k, np.array([0, 1, 0]) + 10 * k, ["a", "b", "a"]) for k in (1, 2, 3)]
    found = segment(Plant(dt=1, outputs=["flow"]), data, 2)
    assert accuracy(data, found) > 0.95
    assert "recur" in found.warnings[0]


def test_a_recording_of_one_level_keeps_its_mode():
    data = [*(gauge("r" * k, [0, 1, 0], ["a", "b", "a"]) for k in (1, 2, 3)), gauge("only", [1, 1], ["b", "b"])]
    assert accuracy(data, segment(Plant(dt=1, outputs=["flow"]), data)) > 0.95


def test_a_window_is_one_cycle_of_a_machine_without_inputs():
    data = [gauge("press", [0, 1, 0, 1], ["a", "b", "a", "b"], cycle=20)]
    found = segment(Plant(dt=1, outputs=["flow"]), data)
    assert found.window == 37
    assert accuracy(data, found) > 0.95


def test_a_fast_logger_gives_the_same_modes():
    run = joint_run(6, *TOUR)
    U, Y = np.repeat(run.U, 10, axis=0), lfilter([0.1] * 10, 1, np.repeat(run.Y, 10, axis=0), axis=0)
    fast = Series("fast", np.arange(len(Y)) / 1000, U, Y, np.repeat(run.labels, 10))
    assert accuracy([fast], segment(joint(dt=0.001), [fast])) > 0.95


def test_holes_wild_values_and_fragments_do_not_become_modes():
    run = joint_run(7, *TOUR)
    run.Y[::7], run.Y[2000:2100], run.Y[100::900] = np.nan, np.nan, 1e9
    data = [cut(run, slice(0, 5)), cut(run, slice(5, 5000)), cut(run, slice(5000, None))]
    found = segment(joint(), data)
    assert len(found.modes) == 3
    assert accuracy(data, found) > 0.93


def test_a_constant_signal_is_named():
    run = joint_run(8, "empty", "weak")
    wider = dataclasses.replace(run, Y=np.hstack([run.Y, np.ones_like(run.Y)]))
    found = segment(joint(outputs=["speed", "volts"]), [wider], 2)
    assert found.warnings == [
        "'volts' never changes, so it says nothing about the modes. Check its source, or remove it."
    ]
    with pytest.raises(InputError, match=r"No output ever changes.*'speed'"):
        segment(joint(), [dataclasses.replace(run, Y=np.ones_like(run.Y))])


@pytest.mark.parametrize(
    ("samples", "modes", "message"),
    [
        (100, None, "too short.*hold 100"),
        (1000, 12, "at work for only.*12 modes"),
        (6000, 12, "do not hold 12 modes.*They support 1"),
        (1000, 0, "whole number from 1"),
        (1000, 2.5, "whole number from 1"),
    ],
)
def test_what_the_data_cannot_give_is_refused(samples, modes, message):
    with pytest.raises(InputError, match=message):
        segment(joint(), [joint_run(9, "empty", samples=samples)], modes)


def test_a_count_without_support_gets_a_warning():
    found = segment(Plant(dt=1, outputs=["flow"]), [gauge("drift", np.linspace(0, 0.6, 8), ["a"] * 8)], 2)
    assert len(found.modes) == 2
    assert "do not clearly hold 2 modes; they support 1" in found.warnings[0]


def test_the_best_path_is_the_best_of_all():
    random = np.random.default_rng(0)
    scores, costs = random.normal(size=(6, 3)), random.uniform(0, 1.5, 6)

    def total(path):
        return scores[range(6), path].sum() - costs[1:] @ (np.diff(path) != 0)

    path, best = best_path(scores, costs)
    assert best == pytest.approx(total(path)) == max(map(total, itertools.product(range(3), repeat=6)))
