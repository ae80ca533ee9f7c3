import numpy as np
import pytest

from mode_detector.api import Plant, simulate
from mode_detector.methods.learned.folds import make_folds
from mode_detector.offline.identification.linear import fit_linear
from mode_detector.offline.identification.structure import Model, Structure
from support.plants import DT, schedule, two_modes


def fitted(plant):
    turns = schedule(*((500 * k, plant.mode_names[k % len(plant.modes)]) for k in range(6)))
    run = simulate(plant, schedule=turns, duration=3000 * DT)
    return fit_linear(plant.wiring, make_folds(plant.wiring, plant.mode_names, [run]))


def impulse_response(A, B, C):
    return np.array([C @ np.linalg.matrix_power(A, k) @ B for k in range(20)])


@pytest.mark.parametrize(("inputs", "outputs", "order", "delay"), [(0, 2, 2, 0), (1, 1, 1, 0), (2, 2, 3, 2)])
def test_the_state_space_form_is_the_regression(inputs, outputs, order, delay):
    random, shape = np.random.default_rng(0), Structure(inputs, outputs, order, delay)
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
    assert (fit.structure.order, fit.structure.delay) == (2, 0)
    for true, model in zip(plant.modes, fit.models, strict=True):
        found = impulse_response(*(model.as_mode()[key] for key in "ABC"))
        np.testing.assert_allclose(found, impulse_response(true.A, true.B, true.C), atol=0.005)


def test_a_delay_an_offset_and_both_noises_are_recovered_despite_a_noisy_sensor():
    A = np.diag([1.0, 1.0, 1.0], 1) + np.diag([0.9, 0, 0, 0])
    mode = {"A": A, "B": [0, 0, 0, 0.2], "C": [1, 0, 0, 0], "Q": [0.01, 0, 0, 0], "R": 0.09, "output_offset": 50}
    fit = fitted(Plant(dt=DT, inputs=["u"], outputs=["y"], modes={"only": mode}))
    (model,) = fit.models
    pole, gain, offset = model.W.ravel()
    assert (fit.structure.order, fit.structure.delay) == (1, 3)
    assert (pole, gain) == pytest.approx((0.9, 0.2), abs=0.01)  # least squares alone gives a pole near 0.82
    assert offset / (1 - pole) == pytest.approx(50, abs=0.1)
    assert (model.Q.item(), model.R.item()) == pytest.approx((0.01, 0.09), rel=0.2)
