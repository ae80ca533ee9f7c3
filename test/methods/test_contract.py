"""What every registered method must do."""

import functools
import itertools

import numpy as np
import pytest

from mode_detector.api import InputError, NotApplicable, Plant, design, load_design, simulate
from mode_detector.methods.registry import method_names
from mode_detector.pipeline.monitor import Monitor
from support.plants import CLOSED_LOOP, DT, FAST, SLOW, confirmed_modes, design_for, plant_for, random_plant, schedule

# These solve a linear program per sample, so their long runs are shorter.
NOT_JITTED = {"invalidation"}
# These learn noise and signals from recordings, so they are tried only on plants like their training data.
LEARNED = {"learned"}
# The only pairs of method and plant that may be refused. Every method must serve every other plant here.
NEED_ONE_SIZE_OF_STATE = {"imm", "glr", "ukf"}
NEED_NO_MODELS = {"dpm"}

RECOVERY = 30  # samples after bad data by which a method is right again
SWITCH = 300

# payload serves only arms, and is held to the same in its own tests.
every_method = pytest.mark.parametrize("method", [name for name in method_names() if name != "payload"])


@functools.cache
def usual(method):
    """A design, and a run that changes from slow to fast."""
    plant = plant_for(method)
    designed = design_for(plant, method)
    return plant, designed, run_of(plant, designed, (0, "slow"), (SWITCH, "fast"), samples=2 * SWITCH)


def run_of(plant, designed, *entries, samples, **keys):
    in_loop = designed if plant.control else None
    return simulate(plant, in_loop, schedule=schedule(*entries), duration=samples * DT, **keys)


def estimates(designed, run, Y=None, U=None):
    """Run the detector, telling it which controller was applied where that matters."""
    detector, U, Y = designed.detector(), run.U if U is None else U, run.Y if Y is None else Y
    if not detector.follows_controller:
        return detector.run(U, Y)
    edges = [0, *np.flatnonzero(run.controller[1:] != run.controller[:-1]) + 1, len(Y)]
    parts = []
    for start, end in itertools.pairwise(edges):
        detector.set_applied_mode(run.controller[start])
        parts.append(detector.run(U[start:end], Y[start:end]))
    return type(parts[0])(np.vstack([part.rows for part in parts]), detector.legend)


def alarms_of(designed, run):
    monitor, indices = Monitor(designed), tuple(range(run.U.shape[1] + run.Y.shape[1]))
    rows = enumerate(np.hstack([run.U, run.Y]).tolist())
    outputs = [output for k, row in rows for output in monitor.push((k * 10**7, k * 10**7, indices, row, None))]
    return [alarm for output in [*outputs, *monitor.flush()] for alarm in output.alarms]


def assert_sane(result):
    assert np.isfinite(result.probabilities).all()
    assert (result.probabilities >= 0).all()
    np.testing.assert_allclose(result.probabilities.sum(axis=1), 1, atol=1e-9)
    assert ((result.confidence >= 0) & (result.confidence <= 1 + 1e-12)).all()
    assert np.isfinite(result.state).all()


def assert_follows(designed, result, run, within=60):
    """Confirmed modes are the true ones, but for `within` samples after the switch."""
    assert_sane(result)
    confirmed = confirmed_modes(designed, result)
    wrong = np.flatnonzero(confirmed != expected(designed, run))
    assert set(wrong) <= set(range(SWITCH, SWITCH + within))


def expected(designed, run):
    """A method that knows one model calls any other behaviour by the name of its last mode."""
    return np.where(np.isin(run.labels, designed.modes), run.labels, designed.modes[-1])


def assert_recovers(result, bad_until):
    after = slice(bad_until + RECOVERY, bad_until + RECOVERY + 50)
    assert (result.mode[after] == "slow").all()
    assert np.mean(result.status[after] == "ok") > 0.5


@every_method
def test_a_switch_is_confirmed_and_nothing_else(method):
    _, designed, run = usual(method)
    result = estimates(designed, run)
    assert_follows(designed, result, run)
    assert result.status[0] == "warming_up"
    assert result.statistics.shape == result.thresholds.shape == (len(run.Y), len(designed.detector().test_names))
    assert result.residuals.shape[1] > 0
    assert np.isfinite(result.residuals[-1]).all()


@pytest.mark.parametrize(
    ("method", "plant", "duration"),
    [
        ("parity", random_plant(2, states=3, outputs=1, uncertainty="none"), 30),
        ("dpm", random_plant(2, states=3, outputs=1), 30),
        ("invalidation", random_plant(8), 4.5),
    ],
    ids=["parity", "dpm", "invalidation"],
)
def test_a_third_mode_that_fits_a_window_across_a_switch_is_not_confirmed(method, plant, duration):
    designed = design_for(plant, method)
    run = simulate(plant, designed, duration=duration)
    second = run.labels == "m1"
    assert np.sum((run.result.status[second] == "ok") & (run.result.mode[second] == "m2")) > 5
    confirmed = confirmed_modes(designed, run.result)
    assert "m2" not in confirmed[second]
    assert confirmed[-1] == "m2"


@every_method
def test_step_equals_run_and_reset_forgets(method):
    _, designed, run = usual(method)
    U, Y = run.U[SWITCH - 120 : SWITCH + 30], run.Y[SWITCH - 120 : SWITCH + 30].copy()
    Y[100], Y[110] = np.nan, 1e4
    detector = designed.detector()
    stepped = [detector.step(u, y) for u, y in zip(U, Y, strict=True)]
    detector.reset()
    result = detector.run(U, Y)
    np.testing.assert_array_equal([np.frombuffer(estimate.row) for estimate in stepped], result.rows)
    assert [estimate.mode for estimate in stepped] == list(result.mode)
    assert [estimate.status for estimate in stepped] == list(result.status)


@every_method
def test_a_saved_design_gives_the_same_numbers(method, tmp_path):
    _, designed, run = usual(method)
    designed.save(tmp_path / "design.json")
    U, Y = run.U[:120], run.Y[:120]
    loaded = load_design(tmp_path / "design.json")
    np.testing.assert_array_equal(loaded.detector().run(U, Y).rows, designed.detector().run(U, Y).rows)


@every_method
def test_wrong_sizes_are_refused(method):
    _, designed, run = usual(method)
    with pytest.raises(InputError, match="y has 2 values"):
        designed.detector().step(run.U[0], np.zeros(2))
    with pytest.raises(InputError, match="rows"):
        designed.detector().run(run.U[:5], run.Y[:6])


@every_method
@pytest.mark.parametrize("size", [1e4, -1e90])
def test_one_wild_output_fits_no_mode_and_switches_nothing(method, size):
    _, designed, run = usual(method)
    Y = run.Y.copy()
    Y[180] = size
    result = estimates(designed, run, Y)
    assert "unknown" in result.status[180:184]
    assert_recovers(result, 180)
    assert_follows(designed, result, run)


@every_method
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_ten_missing_samples_change_nothing(method, value):
    _, designed, run = usual(method)
    Y = run.Y.copy()
    Y[170:180] = value
    result = estimates(designed, run, Y)
    assert (result.status[170:180] == "stale").all()
    assert (result.invalid[170:180] == 1).all()
    assert (result.mode[170:180] == "slow").all()
    assert result.confidence[179] >= min(result.confidence[169], 0.95) - 0.01
    assert_recovers(result, 180)
    assert_follows(designed, result, run)


@every_method
def test_an_invalid_input_poisons_nothing(method):
    _, designed, run = usual(method)
    U = run.U.copy()
    U[0], U[150] = np.nan, np.inf
    result = estimates(designed, run, U=U)
    assert result.status[150] == "stale"
    assert_recovers(result, 152)
    assert_follows(designed, result, run)


@every_method
def test_one_invalid_channel_of_two(method):
    plant = plant_for(method, {"C": np.eye(2)}, outputs=["x", "y"])
    designed = design_for(plant, method)
    run = run_of(plant, designed, (0, "slow"), (SWITCH, "fast"), samples=2 * SWITCH)
    Y = run.Y.copy()
    Y[150, 1], Y[160:165, 0] = np.nan, np.inf
    result = estimates(designed, run, Y)
    assert result.invalid.sum() == 6
    assert_recovers(result, 165)
    assert_follows(designed, result, run)


@every_method
def test_the_delay_does_not_grow_with_the_stay(method):
    plant, designed, _ = usual(method)
    stay = 1000 if method in NOT_JITTED else 100_000
    long = run_of(plant, designed, (0, "slow"), (stay, "fast"), samples=stay + 100)
    delays = []
    for start in (0, stay - 200):
        detector = designed.detector()
        confirmed = confirmed_modes(designed, detector.run(long.U[start:], long.Y[start:]))
        assert (confirmed[: stay - start] == "slow").all()
        assert confirmed[-1] != "slow"
        delays.append(np.argmax(confirmed != "slow") - (stay - start))
    assert abs(delays[0] - delays[1]) <= 2


@every_method
def test_almost_exact_sensors_for_a_million_samples(method):
    plant = plant_for(method, noise={"Q": 1e-6, "R": 1e-12})
    designed = design_for(plant, method)
    samples = 300 if method in NOT_JITTED else 1_000_000
    if plant.control:  # one fixed controller makes the loop a plant of its own, which is quick to simulate
        K = plant.control.controller("slow").D
        mode = plant.modes[0]
        closed = {"A": mode.A - mode.B[:, :1] @ K @ mode.C, "B": mode.B, "C": mode.C}
        plant = plant.replace(modes={"slow": closed}, control=None, simulation={"inputs": {"u": 0, "d": 1}})
    run = simulate(plant, schedule=schedule((0, "slow")), duration=samples * DT)
    if method in CLOSED_LOOP:
        run.U[:, :1] = -run.Y @ K.T
    result = designed.detector().run(run.U, run.Y)
    assert_sane(result)
    assert np.mean(result.status[-200:] == "ok") > 0.5
    assert (result.mode[-200:] == "slow").all()


@every_method
@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_standing_still_is_ambiguous(method, noise):
    _, designed, run = usual(method)
    Y = noise * np.random.default_rng(0).standard_normal((400, 1))
    result = designed.detector().run(np.zeros((400, run.U.shape[1])), Y)
    assert_sane(result)
    assert (confirmed_modes(designed, result) == "slow").all()
    assert np.mean(result.status[200:] == "ambiguous") > 0.95


@every_method
def test_feedthrough_and_offsets_raise_no_alarm(method):
    plant = plant_for(method, {"D": [[0.7]], "state_offset": [0.1, -0.2], "output_offset": [5.0]})
    designed = design_for(plant, method)
    run = run_of(plant, designed, (0, "slow"), samples=400)
    assert alarms_of(designed, run) == []


@every_method
def test_a_start_far_from_rest_raises_no_alarm(method):
    plant, designed, _ = usual(method)
    size = 1.0 if method in LEARNED else 20.0
    run = run_of(plant, designed, (0, "slow"), samples=400, initial_state=[-size, size])
    assert alarms_of(designed, run) == []


@every_method
def test_a_wrapped_angle_raises_no_alarm(method):
    plant = plant_for(method, {"output_offset": [0.0]}, outputs={"y": {"wrap": True}})
    if plant.control:  # let the reference carry the angle across pi
        mode = plant.modes[0]
        loop = np.eye(2) - mode.A + mode.B[:, :1] @ plant.control.controller("slow").D @ mode.C
        level = np.pi / (mode.C @ np.linalg.solve(loop, mode.B[:, 1])).item()
        plant = plant.replace(simulation={"inputs": {"d": level}})
    else:
        plant = plant.replace(simulation={"inputs": {"u": {"mean": 0.6, "amplitude": 0.2}}})
    designed = design_for(plant.replace(outputs=["y"]), method)
    wrapped = type(designed).assemble(designed.document | {"outputs": {"y": {"wrap": True}}})
    run = run_of(plant, wrapped, (0, "slow"), samples=400)
    assert np.sum(np.abs(np.diff(run.Y[:, 0])) > 4) > 3
    assert alarms_of(wrapped, run) == []


@every_method
def test_modes_with_two_and_three_states(method):
    third = {"A": np.pad(FAST["A"], (0, 1)) + np.diag([0, 0, 0.5]), "B": [[0.2], [0.6], [0.1]], "C": [[0, 1, 1]]}
    plant = plant_for(method, modes={"slow": SLOW, "fast": third})
    if method in NEED_ONE_SIZE_OF_STATE:
        with pytest.raises(NotApplicable, match="parity"):
            design_for(plant, method)
    else:
        designed = design_for(plant, method)
        run = run_of(plant, designed, (0, "slow"), (SWITCH, "fast"), samples=2 * SWITCH)
        assert_follows(designed, estimates(designed, run), run)


@every_method
def test_a_plant_without_models_is_designed_or_refused_with_advice(method):
    plant = Plant(dt=DT, inputs=["u"], outputs=["y"])
    if method in NEED_NO_MODELS:
        assert design(plant, method, analyse=False).detector().step([0.0], [0.0]).status == "warming_up"
    else:
        with pytest.raises(NotApplicable, match=method):
            design(plant, method, analyse=False)


@every_method
def test_an_unknown_option_is_refused_by_name(method):
    with pytest.raises(InputError, match=r"detector\.no_such_option: is not a known key"):
        design(plant_for(method).replace(detector={"method": method, "no_such_option": 1}))
