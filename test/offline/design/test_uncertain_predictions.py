"""Predictions on machines that are drawn from the uncertainty."""

import numpy as np
import pytest

from mode_detector.api import Plant, design
from mode_detector.offline.design import mode_tour
from mode_detector.offline.simulation.model_errors import ModelErrors, draw_errors
from mode_detector.offline.simulation.simulator import simulate_machine
from mode_detector.report.summary import design_text
from support.designs import first_order

WHEEL = {"empty": (0.9, 0.2), "loaded": (0.97, 0.06)}


@pytest.fixture(autouse=True)
def _short_runs(monkeypatch):
    monkeypatch.setattr(mode_tour, "MOST_SAMPLES", 20_000)


def test_each_error_spans_its_range():
    plant = first_order(WHEEL, noise=0.04)
    machines = draw_errors(plant, plant.uncertainty, np.array([3.0]), 8, seed=0)
    ranges = {"speed": (0.85, 1.15), "gain": (0.9, 1.1), "delay": (-1, 1), "load": (-0.3, 0.3), "offset": (-1, 1)}
    for name, bounds in (ranges | {"noise": (1 / 3, 3)}).items():
        values = np.ravel([getattr(machine, name) for machine in machines])
        assert (values.min(), values.max()) == pytest.approx(bounds)
        assert len(set(values)) == 8


@pytest.mark.parametrize("kind", ["open", "closed", "function"])
def test_a_machine_has_its_errors(kind, tmp_path):
    plant = first_order({"a": (0.99, 0.02)}).replace(noise={"Q": 0, "R": 1e-4})
    if kind == "function":
        (tmp_path / "model.py").write_text("def f(x, u, p):\n    return 0.99 * x + 0.02 * u\n")
        plant = plant.replace(modes={"a": {"function": f"{tmp_path}/model.py:f", "C": 1}})
    if kind != "open":
        plant = plant.replace(control={"law": "pid", "gains": {"a": {"p": 1.0}}})
    errors = ModelErrors(1.2, *np.array([[0.8], [2.0], [0.3], [5.0], [3.0]]))
    run = simulate_machine(plant, errors, None, {"duration": 10}, allow_code=True)
    x, pole = run.X[:, 0], 0.99**1.2
    np.testing.assert_allclose(x[3:], pole * x[2:-1] + 2 * (1 - pole) * (0.8 * run.U[:-3, 0] + 0.3), atol=2e-4)
    assert (np.mean(run.Y[:, 0] - x), np.std(run.Y[:, 0] - x)) == pytest.approx((5, 0.03), rel=0.1)


def test_a_faster_machine_keeps_a_lightly_damped_mode_stable():
    A = 0.999 * np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
    plant = Plant(dt=0.01, outputs=["y"], modes={"a": {"A": A, "C": [[1, 0]], "Q": 1, "R": 1}})
    for errors in draw_errors(plant, plant.uncertainty, np.zeros(0), 2, seed=0):
        assert 0.998 < np.abs(np.linalg.eigvals(errors.applied_to(plant).modes[0].A)).max() < 1


def test_the_default_method_follows_the_drawn_machines():
    designed = design(first_order(WHEEL, noise=1e-5))
    found = designed.predictions["detection"]
    assert found["machines"] == {"drawn": 8, "diverged": 0}
    assert found["seconds"] == pytest.approx(9 * found["exact"]["seconds"])
    assert [change["missed"] for change in found["changes"]] == [0, 0]
    assert designed.predictions["uncertainty"]["overlapping"] == []
    assert designed.warnings == ()
    assert "on 9 machines with model errors within the `uncertainty`" in design_text(designed)


def test_a_method_that_needs_exact_models_is_shown_to_fail_on_others():
    plant = first_order(WHEEL, noise=1e-5)
    uncertain, exact = (design(plant.replace(uncertainty=value), "algebraic") for value in ({"gain": 0.1}, "none"))
    assert any("within the `uncertainty`, no mode fits" in warning for warning in uncertain.warnings)
    assert exact.warnings == ()
    assert not {"machines", "exact"} & exact.predictions["detection"].keys()
    assert "uncertainty" not in exact.predictions


def test_only_the_pair_that_a_stated_uncertainty_hides_is_named():
    plant = first_order({"strong": (0.9, 1.08), "usual": (0.9, 1.0), "slow": (0.99, 0.03)}, noise=1e-4)
    assert design(plant).predictions["uncertainty"]["overlapping"] == []
    designed = design(plant.replace(uncertainty={"gain": 0.2}))
    (pair,) = designed.predictions["uncertainty"]["overlapping"]
    assert pair["modes"] == ["strong", "usual"]
    assert 0.01 < 0.2 * pair["bearable_share"] < 0.04
    assert any("cannot be told apart: strong and usual (" in warning for warning in designed.warnings)


def test_gains_that_only_the_exact_machine_bears_are_warned_of():
    control = {"law": "pid", "gains": {"only": {"p": 8.5}}}
    designed = design(first_order({"only": (0.9, 0.2)}, noise=1e-4, control=control, uncertainty={"delay_samples": 1}))
    assert designed.predictions["detection"]["machines"]["diverged"] > 0
    assert any("diverges on" in warning and "Lower the gains." in warning for warning in designed.warnings)
