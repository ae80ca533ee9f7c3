import re
import sys

import numpy as np
import pytest

from mode_detector.api import simulate
from mode_detector.nodes.demo.baseline import best_fixed_gains, tracking_errors
from mode_detector.nodes.demo.setup import demo_plant
from mode_detector.offline.simulation.scenario import draw_scenario
from mode_detector.offline.switching.gains import with_gains
from support.cli import run_cli


def test_the_demo_switches_to_the_designed_gains_after_each_change(ros):
    demo = ros.start_cli("demo")
    assert ros.wait_for_exit(demo) == 0, demo.log
    rows = re.findall(r"^(\w+) +(\S+) s +(\S+) s +(\S+) s +p = (\S+),", demo.log, re.MULTILINE)
    gains = with_gains(demo_plant()).control.gains
    assert [(mode, float(happened)) for mode, happened, *_ in rows] == [("empty", 0), ("loaded", 4), ("weak", 8)]
    for mode, happened, detected, applied, p in rows:
        assert float(happened) < float(detected) < float(happened) + 0.3
        assert round(float(applied) - float(detected), 2) >= 0.05
        assert float(p) == pytest.approx(gains[mode]["p"], rel=0.01)
    switched, fixed = map(float, re.findall(r"(\S+) rad/s", demo.log))
    assert switched < fixed
    assert (ros.folder / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_single_set_is_simulated_like_the_plant_and_beats_every_other_tried():
    plant = demo_plant()
    scenario = draw_scenario(plant, {}, closed_loop=True)
    p, i, errors = best_fixed_gains(plant, scenario)
    gains = {mode: {"p": p, "i": i} for mode in plant.mode_names}
    run = simulate(plant.replace(control={"law": "pid", "gains": gains}))
    np.testing.assert_allclose(errors, (run.reference - run.Y)[:, 0], atol=1e-9)
    others = 10 ** np.random.default_rng(0).uniform([-1, -1], [1, 2.5], (2000, 2))
    with np.errstate(all="ignore"):
        best_other = np.nanmin((tracking_errors(plant, scenario, *others.T) ** 2).sum(axis=0))
    assert errors @ errors <= best_other


@pytest.mark.parametrize(("name", "cause"), [("plot.txt", "must end in .png"), ("no/plot.png", "does not exist")])
def test_a_plot_that_cannot_be_written_is_refused_before_the_run(tmp_path, name, cause):
    assert cause in run_cli("demo", "--plot", tmp_path / name, status=2).stderr


def test_the_arms_files_go_only_into_a_new_folder(tmp_path):
    assert "exists already" in run_cli("demo", "--arm", "--keep", tmp_path, status=2).stderr
    assert "goes with --arm" in run_cli("demo", "--keep", tmp_path / "new", status=2).stderr


def test_the_arm_says_how_to_get_mujoco(monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    for module in ("arm_physics", "arm_trial"):
        monkeypatch.delitem(sys.modules, f"mode_detector.nodes.demo.{module}", raising=False)
    assert 'pip install ".[sim]"' in run_cli("demo", "--arm", status=2).stderr
