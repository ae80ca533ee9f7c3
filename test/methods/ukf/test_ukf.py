import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from mode_detector.api import InputError, Plant, design, simulate
from support.plants import DT, confirmed_modes, example, random_plant, schedule, two_modes

START = {"initial_state": 0, "initial_covariance": 1, "false_alarm": 1e-300}
seeds = st.integers(0, 10_000)


def ukf(plant, **options):
    return design(plant.replace(detector={"method": "ukf", **options}), analyse=False)


def first_order(*poles):
    modes = {str(pole): {"A": pole, "B": 1, "C": 1} for pole in poles}
    return Plant(dt=DT, inputs=["u"], outputs=["y"], modes=modes, noise={"Q": 1e-4, "R": 1e-3})


def unscented(function, x, P):
    """Return the mean and covariance of a function, and its covariance with x."""
    root = np.linalg.cholesky(len(x) * P).T
    points = np.vstack([x, x + root, x - root])
    images = np.array([function(point) for point in points])
    mean = images[1:].mean(axis=0)
    weighted = (images - mean).T * np.append(2, np.full(2 * len(x), 0.5 / len(x)))
    return mean, weighted @ (images - mean), (weighted @ (points - x)).T


def on_simplex(weights):
    ordered = np.sort(weights)[::-1]
    levels = (np.cumsum(ordered) - 1) / np.arange(1, len(weights) + 1)
    return np.maximum(weights - levels[ordered > levels][-1], 0)


def plain_ukf(modes, U, Y, drift):
    n, N = modes[0].states, len(modes)
    Z = (N * np.eye(N - 1) - 1) / (N - 1)
    x, P = np.append(np.zeros(n), np.full(N - 1, 1 / N)), block_diag(np.eye(n), Z / 4)

    def blend(point, values):
        return np.tensordot(np.append(point[n:], 1 - point[n:].sum()), values, 1)

    for u, y in zip(U, Y, strict=True):
        mean, S, cross = unscented(lambda point: blend(point, [mode.C @ point[:n] for mode in modes]), x, P)
        K = cross @ np.linalg.inv(S + blend(x, [mode.R for mode in modes]))
        x, P = x + K @ (y - mean), P - K @ cross.T
        weights = on_simplex(blend(x, np.eye(N)))
        x[n:] = weights[:-1]
        yield np.append(x[:n], weights)
        Q = block_diag(blend(x, [mode.Q for mode in modes]), 0 * Z)
        x, P, _ = unscented(
            lambda point, u=u: np.append(blend(point, [mode.A @ point[:n] + mode.B @ u for mode in modes]), point[n:]),
            x,
            P + block_diag(np.zeros((n, n)), drift * Z),
        )
        P += Q


@given(seeds, st.integers(2, 4), st.integers(1, 3), st.integers(1, 3))
def test_the_kernel_is_the_plain_filter(seed, modes, states, outputs):
    plant = random_plant(seed, modes=modes, states=states, outputs=outputs)
    run = simulate(plant, ukf(plant, drift=0.01, **START), duration=12 * DT)
    ours = np.hstack([run.result.state, run.result.probabilities])
    np.testing.assert_allclose(ours, list(plain_ukf(plant.modes, run.U, run.Y, 0.01)), atol=1e-7)


@given(seeds, st.booleans())
def test_a_linear_plant_gives_the_kalman_filter(seed, twice):
    plant = random_plant(seed, modes=1, states=3)
    if twice:
        plant = plant.replace(modes=plant.keys["modes"] | {"copy": {"extends": "m0"}})
    run, mode = simulate(plant, ukf(plant, **START), duration=30 * DT), plant.modes[0]
    x, P = np.zeros(3), np.eye(3)
    for u, y, state in zip(run.U, run.Y, run.result.state, strict=True):
        K = P @ mode.C.T @ np.linalg.inv(mode.C @ P @ mode.C.T + mode.R)
        x, P = x + K @ (y - mode.C @ x), P - K @ mode.C @ P
        np.testing.assert_allclose(state, x, atol=1e-11)
        x, P = mode.A @ x + mode.B @ u, mode.A @ P @ mode.A.T + mode.Q


def test_false_alarms_are_nominal():
    plant = random_plant(2, modes=1)
    result = simulate(plant, ukf(plant, false_alarm=0.002), duration=100_000 * DT).result
    assert np.mean(result.statistics > result.thresholds, axis=0) == pytest.approx([0.002, 0.002], rel=0.5)


def test_the_weights_follow_a_gradual_blend():
    random, share = np.random.default_rng(0), np.linspace(1, 0, 1000)
    U, X = np.repeat(random.choice([-1.0, 1.0], 200), 5), np.zeros(1001)
    for k, u in enumerate(U):
        X[k + 1] = (0.5 + 0.4 * share[k]) * X[k] + u + 0.01 * random.normal()
    result = ukf(first_order(0.9, 0.5), drift=1e-4).detector().run(U, X[:-1] + 0.03 * random.normal(size=1000))
    assert np.abs(result.probabilities[20:, 0] - share[20:]).max() < 0.06
    assert "unknown" not in result.status
    assert (result.mode[50], result.status[50], result.mode[950]) == ("0.9", "ok", "0.5")
    assert "ambiguous" in result.status[470:530]


def test_a_mode_between_two_others_is_named_for_a_long_time():
    plant = first_order(0.9, 0.5, 0.1)
    run = simulate(plant, ukf(plant), duration=30_000 * DT)
    assert np.mean((run.result.mode == run.labels) & (run.result.status == "ok")) > 0.99


def test_a_plant_beyond_every_blend_fits_no_mode():
    run = simulate(first_order(-0.5))
    assert np.mean(ukf(first_order(0.9, 0.5)).detector().run(run.U, run.Y).status == "unknown") > 0.9


def test_a_blend_that_fits_only_fairly_confirms_no_mode():
    plant = random_plant(1)
    run = simulate(plant, ukf(plant), duration=60)
    assert set(confirmed_modes(ukf(plant), run.result)[:2000]) == {"m0"}


@pytest.mark.parametrize(("seed", "outputs"), [(3, 2), (10, 2), (45, 2), (46, 2), (52, 2), (55, 2), (93, 1), (101, 1)])
def test_unlike_modes_are_each_confirmed_in_their_turn(seed, outputs):
    plant = random_plant(seed, outputs=outputs, uncertainty="none")
    run = simulate(plant, duration=30, seed=seed if outputs == 1 else 0)
    confirmed = confirmed_modes(ukf(plant), ukf(plant).detector().run(run.U, run.Y))
    turns = np.flatnonzero(confirmed[1:] != confirmed[:-1]) + 1
    assert [(turn // 1000, confirmed[turn]) for turn in turns] == [(1, "m1"), (2, "m2")]


def test_a_long_rest_does_no_harm():
    plant = two_modes()
    run, detector = simulate(plant, schedule=schedule((0, "fast")), duration=0.3), ukf(plant).detector()
    assert detector.run(np.zeros(50_000), np.zeros(50_000)).status[-1] == "ambiguous"
    result = detector.run(run.U, run.Y)
    assert set(zip(result.mode[10:], result.status[10:], strict=True)) == {("fast", "ok")}


def test_the_tanh_example_runs_only_when_allowed():
    plant = example("ukf_tanh")
    designed = design(plant, analyse=False)
    assert designed.code == ("ukf_tanh.py:step",)
    with pytest.raises(InputError, match="allow-code"):
        designed.detector()
    run = simulate(plant, designed, allow_code=True)
    assert np.mean(run.result.mode[1:] == run.labels[:-1]) > 0.96


def coded(folder, source, other=None):
    (folder / "model.py").write_text(source)
    mode = {"function": f"{folder / 'model.py'}:step", "parameters": [0.3], "C": [[1, 0]]}
    return two_modes(modes={"coded": mode, "other": other or {"extends": "coded", "parameters": [0.1]}})


PENDULUM = """
import numpy as np
def pull(angle):
    if angle > 50:
        raise ValueError("out of range")
    return np.sin(angle)
def step(x, u, parameters):
    return np.array([x[0] + 0.3 * x[1], 0.7 * x[1] - parameters[0] * pull(x[0]) + 0.1 * u[0]])
"""


def test_a_function_beside_a_linear_mode_and_beyond_its_range(tmp_path):
    plant = coded(tmp_path, PENDULUM, {"A": [[1, 0.3], [-0.3, 0.7]], "B": [0, 0.3], "C": [1, 0]})
    designed, run = ukf(plant), simulate(plant, allow_code=True)
    run.Y[200:210] += 100
    result = designed.detector(allow_code=True).run(run.U, run.Y)
    assert (result.status[200:210] == "unknown").all()
    assert np.isfinite(result.state).all()
    assert np.mean(confirmed_modes(designed, result) == run.labels) > 0.96


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return x[0]", "returns 1 values"),
        ("return x[0], x[2]", "raises an exception"),
        ("return None", "must return the next state"),
        ("return missing(x)", "cannot be compiled.*missing"),
    ],
)
def test_a_bad_function_is_refused(tmp_path, body, message):
    with pytest.raises(InputError, match=f"model.py:step.*{message}"):
        ukf(coded(tmp_path, f"def step(x, u, parameters):\n    {body}\n")).detector(allow_code=True)


def test_only_a_shared_function_can_blend_parameters():
    with pytest.raises(InputError, match="same `function`"):
        ukf(two_modes(), blend="parameters")
