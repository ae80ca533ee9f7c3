import subprocess
import sys

import numpy as np
import pytest

from mode_detector.api import Plant, simulate
from mode_detector.offline.design import assemble, separation
from mode_detector.offline.design.assemble import design
from support.designs import ARM_FILE, ARM_NAMES, arm, first_order, large


def confirmations(designed, run):
    """Follow a run sample by sample, and return each change of the confirmed mode as (row, mode)."""
    policy, result, changes = designed.policy(), run.result, []
    for k, (status, mode, confidence) in enumerate(result.rows[:, :3].tolist()):
        before = policy.mode
        policy.update(k * 10_000_000, int(status), int(mode), confidence)
        if policy.mode != before:
            changes.append((k, designed.modes[policy.mode]))
    return changes


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("imm", {"simulation": {"inputs": {"torque": {"amplitude": 0.1}}}}),
        ("parity", {}),
        ("imm", {"control": {"law": "pid", "output": "speed", "parameters": ARM_NAMES}}),
    ],
    ids=["weak input", "another method", "closed loop"],
)
def test_predicted_delays_hold_on_other_runs(method, keys):
    plant = assemble.with_gains(arm(uncertainty="none", **keys))  # as the other runs are of the exact machine
    designed = design(plant, method)
    predicted = next(change for change in designed.predictions["detection"]["changes"] if change["to"] == "loaded")
    delays = []
    for seed, start in enumerate(np.random.default_rng(1).integers(200, 400, 60).tolist()):
        schedule = [{"at": 0, "mode": "empty"}, {"at": start / 100, "mode": "loaded"}]
        run = simulate(plant, designed, seed=seed, schedule=schedule, duration=start / 100 + 4)
        ((row, mode),) = confirmations(designed, run)
        assert mode == "loaded"
        delays.append((row - start) / 100)
    assert 0.3 <= np.mean(np.array(delays) <= predicted["median"]) <= 0.8
    assert np.mean(np.array(delays) <= predicted["longest"]) >= 0.9
    assert designed.warnings == ()


def test_the_predicted_rate_of_false_alarms_is_the_tests_own():
    detector = {"method": "imm", "false_alarm": 1e-3, "window": 1}
    designed = design(first_order({"only": (0.9, 1)}, detector=detector))
    assert designed.predictions["detection"]["false_alarms"]["per_hour"] == pytest.approx(1e-3 * 100 * 3600, rel=0.3)
    assert "rejects the right mode" in designed.warnings[0]


def test_the_predicted_rate_of_false_switches_holds_on_another_run():
    nervous = {"detector": {"stay_probability": 0.98}, "supervisor": {"confirm_for": 0, "min_confidence": 0.9}}
    plant = first_order({"a": (0.9, 0.1), "b": (0.9, 0.16)}, uncertainty="none", **nervous)
    designed = design(plant)
    run = simulate(plant, designed, duration=1200, seed=3)
    wrong = sum(mode != run.labels[row] for row, mode in confirmations(designed, run))
    assert wrong > 50
    assert designed.predictions["detection"]["false_switches"]["per_hour"] == pytest.approx(3 * wrong, rel=0.3)
    assert any("a wrong mode was confirmed" in warning for warning in designed.warnings)


def test_seeing_nothing_gives_a_bound_and_the_same_design_twice():
    designed = design(arm())
    found = designed.predictions["detection"]
    assert found["false_switches"]["count"] == 0
    assert found["false_switches"]["at_most_per_hour"] == pytest.approx(-np.log(0.05) * 3600 / found["seconds"], 0.01)
    assert design(arm()).document == designed.document


def test_a_plant_at_rest_is_said_to_miss_its_changes():
    designed = design(first_order({"a": (0.9, 1), "b": (0.9, 2)}, simulation={"inputs": {"u": 0}}))
    (change,) = designed.predictions["detection"]["changes"]
    assert (change["missed"], change["median"]) == (change["tried"], None)
    assert designed.predictions["detection"]["false_alarms"]["at_most_per_hour"] is None
    assert designed.predictions["detection"]["untried_changes"] == 1
    assert "changes were not confirmed" in designed.warnings[0]


def test_latches_do_not_stop_the_tour_and_forbidden_changes_are_not_listed():
    supervisor = {"latched": ["c"], "transitions": {"c": ["a"]}}
    designed = design(first_order({"a": (0.9, 1), "b": (0.9, 2), "c": (0.5, 1)}, supervisor=supervisor))
    changes = {
        change["from"] + change["to"]: change["missed"] for change in designed.predictions["detection"]["changes"]
    }
    assert changes == dict.fromkeys(["ab", "ac", "ba", "bc", "ca"], 0)
    assert designed.supervision.latched == ["c"]


def test_a_fault_without_a_model_gets_its_delay_from_the_plants_own_faults():
    def delays(size):
        simulation = {"duration": 4, "faults": [{"start": 1, "stop": 3, "bias": {"u": size}}]}
        plant = first_order({"a": (0.9, 1)}, simulation=simulation, detector={"unlisted": {"input_std": 1}})
        return {change["to"]: change for change in design(plant).predictions["detection"]["changes"]}

    found = delays(1.0)
    assert [(change["tried"], change["missed"]) for change in found.values()] == [(20, 0), (20, 0)]
    assert 0.05 <= found["fault"]["median"] <= 0.1
    assert delays(0.001)["fault"]["missed"] == 20


def test_a_large_plant_with_offsets_is_predicted_without_false_alarms():
    found = design(large(40, 1e4, uncertainty="none"), "parity").predictions["detection"]
    assert [change["missed"] for change in found["changes"]] == [0, 0]
    assert found["false_alarms"]["count"] == found["false_switches"]["count"] == 0


@pytest.mark.parametrize("pole", [1.001, 1.5])
def test_a_diverging_simulation_is_a_note(pole):
    designed = design(first_order({"a": (pole, 1), "b": (pole, 2)}))
    assert "detection" not in designed.predictions
    assert "diverges" in designed.notes[-1]
    assert "separation" in designed.predictions


def test_code_is_not_run_without_leave(tmp_path):
    ran = tmp_path / "ran"
    (tmp_path / "model.py").write_text(f"open({str(ran)!r}, 'w').close()\ndef f(x, u, p):\n    return p[0] * x + u\n")
    modes = {
        name: {"function": f"{tmp_path}/model.py:f", "parameters": [a], "C": 1} for name, a in (("a", 0), ("b", 1))
    }
    designed = design(Plant(dt=0.01, inputs=["u"], outputs=["y"], modes=modes, noise={"Q": 1, "R": 1}), "ukf")
    assert "--allow-code" in designed.notes[-1]
    assert not ran.exists()


def test_a_failure_of_the_analysis_does_not_lose_the_design(monkeypatch):
    monkeypatch.setattr(separation, "divergences", lambda plant: np.linalg.cholesky([[-1]]))
    designed = design(arm(control={"law": "pid", "output": "speed"}))
    assert "the analysis failed (LinAlgError" in designed.warnings[0]
    assert "`control` has no gains" in designed.notes[-1]
    assert designed.document["detector"] == design(arm(), analyse=False).document["detector"]
    assert "detection" in designed.predictions


def test_without_analysis_nothing_heavy_is_imported():
    program = (
        "import sys; from mode_detector.api import design, load_plant;"
        f"design(load_plant({str(ARM_FILE)!r}), analyse=False);"
        "print([name for name in ('numba', 'cvxpy', 'matplotlib', 'scipy.optimize') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "[]\n"
