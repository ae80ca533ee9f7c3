import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from mode_detector.api import InputError, design, simulate
from support.plants import DT, SLOW, example, random_plant, schedule, two_modes


def invalidation(plant, **options):
    return design(plant.replace(detector={"method": "invalidation", **options}), analyse=False)


def plain_feasible(mode, U, Y, bounds):
    """The paper's program, with every state, disturbance and input error as a variable."""
    size, states = len(Y), mode.states
    each, now, following = np.eye(size), np.eye(size)[:-1], np.eye(size)[1:]
    dynamics = np.hstack([np.kron(following, np.eye(states)) - np.kron(now, mode.A), -np.kron(now, mode.B)])
    outputs = np.hstack([np.kron(each, mode.C), np.kron(each, mode.D)])
    rows = np.vstack([dynamics, outputs])
    centre = np.concatenate([(U[:-1] @ mode.B.T).ravel(), (Y - U @ mode.D.T).ravel()])
    slack = np.repeat([bounds["process_noise"], bounds["output_noise"]], [len(dynamics), len(outputs)])
    rows, slack, centre = (part[np.isfinite(centre)] for part in (rows, slack, centre))
    ranges = [(bounds["state_min"], bounds["state_max"])] * (size * states)
    ranges += [(-bounds["input_noise"], bounds["input_noise"])] * U.size
    limits = np.concatenate([centre + slack, slack - centre])
    return linprog(np.zeros(len(ranges)), np.vstack([rows, -rows]), limits, bounds=ranges).success


@given(seed=st.integers(0, 10**6), reach=st.sampled_from([1.5, 100.0]))
def test_the_verdicts_are_those_of_the_plain_program(seed, reach):
    plant = random_plant(seed, modes=1)
    plant = plant.replace(modes={"m0": plant.keys["modes"]["m0"] | {"D": [[0.5], [0]]}})
    bounds = {"process_noise": 0.05, "output_noise": 0.2, "input_noise": 0.05, "state_min": -reach, "state_max": reach}
    run, detector = simulate(plant, seed=seed, duration=32 * DT), invalidation(plant, window=4, **bounds).detector()
    run.Y[::11, 0] = np.nan
    for U, Y in zip(run.U.reshape(8, 4, -1), run.Y.reshape(8, 4, -1), strict=True):
        detector.reset()
        assert (detector.run(U, Y).status[-1] == "ok") == plain_feasible(plant.modes[0], U, Y, bounds)


def test_noise_within_its_bounds_never_rejects_the_right_mode():
    plant = two_modes(noise={"Q": 0, "R": 1e-30})
    run = simulate(plant, duration=300 * DT)
    Y = run.Y + 0.0099 * np.random.default_rng(0).choice([-1, 1], run.Y.shape)
    settled = np.arange(len(Y)) % 150 >= 5
    right, tight = (invalidation(plant, window=5, output_noise=size).detector().run(run.U, Y) for size in (0.01, 0.005))
    assert (right.statistics[np.arange(len(Y)), (run.labels == "fast").astype(int)][settled] <= 1).all()
    assert np.mean((right.mode == run.labels) & (right.status == "ok")) > 0.9
    assert np.mean(tight.status == "unknown") > 0.3


def test_a_state_out_of_range_invalidates_the_mode():
    plant = two_modes(modes={"slow": SLOW}, simulation={"inputs": {"u": 1}, "duration": 60 * DT})
    run = simulate(plant)  # the output is the second state, and comes to rest at 5
    for most, status in ((5.1, "ok"), (4.9, "unknown")):
        assert invalidation(plant, window=4, state_max=most).detector().run(run.U, run.Y).status[-1] == status


def test_an_outlier_costs_one_sample_of_a_long_window():
    plant = example("radiant_building")
    run = simulate(plant, schedule=schedule((0, "healthy")), duration=40 * plant.dt)
    run.Y[20, 1] = -1e90
    result = invalidation(plant, window=10).detector().run(run.U, run.Y)
    assert list(np.flatnonzero(result.status == "unknown")) == [20]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output_noise": 0}, "output_noise: must be above zero"),
        ({"input_noise": -1}, "input_noise: must not be negative"),
        ({"process_noise": [1, 2, 3]}, "process_noise: must have 2 numbers"),
        ({"state_min": 1, "state_max": [2, 0]}, "state_min: must be below state_max"),
    ],
)
def test_impossible_bounds_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        invalidation(two_modes(), **options)
