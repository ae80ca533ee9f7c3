import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import norm

from mode_detector.api import InputError, NotApplicable, design, simulate
from mode_detector.base.resources import resource_path
from mode_detector.methods.filter_bank.closed_loops import read_closed_loops
from mode_detector.methods.filter_bank.synthesis import design_bank, solve_exactly
from support.cli import run_cli
from support.plants import DT, SLOW, confirmed_modes, example, random_plant, schedule, two_modes

PAPER = {"poles": [-0.1, -0.2], "false_alarm": 0.05}


def bank(plant, **options):
    return design(plant.replace(detector={"method": "filter_bank", **options}), analyse=False)


def predicted(plant, **options):
    return bank(plant, **options).predictions["method"]


def costs(predictions):
    return np.array([list(row.values()) for row in predictions["cost"].values()])


def random_loop(seed, modes=3):
    random = np.random.default_rng(seed)
    gains = {f"m{k}": {"K": 0.01 * random.normal(size=2)} for k in range(modes)}
    control = {"law": "output_feedback", "inputs": ["u0"], "gains": gains}
    return random_plant(seed, modes, inputs=2, control=control, simulation={"inputs": {"u1": 5.0}})


def with_gains(plant, **gains):
    """The plant whose modes all run the gains of `every`, or their own as given."""
    own = plant.keys["control"]["gains"]
    new = dict.fromkeys(own, own[gains["every"]]) if "every" in gains else own | gains
    return plant.replace(control=plant.keys["control"] | {"gains": new})


def test_the_papers_example_has_the_exact_optimum():
    found = predicted(example("three_modes"), **PAPER)
    optimum = [[2.244e-3, 1.012e-3, 9.696e-5], [2.244e-3, 9.755e-4, 9.808e-5], [1.872e-3, 9.032e-4, 1.033e-4]]
    np.testing.assert_allclose(costs(found), optimum, rtol=5e-4)
    assert list(found["threshold"].values()) == pytest.approx([0.0791, 0.0871, 0.0799], abs=1e-4)
    assert found["matched_time"] == {"1": {"2": 4, "3": 6}, "2": {"1": 7, "3": 6}, "3": {"1": 7, "2": 3}}
    assert found["waiting_time"] == {"1": 7, "2": 3, "3": 6}
    assert found["least_order"] == 1


def test_the_lmi_finds_the_filters_of_the_quadratic_programs():
    plant = example("three_modes").replace(control=None)
    exact, lmi = (costs(predicted(plant, solver=solver, **PAPER)) for solver in ("exact", "lmi"))
    np.testing.assert_allclose(lmi, exact, rtol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_no_local_search_beats_the_exact_design(seed):
    random = np.random.default_rng(seed)

    def solve(problem):
        b, G = solve_exactly(problem), problem.constraints
        hessian = problem.basis @ problem.noise.sum(axis=0) @ problem.basis.T
        hessian /= b @ problem.noise.sum(axis=0) @ b
        assert np.abs(G @ problem.basis @ b).min() == pytest.approx(1)
        for start in random.normal(size=(4, len(hessian))):
            z = minimize(
                lambda z: z @ hessian @ z, start, constraints={"type": "ineq", "fun": lambda z: (G @ z) ** 2 - 1}
            ).x
            assert z @ hessian @ z / np.abs(G @ z).min() ** 2 >= 1 - 1e-6
        return b

    closed_loops = read_closed_loops(random_plant(seed, modes=4, outputs=3), {"reference": None})
    design_bank(closed_loops, np.array([0.1, 0.3, 0.5]), True, solve)


@given(seed=st.integers(0, 10**6), controller=st.integers(0, 2))
def test_the_kernel_is_the_plain_filter_of_the_outputs(seed, controller):
    plant, poles = random_loop(seed), np.array([0.5, -0.2, 0.1])
    b = design_bank(read_closed_loops(plant, {"reference": None}), poles, True, solve_exactly).b[controller]
    run = simulate(with_gains(plant, every=f"m{controller}"), seed=seed, duration=60 * DT)
    r, a = np.zeros((len(run.Y) + 1, 3)), np.poly(poles)
    for k in range(3, len(r)):
        r[k] = b @ run.Y[k - 3 : k].ravel() - a[:0:-1] @ r[k - 3 : k]
    for measured in ("none", "control"):
        detector = bank(plant, poles=poles.tolist(), measured=measured).detector()
        detector.set_applied_mode(f"m{controller}")
        np.testing.assert_allclose(detector.run(run.U, run.Y).residuals[2:], r[3:], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("measured", ["control", "all"])
def test_the_noise_and_the_gains_are_the_designed_ones(measured):
    plant, poles = random_loop(5).replace(control=None, simulation={"inputs": {"u0": {}, "u1": 5.0}}), [0.2, 0.4, 0.6]
    designed = bank(plant, poles=poles, false_alarm=0.2, margin=0.01, measured=measured)
    filters = design_bank(
        read_closed_loops(plant, {"reference": None}), np.array(poles), measured != "all", solve_exactly
    )
    for h, name in enumerate(plant.mode_names):
        keys = {"schedule": schedule((0, name)), "duration": 50_000 * DT}
        still, moving = simulate(plant, inputs={"u0": 0, "u1": 5}, **keys), simulate(plant, inputs={"u1": {}}, **keys)
        residuals = designed.detector().run(still.U, still.Y).residuals[100:]
        np.testing.assert_allclose(residuals.var(axis=0), filters.eta[0, :, h], rtol=0.06)
        assert (abs(residuals.mean(axis=0) - 5 * filters.gains[0, :, h]) < 0.05 * residuals.std(axis=0)).all()
        # Whatever the inputs do, the right mode is rejected at the Gaussian rate, which the nominal one bounds.
        result = designed.detector().run(moving.U, moving.Y)
        rate = np.mean((result.statistics > result.thresholds)[100:, h])
        assert rate == pytest.approx(2 * norm.sf(result.thresholds[-1, h] / filters.eta[0, h, h] ** 0.5), abs=0.004)
        assert rate < 0.2


def test_the_papers_filters_follow_the_applied_mode():
    plant = with_gains(example("three_modes"), **{"3": {"K": [0.4, 0.3]}})
    run = simulate(with_gains(plant, every="3"), schedule=schedule((0, "1")), duration=200 * DT)
    designed = bank(plant, measured="none", waiting_time=4)
    detector = designed.detector()
    assert detector.follows_controller
    detector.set_applied_mode("1")
    assert (detector.run(run.U[:100], run.Y[:100]).status[20:] == "unknown").all()
    detector.set_applied_mode("3")
    result = detector.run(run.U[100:], run.Y[100:])
    assert list(result.status) == ["warming_up"] * 4 + ["ok"] * 96
    assert (result.mode == "1").all()
    assert (result.thresholds == designed.predictions["method"]["threshold"]["3"]).all()


def test_by_default_another_controller_than_the_applied_one_does_no_harm():
    plant = with_gains(example("three_modes"), **{"3": {"K": [0.4, 0.3]}})
    run = simulate(
        with_gains(plant, every="3"), schedule=schedule((0, "1")), inputs={"d": 0.5, "u": {"amplitude": 0.01}}
    )
    detector = bank(plant).detector()
    detector.set_applied_mode("1")
    result = detector.run(run.U, run.Y)
    assert set(zip(result.status[20:], result.mode[20:], strict=True)) == {("ok", "1")}


@pytest.mark.parametrize("options", [{}, PAPER, {"measured": "none"}, {"measured": "all"}, {"order": 3}])
def test_in_the_loop_every_switch_is_followed_and_nothing_else(options):
    plant = example("three_modes")
    run = simulate(plant, bank(plant, **options))
    late = np.flatnonzero(run.controller != run.labels)
    assert (late % 50 < 7).all()
    assert (run.controller[late] == run.labels[late - 10]).all()


def test_a_set_point_is_a_reference():
    plant = example("three_modes")
    plant = plant.replace(simulation=plant.keys["simulation"] | {"inputs": {"d": 0}, "reference": {"y1": 20.0}})
    designed = bank(plant)
    assert designed.predictions["method"]["reference"] == {"y1": 20.0}
    run = simulate(plant, designed)
    assert np.mean(run.controller == run.labels) > 0.9


def test_a_mode_that_is_unstable_under_another_controller_is_caught():
    modes = {"up": {"A": 0.9, "B": [1, 1], "C": 1}, "down": {"A": 0.9, "B": [-1, 1], "C": 1}}
    control = {"law": "output_feedback", "inputs": ["u"], "gains": {"up": {"K": 0.4}, "down": {"K": -0.4}}}
    plant = two_modes(inputs=["u", "d"], modes=modes, control=control, simulation={"inputs": {"d": 1}})
    designed = bank(plant)
    assert "read it from the inputs" in " ".join(designed.notes)
    run = simulate(plant, designed)
    assert list(np.flatnonzero(run.controller != run.labels) // 20) == [25] * np.sum(run.controller != run.labels)


def test_the_least_reference_separates_the_modes_and_much_less_does_not():
    plant = example("three_modes")
    least = predicted(plant, **PAPER)["least_reference"]["d"]
    for share, separated in ((1.01, True), (0.3, False)):
        scaled = plant.replace(simulation={"inputs": {"d": share * least}, "duration": 1500 * DT})
        designed, run = bank(scaled, **PAPER), simulate(scaled)
        assert any("too small" in text for text in designed.warnings) != separated
        assert (np.mean(designed.detector().run(run.U, run.Y).status == "ok") > 0.95) == separated


def test_chosen_poles_avoid_the_faults_of_bad_ones():
    plant = example("radiant_building")
    assert "too small" in bank(plant, poles=[-0.1, -0.2, -0.3, -0.4], false_alarm=0.05).warnings[0]
    assert (
        "may be taken for 'valve1'"
        in bank(plant, poles=[0.5, 0.55, 0.6, 0.65], false_alarm=0.05, confirm=1).warnings[0]
    )
    designed, run = bank(plant), simulate(plant)
    assert designed.warnings == ()
    late = np.flatnonzero(confirmed_modes(designed, designed.detector().run(run.U, run.Y)) != run.labels)
    assert (late % 100 < 8).all()


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: example("arm_joint").replace(control=None), {}, "has an integrator"),
        (lambda: two_modes({"A": [[1.1, 0], [0, 0.5]]}), {}, "is unstable in open loop"),
        (lambda: two_modes(modes={"slow": SLOW}), {}, "2 to 8 modes"),
        (lambda: two_modes(modes={"a": SLOW, "b": SLOW}), {}, "no filter tells 'b' from 'a'"),
        (two_modes, {"measured": "none"}, "for every course of the reference. Use `measured: all`"),
        (lambda: example("three_modes"), {"order": 0}, "an order of at least 1"),
        (lambda: example("three_modes"), {"reference": {"u": 1}}, "`control` drives it"),
        (lambda: example("three_modes").replace(simulation={"inputs": {"u": 1}}), {"measured": "none"}, "of 'u'"),
    ],
)
def test_a_plant_that_it_cannot_serve_is_refused_with_the_cause(make, options, message):
    with pytest.raises(NotApplicable, match=message):
        bank(make(), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"poles": [0.1, 0.1]}, "distinct"),
        ({"poles": [0.1, 1.0]}, r"poles\[1\]"),
        ({"poles": [0.1, 0.2], "order": 2}, "order: must be 1"),
        ({"reference": {"dd": 1}}, "Did you mean 'd'"),
        ({"reference": {"d": 0}}, "not zero"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        bank(example("three_modes"), **options)


@pytest.mark.parametrize("method", ["filter_bank", "parity", "invalidation"])
@pytest.mark.parametrize("name", ["three_modes", "radiant_building"])
def test_the_examples_simulate_design_and_replay(name, method, tmp_path):
    plant = resource_path("config") / f"{name}.yaml"
    table, designed, result = (tmp_path / file for file in ("run.csv", "design.json", "result.csv"))
    run_cli("simulate", plant, "-o", table)
    design(example(name), method, analyse=False).save(designed)
    run_cli("replay", designed, table, "-o", result)
    confirmed = np.array([row["confirmed_mode"] for row in csv.DictReader(result.read_text().splitlines())])
    assert np.mean(confirmed == simulate(example(name)).labels) > 0.9
