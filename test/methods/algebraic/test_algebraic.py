import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter, ss2tf

from mode_detector.api import NotApplicable, design, simulate
from support.plants import DT, SLOW, confirmed_modes, example, random_plant, schedule, two_modes


def algebraic(plant, **options):
    return design(plant.replace(detector={"method": "algebraic", **options}), analyse=False)


@given(st.integers(0, 10_000), st.integers(1, 3), st.integers(1, 4))
def test_the_indicator_is_the_plain_one(seed, states, window):
    plant = random_plant(seed, modes=2, states=states, outputs=1)
    run = simulate(plant, algebraic(plant, window=window, false_alarm=1e-300), duration=40 * DT)
    equations = [ss2tf(mode.A, mode.B, mode.C, mode.D) for mode in plant.modes]
    first, second = (lfilter(a, 1, run.Y[:, 0]) - lfilter(b[0], 1, run.U[:, 0]) for b, a in equations)
    along, spread = (np.convolve(part * (second - first), np.ones(window))[:40] for part in (second, second - first))
    np.testing.assert_allclose(run.result.residuals[10:], np.column_stack([first, second])[10:], atol=1e-7)
    np.testing.assert_allclose(run.result.probabilities[10:, 0], np.clip(along[10:] / spread[10:], 0, 1), atol=1e-6)


def test_false_alarms_are_at_most_nominal():
    plant = random_plant(3, modes=2, states=3, outputs=2)
    designed = algebraic(plant, false_alarm=0.002)
    result = simulate(plant, designed, schedule=schedule((0, "m0")), duration=100_000 * DT).result
    sample, window = np.mean(result.statistics > result.thresholds, axis=0)
    assert 0.001 < sample < 0.0026
    assert window < 0.002


def test_the_arm_s_payload_is_confirmed():
    plant = example("arm_joint")
    run = simulate(plant, algebraic(plant))
    assert np.mean(confirmed_modes(algebraic(plant), run.result) == run.labels) > 0.95


def test_weak_excitation_confirms_nothing_wrong():
    for amplitude in (0.01, 0.03, 0.1):
        keys = {"schedule": schedule((0, "slow")), "inputs": {"u": {"amplitude": amplitude}}, "duration": 20_000 * DT}
        designed = algebraic(two_modes())
        assert set(confirmed_modes(designed, simulate(two_modes(), designed, **keys).result)) == {"slow"}


@pytest.mark.parametrize(("amplitude", "loudness"), [(0.03, 1), (0, 4)])
def test_sensor_noise_does_not_pass_for_the_other_mode(amplitude, loudness):
    designed = algebraic(two_modes(noise={"Q": 1e-4, "R": 2.5e-3}))
    plant = two_modes(noise={"Q": 1e-4 * amplitude / 0.03, "R": 2.5e-3 * loudness})
    run = simulate(plant, schedule=schedule((0, "slow")), inputs={"u": {"amplitude": amplitude}}, duration=40_000 * DT)
    assert set(confirmed_modes(designed, designed.detector().run(run.U, run.Y))) == {"slow"}


@pytest.mark.parametrize("seed", [64, 79])
def test_an_outlier_that_fits_the_other_mode_is_forgotten(seed):
    plant = random_plant(seed, modes=2)
    run = simulate(plant, schedule=schedule((0, "m0"), (1000, "m1")), duration=20)
    run.Y[25::50, 1] += 30
    result = algebraic(plant).detector().run(run.U, run.Y)
    assert set(np.flatnonzero((result.status == "ok") & (result.mode != run.labels))) <= set(range(1000, 1005))
    assert np.mean(result.status == "ok") > 0.5


@pytest.mark.parametrize("plant", [random_plant(0), two_modes(modes={"calm": SLOW, "loud": SLOW | {"R": 1}})])
def test_other_plants_are_refused_with_advice(plant):
    with pytest.raises(NotApplicable, match="Use imm"):
        algebraic(plant)
