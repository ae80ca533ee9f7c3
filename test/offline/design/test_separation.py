import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.signal import dlsim

from mode_detector.api import simulate
from mode_detector.offline.design.separation import CLEAR, assess_separation
from support.designs import arm, first_order, large


def evidence(plant, true, other, **inputs):
    """The mean log-likelihood ratio of two Kalman filters on a simulated run."""
    run = simulate(plant, schedule=[{"at": 0, "mode": true}], duration=200, inputs=inputs)
    totals = []
    for mode in (plant.modes[plant.mode_names.index(name)] for name in (true, other)):
        P = solve_discrete_are(mode.A.T, mode.C.T, mode.Q, mode.R)
        S = mode.C @ P @ mode.C.T + mode.R
        K = mode.A @ P @ mode.C.T @ np.linalg.inv(S)
        drive = np.column_stack([mode.B, K, mode.state_offset])
        predictor = (mode.A - K @ mode.C, drive, mode.C, np.zeros((len(S), drive.shape[1])), 1)
        errors = (run.Y - dlsim(predictor, np.column_stack([run.U, run.Y, np.ones(len(run.Y))]))[1])[500:]
        totals.append(-(np.mean(np.sum(errors @ np.linalg.inv(S) * errors, axis=1)) + np.linalg.slogdet(S)[1]) / 2)
    return totals[0] - totals[1]


def least_evidence(plant, **inputs):
    first, second = plant.mode_names
    return min(evidence(plant, first, second, **inputs), evidence(plant, second, first, **inputs))


def only_pair(plant):
    (pair,) = assess_separation(plant).predictions["pairs"]
    return pair


def test_noise_alone_gives_the_stated_evidence():
    plant = first_order({"slow": (0.9, 1), "quick": (-0.3, 1)})
    pair = only_pair(plant)
    assert pair["noise"] == pytest.approx(least_evidence(plant, u=0), rel=0.1)
    assert pair["varying"] == {"u": 0}


def test_a_varying_input_of_the_stated_size_makes_the_modes_clear():
    wave = {"kind": "gaussian", "period": 0.05, "amplitude": only_pair(arm())["varying"]["torque"]}
    assert least_evidence(arm(), torque=wave) == pytest.approx(CLEAR, rel=0.15)


def test_a_constant_input_of_the_stated_size_makes_the_modes_clear():
    plant = first_order({"weak": (0.9, 1), "strong": (0.9, 1.2)})
    assert least_evidence(plant, u=only_pair(plant)["constant"]["u"]) == pytest.approx(CLEAR, rel=0.1)


def test_offsets_count_at_the_mean_input():
    plant = first_order({"a": (0.5, 1), "b": (0.5, 1.1, {"state_offset": -0.1})}, simulation={"inputs": {"u": 2}})
    assert only_pair(plant)["at_rest"] == pytest.approx(least_evidence(plant, u=2), rel=0.1)
    assert only_pair(plant.replace(simulation={"inputs": {"u": 1}}))["at_rest"] < 1e-9


def test_no_constant_input_separates_modes_of_equal_static_gain():
    pair = only_pair(first_order({"slow": (0.9, 0.1), "quick": (0.8, 0.2)}))
    assert pair["constant"] == {}
    assert pair["varying"]["u"] > 0


def test_one_system_in_two_coordinates_cannot_be_told_apart():
    findings = assess_separation(first_order({"a": (0.9, 1), "b": (0.9, 3, {"C": 1 / 3, "Q": 0.09})}))
    assert findings.warnings == [
        (
            "No input tells these modes apart, as they behave alike: a and b. Merge them, or add an output that "
            "differs between them."
        )
    ]


def test_an_integrator_without_noise_is_handled():
    assert only_pair(first_order({"a": (1, 1, {"Q": 0}), "b": (1, 2, {"Q": 0})}))["varying"]["u"] < 0.01


def test_the_sizes_follow_the_units_of_the_inputs():
    plain, scaled = only_pair(large(40)), only_pair(large(40, 1e6))
    assert scaled["varying"]["u"] == pytest.approx(1e6 * plain["varying"]["u"], rel=1e-3)
    assert scaled["at_rest"] < 1e-6
