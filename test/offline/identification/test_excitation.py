import dataclasses

import numpy as np
import pytest

from support.wheel import assert_recovered, blank, models_of, problems, steps, wheel

NOISE = np.random.default_rng(7).standard_normal(3000)
LAWS = {
    "P": lambda target: lambda k, y: 2 * (target[k] - y[-1]),
    "PI": lambda target: lambda k, y: 2 * (target[k] - y[-1]) + 0.1 * (target[: k + 1] - y).sum(),
    "late P": lambda target: lambda k, y: target[k] - y[max(k - 1, 0)],
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("logging_noise", [0, 0.003])
def test_feedback_at_a_fixed_set_point_is_named(law, logging_noise):
    run = wheel(torque=0, law=LAWS[law](np.ones(3000)))
    models = models_of(dataclasses.replace(run, U=run.U + logging_noise * NOISE[:, None]))
    assert "'torque' follows from 'speed'" in problems(models)
    assert "set point moves" in models.doubts[0].remedy


@pytest.mark.parametrize("law", ["P", "PI"])
@pytest.mark.parametrize("target", [steps(3000, hold=170), np.sin(np.arange(3000) / 9) + np.sin(np.arange(3000) / 31)])
def test_feedback_with_a_moving_set_point_gives_the_true_models(law, target):
    models = models_of(wheel(torque=0, law=LAWS[law](target)))
    assert not models.doubts
    assert_recovered(models)


@pytest.mark.parametrize("logging_noise", [0, 0.01])
def test_an_input_that_hardly_varies_in_one_mode_is_named(logging_noise):
    run = wheel(torque=np.where(np.arange(3000) // 500 % 2, 1.0, steps(3000)))
    models = models_of(dataclasses.replace(run, U=run.U + logging_noise * NOISE[:, None]))
    assert "'torque' hardly varies in 'loaded'" in problems(models)


def test_small_moves_on_a_large_offset_are_enough():
    run = wheel()
    assert not models_of(dataclasses.replace(run, U=run.U + 293)).doubts


def test_inputs_that_move_together_are_named():
    run = wheel()
    models = models_of(dataclasses.replace(run, U=run.U * [1, -3]), blank(inputs=["torque", "current"]))
    assert "'torque' moves together with 'current'" in problems(models)


def test_an_actuator_may_be_dead_in_one_mode():
    assert not models_of(wheel(modes={"working": (0.9, 0.2), "dead": (0.9, 0.0)})).doubts
