import control
import numpy as np
import pytest

from mode_detector.api import InputError, Plant, design, simulate
from support.plants import DT, SLOW, example, schedule, two_modes

SILENT = {"Q": 0, "R": 1e-30}


def test_open_loop_is_python_controls_response():
    plant = two_modes({"D": [[0.3]]}, noise=SILENT)
    run = simulate(plant, schedule=schedule((0, "slow")), initial_state=[1, 2])
    system = control.ss(SLOW["A"], SLOW["B"], SLOW["C"], 0.3, DT)
    np.testing.assert_allclose(
        run.Y[:, 0], control.forced_response(system, inputs=run.U[:, 0], initial_state=[1, 2]).outputs, atol=1e-9
    )


def test_a_pid_loop_is_python_controls_response():
    gains = {"p": 0.05, "i": 3, "d": 1e-4}
    plant = two_modes(noise=SILENT, control={"law": "pid", "gains": {"slow": gains, "fast": gains}})
    run = simulate(plant, schedule=schedule((0, "slow")))
    z = control.tf([1, 0], 1, DT)
    pid = gains["p"] + gains["i"] * DT * z / (z - 1) + gains["d"] / DT * (z - 1) / z
    loop = control.feedback(control.ss(SLOW["A"], SLOW["B"], SLOW["C"], 0, DT) * control.ss(pid))
    np.testing.assert_allclose(
        run.Y[:, 0], control.forced_response(loop, inputs=run.reference[:, 0]).outputs, atol=1e-8
    )


def test_with_a_design_the_gains_follow_the_confirmed_mode():
    gains = {"empty": {"p": 4, "i": 8}, "loaded": {"p": 10, "i": 20}}
    plant = example("arm_joint").replace(control={"law": "pid", "output": "speed", "gains": gains}, uncertainty="none")
    run = simulate(plant, design(plant, analyse=False))
    assert 511 <= np.argmax(run.controller == "loaded") <= 520
    assert np.argmax(simulate(plant).controller == "loaded") == 500


def test_noise_has_the_stated_covariance_and_follows_the_seed():
    R = [[2, 1], [1, 3]]
    plant = Plant(dt=1, outputs=["a", "b"], modes={"m": {"A": 0, "C": [0, 0], "Q": 0, "R": R}})
    run = simulate(plant, duration=50_000)
    np.testing.assert_allclose(np.cov(run.Y.T), R, rtol=0.05)
    np.testing.assert_array_equal(simulate(plant, duration=50_000, seed=0).Y, run.Y)
    assert not np.array_equal(simulate(plant, duration=50_000, seed=1).Y, run.Y)


def test_a_fault_acts_without_being_recorded():
    plant = Plant(dt=1, inputs=["u"], outputs=["y"], modes={"m": {"A": 0, "B": 1, "C": 1} | SILENT})
    run = simulate(plant, duration=5, inputs={"u": 1}, faults=[{"start": 1, "stop": 3, "bias": {"u": 2}}])
    np.testing.assert_allclose(run.Y[:, 0], [0, 1, 3, 3, 1], atol=1e-9)
    assert (set(run.U[:, 0]), list(run.labels)) == ({1}, ["m", "fault", "fault", "m", "m"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"schedule": schedule((0, "slw"))}, r"schedule\[0\].mode: there is no mode 'slw'"),
        ({"schedule": schedule((5, "slow"), (2, "fast"))}, "must be at least one sample after"),
        ({"inputs": {"v": 1}}, "there is no input 'v'"),
        ({"duration": 1e12}, "the limit for a plant of this size"),
        ({"sed": 1}, "Did you mean 'seed'"),
    ],
)
def test_a_bad_scenario_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(two_modes(), **keys)


def test_divergence_is_reported():
    with pytest.raises(InputError, match="diverges at"):
        simulate(two_modes({"A": [[2, 0], [0, 2]]}))
