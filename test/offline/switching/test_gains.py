import control
import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

from mode_detector.api import InputError, Plant
from mode_detector.offline.design.assemble import design
from mode_detector.offline.switching.gains import with_gains
from support.designs import ARM_NAMES, arm, first_order

SPEED = {"law": "pid", "output": "speed"}
s = control.tf("s")


def designed(system, **keys):
    model = {"A": system.A, "B": system.B, "C": system.C, "D": system.D, "Q": 1e-4, "R": 1e-4}
    outputs = [f"y{index}" for index in range(len(system.C))]
    return with_gains(Plant(dt=0.01, inputs=["u"], outputs=outputs, modes={"m": model}, control=keys)).control.gains[
        "m"
    ]


def sampled(transfer, delay=0):
    system = control.c2d(control.ss(transfer), 0.01)
    for _ in range(delay):
        system *= control.ss(0, 1, 1, 0, 0.01)
    return system


@pytest.mark.parametrize(
    ("system", "terms", "peak"),
    [
        (sampled(2 / (s + 1)), "pi", 1.2),
        (sampled(-3e6 / (s + 1)), "pi", 1.2),
        (sampled(1e-7 / s), "pi", 1.2),
        (sampled(5 / (s + 2), delay=20), "pi", 1.4),
        (sampled(400 / (s**2 + 0.4 * s + 400)), "pi", 1.4),
        (sampled(1 / (s - 1)), "pi", 1.4),
        (sampled((s + 30) / (s + 1)), "pi", 1.2),
        (sampled(1 / s**2), "pid", 1.3),
    ],
    ids=["lag", "huge and reversed", "tiny integrator", "delay", "resonance", "unstable", "feedthrough", "inertia"],
)
def test_a_pid_meets_its_limits_and_uses_them(system, terms, peak):
    gains = designed(system, law="pid", design={"terms": terms, "peak": peak})
    z = control.tf([1, 0], [1], 0.01)
    law = gains["p"] + gains["i"] * 0.01 * z / (z - 1) + gains["d"] * (z - 1) / z / 0.01
    loop = control.ss(law) * system
    assert np.abs(control.feedback(loop).poles()).max() < 1
    omega = np.geomspace(1e-2, 314, 4000)
    L = loop(np.exp(0.01j * omega))
    assert np.abs(L[omega >= 10]).max() <= 1.01
    assert 0.97 * peak <= (np.maximum(np.abs(L), 1) / np.abs(1 + L)).max() <= 1.02 * peak


def test_a_pid_that_cannot_exist_is_refused_with_advice():
    with pytest.raises(InputError, match=r"control.design: the mode 'm': no PI keeps it stable.*terms: pid"):
        designed(sampled(1 / s**2), law="pid", design=True)
    with pytest.raises(InputError, match="does not move"):
        with_gains(first_order({"dead": (0.9, 0)}, control={"law": "pid", "design": True}))


def test_state_feedback_is_the_lqr():
    plant = with_gains(arm(control={"law": "state_feedback", "design": {"state_weight": [2, 30], "input_weight": 0.1}}))
    for mode in plant.modes:
        expected = control.dlqr(mode.A, mode.B, np.diag([2, 30]), 0.1)[0]
        np.testing.assert_allclose(plant.control.gains[mode.name]["K"], expected, rtol=1e-5)


def test_an_lqr_leaves_alone_an_integrator_without_weight():
    plant = with_gains(arm(control={"law": "state_feedback", "design": {"state_weight": [1, 0]}}))
    expected = control.dlqr(0.98, 0.05, 1, 1)[0].item()
    np.testing.assert_allclose(plant.control.gains["empty"]["K"], [[expected, 0]], rtol=1e-5)


def test_output_feedback_stabilises_an_unstable_plant_at_a_least_cost():
    A, B = np.array([[1.2, 0.1, 0], [0, 0.9, 0.1], [0.1, 0, 0.5]]), np.array([[1.0], [0.5], [0.2]])
    C = np.array([[1.0, 0, 0], [0, 0, 100]])
    K = designed(control.ss(A, B, C, 0, 0.01), law="output_feedback", design={"state_weight": 1})["K"]

    def cost(K):
        assert np.abs(np.linalg.eigvals(A - B @ K @ C)).max() < 1
        return np.trace(solve_discrete_lyapunov((A - B @ K @ C).T, np.eye(3) + C.T @ K.T @ K @ C))

    assert all(cost(K) < cost(K * factor) for factor in ([1.02, 1], [0.98, 1], [1, 1.05], [1, 0.95]))


@pytest.mark.parametrize("law", ["state_feedback", "output_feedback"])
def test_a_plant_that_cannot_be_stabilised_is_refused(law):
    with pytest.raises(InputError, match=r"the mode 'dead'.*stabilise"):
        with_gains(first_order({"dead": (1.1, 0)}, control={"law": law, "design": True}))


def test_designed_gains_reach_the_parameters_beside_the_users_own():
    own = {"parameters": {"/arm_pid": {"empty": {"limit": 3}, "loaded": {"limit": 5}}}}
    plant = arm(supervisor=own, control=SPEED | {"design": True, "parameters": ARM_NAMES})
    gains = with_gains(plant).control.gains["loaded"]
    assert design(plant, analyse=False).supervision.parameters["/arm_pid"]["loaded"] == {
        "limit": 5,
        "gains.shoulder.p": gains["p"],
        "gains.shoulder.i": gains["i"],
    }
    assert with_gains(with_gains(plant)).keys == with_gains(plant).keys


@pytest.mark.parametrize(
    ("names", "target"),
    [
        ({}, {"gains": {"empty": {"K_0_0": 1, "K_0_1": 2}, "loaded": {"K_0_0": 3, "K_0_1": 4}}}),
        ({"node": "/n", "K": "k"}, {"parameters": {"/n": {"empty": {"k": [1, 2]}, "loaded": {"k": [3, 4]}}}}),
        ({"K": ["a", "b"]}, {"gains": {"empty": {"a": 1, "b": 2}, "loaded": {"a": 3, "b": 4}}}),
    ],
)
def test_a_matrix_is_written_and_read_under_its_names(names, target):
    law = {"law": "state_feedback", "parameters": names}
    given = arm(supervisor=None, control=law | {"gains": {"empty": {"K": [1, 2]}, "loaded": {"K": [3, 4]}}})
    assert with_gains(given).keys["supervisor"] == target
    assert with_gains(arm(supervisor=target, control=law)).control.gains["loaded"]["K"].tolist() == [[3, 4]]


def test_gains_are_read_from_flat_and_nested_parameters():
    modes = {"empty": {"gains": {"shoulder": {"p": 4, "i": 8}}}, "loaded": {"gains.shoulder": {"p": 10, "i": 20}}}
    for keys in ({}, {"supervisor": {"parameters": {"/arm_pid": modes}}}):
        gains = with_gains(arm(control=SPEED | {"parameters": ARM_NAMES}, **keys)).control.gains
        assert gains == {"empty": {"p": 4, "i": 8, "d": 0}, "loaded": {"p": 10, "i": 20, "d": 0}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"design": True, "parameters": ARM_NAMES}, "sets gains.shoulder.p to 4.0, but `control` gives"),
        ({"design": True, "parameters": {"node": "/n", "p": "kp"}}, "must name the node's parameter for i"),
        ({"design": True, "gains": {}}, "either this or `gains`"),
        ({"design": {"input_weight": 2}}, "input_weight: has no effect under the law pid"),
        ({"parameters": ARM_NAMES | {"i": "gains.elbow.i"}}, "must give a number for gains.elbow.i"),
        ({"parameters": {"p": "k", "i": "k"}}, "two gains the same name"),
        ({"parameters": {"node": "/arm_pid"}}, "names no gain"),
    ],
)
def test_unclear_gains_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        with_gains(arm(control=SPEED | keys))
