"""Default designs on a drive that is simulated here, with errors that its models lack."""

import functools

import numpy as np
import pytest

from mode_detector.api import InputError, Plant, design, simulate
from mode_detector.detection.design.uncertainty import allowed_uncertainty
from mode_detector.methods.imm import METHOD as IMM
from support.plants import SLOW, confirmed_modes, design_for, random_plant, schedule, two_modes

DT, STAY, NOISE = 0.01, 1500, 0.02
MODES = {"light": (4.0, 30.0), "heavy": (1.0, 7.5), "worn": (4.0, 12.0)}  # speed' = -a speed + b torque
ORDER = ("light", "heavy", "worn", "light")
METHODS = ("imm", "parity", "ukf", "glr")
FLAWS = {
    "gain": {"gain": 0.9},
    "time constant": {"speed": 1.15},
    "delay": {"late": 1},
    "recorded late and noisy": {"late": -1, "input_noise": 0.03},
    "friction": {"friction": 0.07},
    "offset and noise": {"offset": 5, "noise": 2.5},
    "spikes": {"spikes": 0.005},
    "several": {"gain": 1.07, "speed": 0.9, "late": 1, "friction": 0.04, "offset": -3, "noise": 1.5},
}


def plant(scale=1.0, **keys):
    modes = {name: {"continuous": True, "A": -a, "B": b / scale, "C": 1} for name, (a, b) in MODES.items()}
    return Plant(dt=DT, inputs=["u"], outputs=["y"], modes=modes, noise={"Q": 1e-6, "R": NOISE**2}, **keys)


@functools.cache
def designed(method, scale=1.0):
    return design_for(plant(scale), method)


def drive(order=ORDER, gain=1, speed=1, late=0, friction=0, offset=0, noise=1, spikes=0, input_noise=0):
    """Return the torques, speeds and modes of a run in which each stay ends with a standstill."""
    random, labels = np.random.default_rng(5), np.repeat(order, STAY)
    U = np.repeat(random.uniform(-1, 1, len(labels) // 30), 30) * (np.arange(len(labels)) % STAY < STAY - 500)
    x, Y = 0.0, np.empty(len(U))
    for k, torque in enumerate(gain * np.roll(U, late)):
        Y[k], (a, b) = x, MODES[labels[k]]
        pole = np.exp(-a * speed * DT)
        x = pole * x + (1 - pole) * b / a * (torque - friction * np.tanh(x / 0.1))
    Y += NOISE * (offset + noise * random.standard_normal(len(Y)) + 50 * (random.random(len(Y)) < spikes))
    return U + input_noise * random.standard_normal(len(U)), Y, labels


def switches(detector_design, U, Y):
    result = detector_design.detector().run(U, Y)
    confirmed = confirmed_modes(detector_design, result)
    return [(int(k) // STAY, confirmed[k]) for k in np.flatnonzero(confirmed[1:] != confirmed[:-1]) + 1], result


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("method", METHODS)
def test_ordinary_errors_are_absorbed(method, flaw):
    found, result = switches(designed(method), *drive(**FLAWS[flaw])[:2])
    assert found == list(enumerate(ORDER))[1:]
    assert np.mean(result.status == "unknown") < 0.05


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_the_unit_of_the_input_does_not_matter(scale):
    U, Y, _ = drive(**FLAWS["several"])
    assert switches(designed("imm", scale), scale * U, Y)[0] == list(enumerate(ORDER))[1:]


@pytest.mark.parametrize("gain", [-1, 3])
@pytest.mark.parametrize("method", METHODS)
def test_a_mode_that_nobody_listed_is_unknown(method, gain):
    found, result = switches(designed(method), *drive(["light"] * 2, gain=np.repeat([1, gain], STAY))[:2])
    assert found == []
    assert np.mean(result.status[STAY : 2 * STAY - 500] == "unknown") > 0.7


@pytest.mark.parametrize("uncertainty", [{}, "none"])
@pytest.mark.parametrize("method", METHODS)
def test_noise_on_a_measured_input_is_no_excitation(method, uncertainty):
    models = plant().keys["modes"]
    modes = {"light": models["light"], "jammed": {"A": 0.5, "B": 0.001, "C": 1}}
    resting = design_for(plant(uncertainty=uncertainty).replace(modes=modes), method)
    U, Y = np.random.default_rng(0).standard_normal((2, 5000)) * [[0.1], [NOISE]]
    found, result = switches(resting, U, Y)
    assert found == []
    assert np.mean(result.status == "ambiguous") > 0.95


@pytest.mark.parametrize("uncertainty", [{}, "none"])
def test_a_machine_that_stops_is_not_put_into_the_quieter_mode(uncertainty):
    ground = two_modes(modes={"smooth": SLOW, "rough": SLOW | {"Q": 1e-3}}, uncertainty=uncertainty)
    run = simulate(ground, schedule=schedule((0, "rough")), duration=3)
    x, stopped = run.X[-1], []
    for error in 0.01 * np.random.default_rng(0).standard_normal(3000):
        stopped.append(x[1] + error)
        x = ground.modes[0].A @ x
    U, Y = np.append(run.U[:-1], np.zeros(3000)), np.append(run.Y[:-1], stopped)
    assert switches(design(ground, analyse=False), U, Y)[0] == [(0, "rough")]


def test_close_modes_narrow_the_defaults_and_keep_what_was_stated():
    close = two_modes(modes={"a": SLOW, "b": SLOW | {"B": 1.08 * np.array(SLOW["B"])}})
    narrowed = design(close, analyse=False)
    assert 0 < allowed_uncertainty(close, IMM).gain < 0.04
    assert "'a' and 'b' are too close" in narrowed.notes[0]
    run = simulate(close, narrowed, duration=20)
    assert np.mean(confirmed_modes(narrowed, run.result) == run.labels) > 0.98
    assert allowed_uncertainty(close.replace(uncertainty={"gain": 0.02}), IMM).gain == 0.02
    assert allowed_uncertainty(plant(), IMM) == plant().uncertainty


@pytest.mark.parametrize("method", ["imm", "parity", "ukf"])
def test_a_fault_monitor_absorbs_nothing_unasked_and_says_the_least_fault(method):
    healthy = two_modes(modes={"healthy": SLOW})
    monitor = design_for(healthy, method)
    assert "must be exact" in monitor.notes[-1]
    least = monitor.predictions["method"]["least_fault"]["u"]
    for factor, shows in ((0.3, False), (2, True)):
        run = simulate(healthy, monitor, duration=3, faults=[{"start": 1, "bias": {"u": factor * least}}])
        assert ("unknown" in run.result.status) == shows


def test_a_fault_monitor_honours_a_stated_uncertainty():
    monitor = design_for(
        plant(uncertainty={"gain": 0.1}).replace(modes={"light": plant().keys["modes"]["light"]}), "glr"
    )
    U, Y, _ = drive(["light"] * 2, gain=0.92)
    assert switches(monitor, U, Y)[0] == []
    assert switches(monitor, U - 0.5 * (np.arange(len(U)) >= STAY), Y)[0] == [(1, "fault")]


def test_many_outputs_taken_in_batches_give_the_kalman_filter():
    exact = random_plant(0, modes=1, states=3, inputs=2, outputs=11)
    run, start = simulate(exact, duration=0.5), {"initial_state": 0, "initial_covariance": 1}
    states = [
        design(exact.replace(uncertainty=errors, detector=start), analyse=False).detector().run(run.U, run.Y).state
        for errors in ("none", {"gain": 1e-9})
    ]
    np.testing.assert_allclose(*states, atol=1e-9)


@pytest.mark.parametrize(("noise", "round_off"), [(1e-2, 1e-8), (1e-8, 1e-4)])  # the second takes Joseph's form
def test_a_filter_is_the_same_in_any_lane_and_group(noise, round_off):
    forward = random_plant(1, modes=6, states=2, inputs=2, outputs=5).replace(uncertainty={"gain": 0.05})
    modes = {name: keys | {"D": np.ones((5, 2)), "R": noise} for name, keys in forward.keys["modes"].items()}
    run = simulate(forward.replace(modes=modes), schedule=schedule((0, "m0"), (40, "m5")), duration=0.8)
    run.Y[20:30, 1] = run.Y[60] = np.nan
    order = [0, 5, 4, 3, 2, 1]  # the first mode leads at the start, so it stays
    first, second = (
        design(forward.replace(modes=each), analyse=False).detector().run(run.U, run.Y)
        for each in (modes, {f"m{j}": modes[f"m{j}"] for j in order})
    )
    assert (first.mode[35], first.mode[-1]) == ("m0", "m5")
    np.testing.assert_allclose(first.state, second.state, atol=round_off)
    np.testing.assert_allclose(first.probabilities, second.probabilities[:, order], atol=round_off)


def test_only_a_method_that_ignores_a_stated_uncertainty_says_so():
    keys = {"gain": 0.1, "time_constants": 0.1, "delay_samples": 1, "load": 0.1, "sensor_offset": 1, "noise": 2}
    assert design_for(two_modes(uncertainty=keys), "imm").notes == ()
    assert "does not allow for" in design_for(two_modes(uncertainty=keys), "algebraic").notes[-1]


def test_a_word_other_than_none_is_refused():
    with pytest.raises(InputError, match="uncertainty: must be `none`"):
        plant(uncertainty="exact")
