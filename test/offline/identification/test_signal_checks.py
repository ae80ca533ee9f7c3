import dataclasses

import numpy as np
import pytest

from mode_detector.api import InputError, identify
from mode_detector.methods.learned.folds import make_folds
from mode_detector.offline.identification.signal_checks import check_signals
from support.wheel import blank, wheel

RUNS = [wheel(1000, seed) for seed in range(3)]
ROWS, LOADED = np.arange(1000), np.arange(1000) >= 500
NOISE = np.random.default_rng(0).standard_normal(1000)


def with_output(values):
    return [dataclasses.replace(run, Y=np.column_stack([run.Y, values])) for run in RUNS]


def checked(plant, data):
    return check_signals(plant.wiring, make_folds(plant.wiring, (), data))


@pytest.mark.parametrize("values", [LOADED, 2.8 * LOADED - 1, np.roll(LOADED, 3)])
def test_the_label_cannot_be_a_signal(values):
    with pytest.raises(InputError, match=r"'extra' .* the label cannot be a signal"):
        identify(blank(outputs=["speed", "extra"]), with_output(values))


@pytest.mark.parametrize(
    "values",
    [ROWS, -ROWS, ROWS % 256, ROWS // 25, np.floor(ROWS * 2.5), 1.7e9 + 0.01 * ROWS + 0.002 * NOISE],
    ids=["rows", "countdown", "one byte", "slow", "another rate", "clock with jitter"],
)
def test_a_counter_or_a_clock_is_refused(values):
    with pytest.raises(InputError, match=r"'extra' .* a counter or a clock"):
        identify(blank(outputs=["speed", "extra"]), with_output(values))


@pytest.mark.parametrize(
    "values",
    [np.cumsum(5 + RUNS[0].Y), np.cumsum(1 + 0.05 * LOADED), LOADED + 0.2 * NOISE, 12 - 1e-3 * ROWS + 0.01 * NOISE],
    ids=["angle", "a rate for each mode", "noisy level", "battery"],
)
def test_real_signals_pass(values):
    assert checked(blank(outputs=["speed", "extra"]), with_output(values)) == []


def test_a_clock_among_the_inputs_may_be_a_ramp():
    data = [dataclasses.replace(run, U=np.column_stack([run.U, ROWS])) for run in RUNS]
    assert "'ramp' changes at one steady rate" in checked(blank(inputs=["torque", "ramp"]), data)[0]
