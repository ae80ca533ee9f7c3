"""A machine that friction holds still, seen through noisy sensors with a small offset, changes no gains."""

import functools

import numpy as np
import pytest

from mode_detector.api import Plant, simulate
from support.plants import confirmed_modes, design_for, example, schedule, two_modes

METHODS = ["imm", "parity", "glr", "ukf"]
SAMPLES, MOVING = 4000, 300


def joint(Q):
    modes = {"heavy": {"A": 0.95, "B": 0.2, "C": 1}, "light": {"A": 0.8, "B": 0.8, "C": 1}}
    return Plant(dt=0.01, inputs=["u"], outputs=["y"], modes=modes, noise={"Q": Q, "R": 1e-4})


PLANTS = {
    "ros2_control": example("ros2_control").replace(supervisor=None),
    "mobile_base": example("mobile_base").replace(supervisor=None),
    "second_order": two_modes(noise={"Q": 2e-5, "R": 1e-4}),
    "small_Q": joint(1e-6),
    "large_Q": joint(1e-4),
}


@functools.cache
def designed(name, method):
    return design_for(PLANTS[name], method)


def inputs(plant, story):
    U = np.zeros((SAMPLES, len(plant.inputs)))
    motion = np.repeat(np.random.default_rng(1).uniform(-1, 1, (MOVING // 10, U.shape[1])), 10, axis=0)
    if story != "rests":
        U[:MOVING] = motion
    if story == "cruises":
        U[MOVING:] = 0.5
    if story == "starts again":
        U[1500 : 1500 + MOVING], U[3000 : 3000 + MOVING] = motion, 0.1 * motion
    return U


@functools.cache
def outputs_without_noise(name, index, story):
    mode, x, Y = PLANTS[name].modes[index], np.zeros(PLANTS[name].modes[index].states), []
    for u in inputs(PLANTS[name], story):
        Y.append(mode.C @ x)
        x = mode.A @ x + mode.B @ u
    return np.array(Y)


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.parametrize("method", METHODS)
def test_rest_confirms_no_wrong_mode(method, name):
    plant, design, random = PLANTS[name], designed(name, method), np.random.default_rng(0)
    for index, story in [(0, "rests"), (0, "cruises"), (1, "cruises"), (0, "starts again"), (1, "starts again")]:
        for noise, offset in [(1, 0), (1, 1), (0.3, -1)]:
            Y = outputs_without_noise(name, index, story)
            Y = Y + (noise * random.standard_normal(Y.shape) + offset) * np.sqrt(np.diag(plant.modes[0].R))
            confirmed = confirmed_modes(design, design.detector().run(inputs(plant, story), Y))
            changes = confirmed[1:][confirmed[1:] != confirmed[:-1]]
            assert set(changes) <= {plant.mode_names[index]}, (index, story, noise, offset)


def test_sensor_noise_that_is_lost_in_round_off_still_gives_a_design():
    modes = {name: {"A": pole, "B": 1, "C": [[1], [1]]} for name, pole in [("slow", 0.9), ("fast", 0.5)]}
    design = design_for(two_modes(outputs=["a", "b"], modes=modes, noise={"Q": 1e12, "R": 1e-12}), "imm")
    assert set(confirmed_modes(design, design.detector().run(np.zeros(100), np.zeros((100, 2))))) == {"slow"}


def test_learned_does_not_judge_a_cruise_that_it_never_saw():
    plant, design = PLANTS["mobile_base"], designed("mobile_base", "learned")
    Y = outputs_without_noise("mobile_base", 1, "cruises")
    Y = Y + 0.01 * np.random.default_rng(0).standard_normal(Y.shape)
    result = design.detector().run(inputs(plant, "cruises"), Y)
    assert set(confirmed_modes(design, result)[100:]) == {"loaded"}
    assert "ok" not in result.status[MOVING + 50 :]


@pytest.mark.parametrize("method", METHODS)
def test_a_joint_that_jams_under_a_steady_torque_is_still_found(method):
    plant, jamming = PLANTS["ros2_control"], schedule((0, "empty"), (500, "jammed"))
    run = simulate(plant, designed("ros2_control", method), schedule=jamming, inputs={"torque": 1.0}, duration=10)
    confirmed = confirmed_modes(designed("ros2_control", method), run.result)
    assert (set(confirmed[:500]), set(confirmed[600:])) == ({"empty"}, {"jammed"})
