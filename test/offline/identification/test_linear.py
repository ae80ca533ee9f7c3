import numpy as np
import pytest

from mode_detector.api import Plant, simulate
from mode_detector.offline.identification.structure import Model, Structure
from support.plants import DT, schedule, two_modes
from support.wheel import blank, models_of, turning, wheel


def fitted(plant):
    turns = schedule(*((500 * k, plant.mode_names[k % len(plant.modes)]) for k in range(6)))
    run = simulate(plant, schedule=turns, duration=3000 * DT)
    return models_of(run, plant)


def impulse_response(A, B, C):
    return np.array([C @ np.linalg.matrix_power(A, k) @ B for k in range(20)])


@pytest.mark.parametrize(("inputs", "outputs", "order"), [(0, 2, 2), (1, 1, 1), (2, 2, 3)])
def test_the_state_space_form_is_the_regression(inputs, outputs, order):
    random, shape = np.random.default_rng(0), Structure(inputs, outputs, order)
    W = 0.2 * random.normal(size=(order * (inputs + outputs) + 1, outputs))
    mode = Model(shape, W, np.eye(outputs), np.ones(outputs)).as_mode()
    U, Y, x = random.normal(size=(30, inputs)), np.zeros((30, outputs)), np.zeros(shape.states)
    for k, u in enumerate(U):
        Y[k] = mode["C"] @ x
        x = mode["A"] @ x + mode.get("B", np.zeros((len(x), 0))) @ u + mode["state_offset"]
    rows = np.arange(10, 30)
    np.testing.assert_allclose(shape.regressors(U, Y, rows) @ W, Y[rows], atol=1e-12)


def test_order_and_response_of_second_order_modes_are_recovered():
    plant = two_modes()
    fit = fitted(plant)
    assert (fit.linear.structure.order, fit.plant.inputs[0].delay) == (2, 0)
    for true, mode in zip(plant.modes, fit.plant.modes, strict=True):
        found = impulse_response(mode.A, mode.B, mode.C)
        np.testing.assert_allclose(found, impulse_response(true.A, true.B, true.C), atol=0.005)


def test_a_delay_an_offset_and_both_noises_are_recovered_despite_a_noisy_sensor():
    A = np.diag([1.0, 1.0, 1.0], 1) + np.diag([0.9, 0, 0, 0])
    mode = {"A": A, "B": [0, 0, 0, 0.2], "C": [1, 0, 0, 0], "Q": [0.01, 0, 0, 0], "R": 0.09, "output_offset": 50}
    fit = fitted(Plant(dt=DT, inputs=["u"], outputs=["y"], modes={"only": mode}))
    (model,) = fit.linear.unscaled(fit.linear.models)
    pole, gain, offset = model.W.ravel()
    assert (model.structure.order, fit.plant.inputs[0].delay) == (1, pytest.approx(3 * DT))
    assert (pole, gain) == pytest.approx((0.9, 0.2), abs=0.01)  # least squares alone gives a pole near 0.82
    assert offset / (1 - pole) == pytest.approx(50, abs=0.1)
    assert (model.Q.item(), model.R.item()) == pytest.approx((0.01, 0.09), rel=0.2)


@pytest.mark.parametrize("mean", [10, 1000])
def test_an_angle_that_keeps_growing_has_an_integrator_and_the_wheels_pole(mean):
    fit = models_of(turning(mean), blank(outputs=["angle"]))
    for mode, pole in zip(fit.plant.modes, (0.9, 0.98), strict=True):
        *_, slow, integrator = np.sort(np.abs(np.linalg.eigvals(mode.A)))
        assert (integrator, slow) == (pytest.approx(1, abs=1e-9), pytest.approx(pole, abs=0.004))
    assert fit.doubts == fit.warnings == []


def test_a_decay_too_slow_to_see_is_not_fitted_as_growth():
    for seed in range(6):
        (mode,) = models_of(wheel(400, seed, modes={"slow": (0.999, 0.001)})).plant.modes
        assert np.abs(np.linalg.eigvals(mode.A)).max() <= 1 + 1e-9


def test_instability_that_the_data_shows_is_kept_and_named():
    fit = models_of(wheel(law=lambda _, y: -y[-1], modes={"upright": (1.02, 0.2)}))
    assert fit.plant.modes[0].A.item() == pytest.approx(1.02, abs=0.002)
    assert "'upright' is unstable" in fit.warnings[0]
