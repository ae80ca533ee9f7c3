import dataclasses
import json

import numpy as np
import pytest

from mode_detector.api import InputError, Plant, simulate
from mode_detector.methods.registry import find_method
from mode_detector.offline import comparing
from mode_detector.offline.design import detector
from mode_detector.report.summary import comparison_text
from support.cli import run_cli
from support.designs import first_order

MODES = {"a": (0.9, 0.1), "b": (0.9, 0.2)}


def test_the_method_that_gathers_evidence_wins_under_heavy_noise():
    best, other = comparing.compare(
        first_order(MODES, noise=2e-2, uncertainty="none"), methods=["parity", "imm"]
    ).ranking
    assert (best.method, other.method) == ("imm", "parity")
    assert best.scores.balanced_accuracy > max(0.8, other.scores.balanced_accuracy + 0.05)
    assert best.scores.switches == other.scores.switches > 30


def test_the_plants_own_schedule_and_options_are_used():
    simulation = {"duration": 10, "faults": [{"start": 5, "bias": {"u": 20}}]}
    plant = first_order({"a": MODES["a"]}, simulation=simulation, detector={"unlisted": {"input_std": 20}})
    (entry,) = comparing.compare(plant, methods=["imm"]).ranking
    assert set(entry.scores.confusion) == {"a", "fault"}
    assert entry.scores.balanced_accuracy > 0.95


def test_each_method_that_is_left_out_has_its_reason(monkeypatch):
    broken = dataclasses.replace(find_method("glr"), design=lambda *_: 1 / 0)
    monkeypatch.setattr(detector, "find_method", lambda name: broken if name == "glr" else find_method(name))
    modes = {"a": (0.9, 1), "b": (np.diag([0.5, 0.2]), [1, 1], {"C": [1, 1]})}
    comparison = comparing.compare(first_order(modes), methods=["imm", "parity", "absent", "glr"])
    assert [entry.method for entry in comparison.ranking] == ["parity"]
    assert "numbers of states differ" in comparison.left_out["imm"]
    assert "no method 'absent'" in comparison.left_out["absent"]
    assert "ZeroDivisionError" in comparison.left_out["glr"]
    assert "\n  imm: carries one state" in comparison_text(comparison, recorded=False)


@pytest.mark.parametrize("recordings", [1, 4])
def test_a_method_that_learns_is_scored_only_on_rows_that_it_has_not_seen(monkeypatch, recordings):
    plant, lessons = first_order(MODES, noise=1e-4), []
    runs = [simulate(plant, seed=seed) for seed in range(recordings)]
    data = [dataclasses.replace(run, name=str(k)) for k, run in enumerate(runs)]

    def learn(plant, stretches):
        lessons.append({value for stretch in stretches for value in stretch.Y[:, 0]})
        assert {label for stretch in stretches for label in stretch.labels} == {"a", "b"}
        names = {name: f"{name} from fold {len(lessons) - 1}" for name in MODES}
        return detector.design_detector(first_order({names[name]: MODES[name] for name in MODES}, noise=1e-4))

    monkeypatch.setattr(comparing, "find_method", lambda name: dataclasses.replace(find_method(name), uses_data=True))
    monkeypatch.setattr(comparing, "design_detector", learn)
    for run in comparing._on_recordings(plant, data, allow_code=False):
        assert not any(y in lessons[int(mode[-1])] for y, mode in zip(run.series.Y[:, 0], run.confirmed, strict=True))
    assert len(lessons[0]) == len(lessons[1]) == 500 * recordings


def test_the_command_gives_the_scores_of_a_replay(monkeypatch, tmp_path):
    monkeypatch.setattr(comparing, "method_names", lambda: ["imm", "parity"])  # each one has to be compiled
    plant, recording, designed = tmp_path / "plant.yaml", tmp_path / "run.csv", tmp_path / "design.json"
    first_order(MODES, noise=1e-4).save(plant)
    run_cli("simulate", plant, "-o", recording)
    run_cli("design", plant, "-o", designed)
    replayed = json.loads(run_cli("replay", designed, recording, "--label", "mode", "--json").stdout)
    ranking = json.loads(run_cli("compare", plant, recording, "--label", "mode", "--json").stdout)["ranking"]
    (imm,) = (entry for entry in ranking if entry["method"] == "imm")
    assert (imm["confusion"], imm["median_delay"]) == (replayed["confusion"], replayed["median_delay"])
    assert f"{imm['balanced_accuracy']:.3f}" in run_cli("compare", plant, recording, "--label", "mode").stdout
    assert "Give --label" in run_cli("compare", plant, recording, status=2).stderr
    Plant(dt=0.01, inputs=["u"], outputs=["y"]).save(plant)
    assert "no method applies" in run_cli("compare", plant, recording, "--label", "mode", status=2).stderr


def test_there_must_be_models_or_recordings():
    with pytest.raises(InputError, match="Give labelled recordings"):
        comparing.compare(Plant(dt=1, outputs=["y"]))
