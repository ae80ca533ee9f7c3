"""Every plant file under config/ simulates, designs and replays."""

import json

import pytest

from mode_detector.api import design, load_plant, simulate
from mode_detector.base.resources import resource_path
from mode_detector.methods.registry import find_method
from support.cli import run_cli

EXAMPLES = sorted(resource_path("config").glob("*.yaml"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_shows_its_method_working(path, tmp_path):
    plant, saved, recording = load_plant(path), tmp_path / "design.json", tmp_path / "run.csv"
    data = [simulate(plant, seed=99)] if find_method(plant.method).uses_data else []
    design(plant, data=data, analyse=False).save(saved)
    run_cli("simulate", path, "-o", recording, "--design", saved, "--allow-code")
    scores = json.loads(run_cli("replay", saved, recording, "--label", "mode", "--json", "--allow-code").stdout)
    assert scores["balanced_accuracy"] > 0.8
