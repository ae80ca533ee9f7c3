import dataclasses

import numpy as np
import pytest
from scipy.signal import lfilter

from support.wheel import DT, assert_recovered, blank, models_of, problems, steps, wheel

TORQUES = {
    "steps": steps(3000),
    "slow steps": steps(3000, hold=120),
    "smooth": lfilter([0.03], [1, -1.7, 0.73], 4 * np.random.default_rng(0).standard_normal(3000)),
    "square wave": np.sign(np.sin(np.arange(3000) * np.pi / 45 + 0.01)),
}


@pytest.mark.parametrize(
    ("torque", "delay"),
    [
        ("steps", 0),
        ("steps", 1),
        ("steps", 25),
        ("steps", 430),
        ("slow steps", 40),
        ("smooth", 12),
        ("square wave", 25),
    ],
)
def test_a_dead_time_becomes_the_inputs_delay(torque, delay):
    models = models_of(wheel(torque=TORQUES[torque], delay=delay))
    assert (models.plant.inputs[0].delay, models.doubts) == (pytest.approx(delay * DT), [])
    assert_recovered(models)


def test_a_dead_time_is_found_under_feedback():
    target = steps(3000, hold=150)
    models = models_of(wheel(torque=0, law=lambda k, y: 0.4 * (target[k] - y[-1]), delay=7))
    assert (models.plant.inputs[0].delay, models.doubts) == (pytest.approx(0.07), [])


def test_each_input_gets_its_own_delay_and_keeps_its_source():
    first, second = steps(3000), steps(3000, seed=5)
    run = wheel(torque=np.roll(first, 30) + np.roll(second, 4))
    plant = blank(inputs=["/command.data[0]", "brake"])
    found = models_of(dataclasses.replace(run, U=np.column_stack([first, second])), plant).plant
    assert [signal.delay for signal in found.inputs] == pytest.approx([0.3, 0.04])
    assert [signal.source for signal in found.inputs] == [signal.source for signal in plant.inputs]


@pytest.mark.parametrize(("stated", "doubted"), [(0.25, False), (0.0, True), (0.4, True)])
def test_a_stated_delay_is_kept_and_checked(stated, doubted):
    models = models_of(wheel(delay=25), blank(inputs={"torque": {"delay": stated}}))
    assert models.plant.inputs[0].delay == stated
    assert ("the data shows 0.25 s" in problems(models)) == doubted


def test_a_delay_beyond_the_search_is_named():
    assert "No output answers to 'torque' within the 9.99 s" in problems(models_of(wheel(2000, delay=1990)))
