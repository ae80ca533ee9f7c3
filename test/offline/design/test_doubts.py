import functools

import pytest

from mode_detector.api import InputError, InputWarning, compare, design, identify, load_design, simulate
from support.cli import run_cli
from support.wheel import blank, wheel


@functools.cache
def at_rest():
    run = wheel(torque=0, law=lambda _, y: 2 * (1 - y[-1]))
    return identify(blank(control={"law": "pid", "design": True}), run, method="imm")


def test_the_doubt_travels_in_the_plant_file_and_only_an_override_gives_gains(tmp_path):
    plant, output = tmp_path / "fitted.yaml", tmp_path / "design.json"
    assert "'torque' follows from 'speed'" in " ".join(at_rest().warnings)
    assert str(at_rest().verdict).startswith("Not ready")
    at_rest().plant.save(plant)
    printed = run_cli("design", plant, "-o", output).stdout
    assert all(text in printed for text in ("withheld", "--trust-models", "follows from 'speed'", "held-out data"))
    assert not load_design(output).supervision.gains
    assert not load_design(output).predictions.keys() & {"switching", "separation", "detection"}
    printed = run_cli("design", plant, "-o", output, "--trust-models").stdout
    assert all(
        text in printed
        for text in ("rest on models that `identify` marked as unreliable", "linear models only", "Not ready")
    )
    assert set(load_design(output).supervision.gains) == {"empty", "loaded"}


def test_the_users_own_gains_are_applied_but_not_certified():
    gains = {mode: {"p": 2.0} for mode in ("empty", "loaded")}
    designed = design(at_rest().plant.replace(control={"law": "pid", "gains": gains}))
    assert designed.supervision.gains == gains
    assert "switching" not in designed.predictions


def test_no_other_command_uses_the_models_in_silence():
    with pytest.warns(InputWarning, match="designed from models that `identify` marked as unreliable"):
        simulate(at_rest().plant, duration=0.1)
    with pytest.raises(InputError, match="Give labelled recordings"):
        compare(at_rest().plant)


def test_held_out_scores_are_not_shown_for_another_method():
    assert "held_out" in design(at_rest().plant, analyse=False).predictions["identified"]
    assert "held_out" not in design(at_rest().plant, "parity", analyse=False).predictions["identified"]
