import re
from types import SimpleNamespace

import numpy as np
import pytest

from mode_detector.api import design, discover
from mode_detector.offline.discovery import discovering
from mode_detector.offline.discovery.differences import describe
from support.rough import drive, vehicle
from support.unlabelled import joint, joint_run


def test_a_long_recording_gives_a_detector_and_words_for_its_modes(monkeypatch):
    monkeypatch.setattr(discovering, "MOST_VALUES", 18_000)
    stages = []
    run = joint_run(0, *["empty", "loaded"] * 4, "weak", "weak", "empty")
    found = discover(joint(detector={"method": "imm"}), run, progress=stages.append)
    assert {"trying 3 modes", "fitting linear modes"} <= set(stages)
    assert found.plant.mode_names == ("mode_1", "mode_2", "mode_3")
    assert found.intervals[1] == ("run0.csv", pytest.approx(15, abs=0.5), pytest.approx(30, abs=0.5), "mode_2")
    assert "of the 165 s" in found.notes[1]
    slower = re.fullmatch(r"In mode_2, speed answers torque (\S+) times more slowly\.", found.differences[0])
    weaker = re.fullmatch(r"In mode_3, speed answers torque (\S+) times more weakly\.", found.differences[1])
    assert (float(slower[1]), float(weaker[1])) == pytest.approx((3, 2), rel=0.15)
    unseen = joint_run(1, "empty", "weak")
    estimated = design(found.plant, analyse=False).detector().run(unseen.U, unseen.Y).mode
    assert np.mean(estimated == np.repeat(["mode_1", "mode_3"], 1500)) > 0.9


def test_modes_without_a_linear_model_are_described_by_level_and_vibration():
    found = discover(vehicle(detector={"method": "learned"}), drive(0, "road", "mud", "road", "mud"), modes=2)
    assert "load averages" in found.differences[0]
    assert "held_out" not in found.plant.keys["identified"]
    assert not any("accuracy" in text or "recognised" in text for text in found.warnings)


def test_a_softer_spring_is_described_by_its_ringing():
    def spring(stiffness):
        return {"continuous": True, "A": [[0, 1], [-stiffness, -2]], "B": [0, stiffness], "C": [1, 0]}

    plant = joint(modes={"empty": spring(400), "loaded": spring(100)}, noise={"Q": 1e-6, "R": 1e-4})
    fitted = SimpleNamespace(plant=plant, responses=[SimpleNamespace(mode=m, fit=np.ones(1)) for m in plant.mode_names])
    assert "rings at a frequency 2.0 times lower" in describe(fitted, [joint_run(0, "empty", "loaded")])[0]
