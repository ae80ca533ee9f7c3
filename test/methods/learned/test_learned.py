import copy
import dataclasses
import functools

import numpy as np
import pytest

from mode_detector.api import InputError, Plant, design
from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import make_folds
from mode_detector.methods.learned.training import train
from support.plants import confirmed_modes
from support.rough import DT, drive, vehicle


def designed(plant, data=()):
    return design(plant, "learned", data=data, analyse=False)


def assert_follows(fitted, run, within=60):
    confirmed = confirmed_modes(fitted, fitted.detector().run(run.U, run.Y))
    settled = np.arange(len(confirmed)) % 600 >= within
    np.testing.assert_array_equal(confirmed[settled], run.labels[settled])


@functools.cache
def trained():
    plant = vehicle()
    data = [drive(seed, "road", "gravel") for seed in range(3)]
    return plant.replace(
        detector={"method": "learned", "model": train(plant.wiring, make_folds(plant.wiring, (), data), None).model}
    )


def test_it_follows_a_plant_that_is_not_linear():
    assert_follows(designed(trained()), drive(9, "gravel", "road", "gravel"))


def test_a_mode_that_was_never_seen_is_unknown():
    run = drive(9, "road", "mud")
    status = designed(trained()).detector().run(run.U, run.Y).status
    assert np.mean(status[:600] == "unknown") < 0.01
    assert np.mean(status[650:] == "unknown") > 0.95


def test_frozen_sensors_confirm_nothing():
    run = drive(9, "gravel", "gravel")
    run.U[600:], run.Y[600:] = 1.0, [0.0, 1.0]
    status = designed(trained()).detector().run(run.U, run.Y).status
    assert set(status[700:]) == {"ambiguous"}


def test_a_mode_that_is_only_seen_with_idle_inputs_can_be_confirmed():
    runs = [drive(seed, "road", "gravel") for seed in range(4)]
    for run in runs:
        run.U[600:] = 0.0
    assert_follows(designed(vehicle(), runs[:3]), runs[3])


def test_an_output_that_is_slower_than_the_others_is_held():
    runs = [drive(seed, "road", "gravel") for seed in range(4)]
    for run in runs:
        run.Y[np.arange(len(run.Y)) % 5 > 0, 1] = np.nan
    fitted = designed(vehicle(), runs[:3])
    assert_follows(fitted, runs[3], within=100)
    runs[3].Y[300:, 1] = np.nan
    assert set(fitted.detector().run(runs[3].U, runs[3].Y).status[310:]) == {"stale"}


def test_a_wheel_may_turn_further_than_it_did_in_training():
    def turning(seed, start):
        labels = np.repeat(["slow", "fast"], 600)
        angle = (
            start
            + np.cumsum(np.where(labels == "slow", 0.1, 0.12))
            + np.random.default_rng(seed).normal(0, 0.005, 1200)
        )
        return Series(str(seed), DT * np.arange(1200), np.zeros((1200, 0)), angle[:, None], labels)

    fitted = designed(Plant(dt=DT, outputs={"angle": {"wrap": True}}), [turning(seed, 0) for seed in range(3)])
    assert_follows(fitted, turning(9, 1e4))


def test_a_signal_that_keeps_growing_does_not_tell_the_time():
    def driven(seed, *grounds):
        run = drive(seed, *grounds)
        return dataclasses.replace(run, Y=np.column_stack([run.Y[:, 0], 1e4 * (seed > 3) + np.cumsum(run.U)]))

    fitted = designed(vehicle(outputs=["shake", "distance"]), [driven(seed, "road", "gravel") for seed in range(3)])
    assert_follows(fitted, driven(9, "gravel", "road", "gravel"), within=150)


def test_contact_phases_of_a_third_of_a_second_are_followed():
    def gait(seed):
        random = np.random.default_rng(seed)
        stance = np.repeat(np.arange(150) % 2, random.integers(20, 45, 150))[:3000]
        current = 3 * stance * random.uniform(0.7, 1.3) + (1 + stance) * 0.4 * random.standard_t(5, 3000)
        return Series(
            str(seed),
            DT * np.arange(3000),
            np.zeros((3000, 0)),
            current[:, None],
            np.array(["swing", "stance"])[stance],
        )

    plant, run = Plant(dt=DT, outputs=["current"], supervisor={"confirm_for": DT}), gait(9)
    fitted = designed(plant, [gait(seed) for seed in range(3)])
    assert np.mean(confirmed_modes(fitted, fitted.detector().run(run.U, run.Y)) == run.labels) > 0.93


def test_the_allowance_keeps_the_held_mode_against_votes_that_are_weaker():
    run, detector = drive(9, "road", "gravel"), trained().keys["detector"]
    for allowance, last in ((0, "gravel"), (7, "road")):
        fitted = designed(
            trained().replace(detector=detector | {"model": detector["model"] | {"allowance": allowance}})
        )
        assert list(fitted.detector().run(run.U, run.Y).mode[[599, -1]]) == ["road", last]


def test_a_smaller_temper_is_slower():
    run, delays = drive(9, "road", "gravel"), []
    for temper in (0.5, 0.05):
        fitted = designed(trained().replace(detector=trained().keys["detector"] | {"temper": temper}))
        delays.append(np.argmax(fitted.detector().run(run.U, run.Y).mode[600:] == "gravel"))
    assert 0 < delays[0] < delays[1]


@pytest.mark.parametrize(
    "keys",
    [
        {"outputs": ["load", "shake"]},
        {"inputs": None},
        {"dt": 0.02},
        {"outputs": {"shake": {"wrap": True}, "load": {}}},
    ],
)
def test_a_model_of_other_signals_is_refused(keys):
    with pytest.raises(InputError, match="identify` again"):
        designed(trained().replace(**keys))


@pytest.mark.parametrize("edit", [{"start": 10_000}, {"owners": [7]}, {"coefficients": [1.0]}, {"limits": [0, 1]}])
def test_an_edited_expert_is_refused_before_the_kernel_sees_it(edit):
    detector = copy.deepcopy(trained().keys["detector"])
    detector["model"]["experts"][0] |= edit
    with pytest.raises(InputError, match=r"experts\[0\]"):
        designed(trained().replace(detector=detector))
