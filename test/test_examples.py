"""Every plant file under config/ simulates, designs and replays."""

import json

import pandas as pd
import pytest

from mode_detector.api import design, load_plant, simulate
from mode_detector.base.resources import resource_path
from mode_detector.methods.registry import find_method
from support.cli import run_cli

EXAMPLES = {path.stem: path for path in sorted(resource_path("config").glob("*.yaml"))}
OWN_TESTS = ("dpm_example2", "ukf_three_modes")


def replayed(name, folder):
    """The scores, and the result's rows with the true mode beside them."""
    plant, saved, recording = load_plant(EXAMPLES[name]), folder / "design.json", folder / "run.csv"
    data = [simulate(plant, seed=99)] if find_method(plant.method).uses_data else []
    design(plant, data=data, analyse=False).save(saved)
    run_cli("simulate", EXAMPLES[name], "-o", recording, "--design", saved, "--allow-code")
    printed = run_cli("replay", saved, recording, "--label", "mode", "--json", "--allow-code", "-o", folder / "r.csv")
    return json.loads(printed.stdout), pd.read_csv(folder / "r.csv").assign(truth=pd.read_csv(recording)["mode"])


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name not in OWN_TESTS])
def test_an_example_confirms_its_modes(name, tmp_path):
    assert replayed(name, tmp_path)[0]["balanced_accuracy"] > 0.8


def test_twin_modes_are_ambiguous_and_the_switch_to_them_is_dated(tmp_path):
    _, rows = replayed("dpm_example2", tmp_path)
    assert rows.time[rows.alarm.fillna("").str.contains("switch")].iloc[0] == pytest.approx(15, abs=0.02)
    assert (rows.status[rows.time > 16] == "ambiguous").mean() > 0.95
    assert set(rows.confirmed_mode) == {"mode1"}


def test_stays_too_short_to_confirm_are_still_matched(tmp_path):
    _, rows = replayed("ukf_three_modes", tmp_path)
    assert (rows["mode"] == rows.truth.shift())[1:].mean() > 0.9
