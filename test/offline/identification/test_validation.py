import dataclasses

import numpy as np

from mode_detector.api import Series
from mode_detector.methods.learned.folds import cut
from support.wheel import DT, blank, models_of, problems, steps, wheel


def test_a_right_model_follows_the_measured_output():
    for response in models_of(wheel()).responses:
        assert response.fit.item() > 0.9
        np.testing.assert_allclose(response.simulated, response.measured, atol=0.08)


def test_a_model_that_rightly_calls_an_output_noise_passes():
    run = wheel()
    Y = np.column_stack([run.Y, np.random.default_rng(0).standard_normal(3000)])
    assert not models_of(dataclasses.replace(run, Y=Y), blank(outputs=["speed", "hiss"])).doubts


def test_a_linear_model_of_a_swinging_arm_fails():
    random, rows = np.random.default_rng(0), 4000
    target, angle, speed, table = 2.5 * steps(rows, hold=130), 0.0, 0.0, []
    for k in range(rows):
        torque = 20 * (target[k] - angle) - 8 * speed + 30 * np.sin(angle)
        table.append([torque, angle + 1e-4 * random.normal(), speed + 1e-2 * random.normal()])
        speed += DT * (torque - 30 * np.sin(angle) - 0.5 * speed)
        angle += DT * speed
    U, Y = np.split(np.array(table), [1], axis=1)
    run = Series("arm", DT * np.arange(rows), U, Y, np.full(rows, "empty"))
    assert "the linear models do not follow" in problems(models_of(run, blank(outputs=["angle", "speed"])))


def test_a_mode_with_too_little_data_is_named():
    models = models_of(cut(wheel(), slice(0, 560)))
    assert "'loaded' has too little data" in problems(models)
    assert "'empty'" not in problems(models)
