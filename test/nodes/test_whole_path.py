"""A recording goes through `play` into separately running nodes, which change a controller node's gains."""

import csv
import signal

import pytest
import yaml

from mode_detector.api import load_design
from mode_detector.msg import ActiveMode
from mode_detector.nodes.common.conventions import LATCHED
from mode_detector.recordings.reading import open_recording
from support.cli import run_cli
from support.live import LiveDetector, joint_run, stamp_of, write_design, write_run

GAIN = "gains.shoulder.p"


def check_live_equals_replay(ros, design_file, recording, rate, gains):
    """Return the modes that were applied, each with the time in seconds of the sample that caused it."""
    run_cli("replay", design_file, recording, "-o", ros.folder / "result.csv")
    with (ros.folder / "result.csv").open() as file:
        replayed = list(csv.DictReader(file))
    live = LiveDetector(ros)
    active = ros.collect(ActiveMode, "/mode_supervisor/active_mode", LATCHED)
    ros.start_node("mode_detector.nodes.demo.controller")
    assert ros.get_parameter("/arm_pid", GAIN) not in gains.values()
    nodes = ros.start_cli("run", design_file, "--ros-args", "-p", "use_sim_time:=true")
    live.wait_until_active()
    ros.wait_until(lambda: active and len(ros.subscribers("/mode_detector/mode")) == 2, "the supervisor")

    player = ros.start_cli("play", recording, "--design", design_file, "--rate", rate, "--clock")
    assert ros.wait_for_exit(player) == 0
    ros.wait_until(
        lambda: ros.transition(live.name, "deactivate") if len(live.estimates) >= len(replayed) - 1 else False
    )
    ros.wait_until(lambda: len(live.estimates) >= len(replayed), "the last estimate")
    assert [stamp_of(each) / 1e9 for each in live.estimates] == pytest.approx(
        [float(row["time"]) for row in replayed], rel=0, abs=1e-6
    )
    assert live.verdicts() == [(row["status"], row["mode"]) for row in replayed]
    assert [each.confidence for each in live.estimates] == pytest.approx(
        [float(row["confidence"]) for row in replayed], abs=1e-4
    )

    final = replayed[-1]["confirmed_mode"]
    ros.wait_until(lambda: active[-1].mode_name == final, "the last confirmed mode")
    assert ros.get_parameter("/arm_pid", GAIN) == gains[final]
    assert nodes.stop(signal.SIGINT) == 0
    return {each.mode_name: stamp_of(each) / 1e9 for each in reversed(active) if each.mode_name}


def targets(gains):
    return {"parameters": {"/arm_pid": {mode: {GAIN: value} for mode, value in gains.items()}}}


@pytest.mark.parametrize("name", ["table.csv", "bag"])
def test_a_simulated_joint(ros, tmp_path, name):
    gains = {"light": 4, "heavy": 10}
    design_file = write_design(tmp_path, inputs={"torque": "/command.data[0]"}, supervisor=targets(gains))
    recording = write_run(tmp_path / name, load_design(design_file), joint_run(light=200, heavy=200), start=10**9)
    applied = check_live_equals_replay(ros, design_file, recording, 5, gains)
    assert 3.0 < applied["heavy"] < 3.2


def test_a_real_valve_closing(ros, tmp_path, shared_data):
    skab, plant_file, design_file = shared_data / "skab", tmp_path / "pump.yaml", tmp_path / "pump.json"
    run_cli("identify", skab / "plant.yaml", *sorted(skab.glob("train/*.csv")), "--label", "anomaly", "-o", plant_file)
    gains, plant = {"0": 4, "1": 10}, yaml.safe_load(plant_file.read_text())
    plant["supervisor"] = plant.get("supervisor", {}) | targets(gains)
    plant_file.write_text(yaml.safe_dump(plant, sort_keys=False))
    run_cli("design", plant_file, "-o", design_file)
    recording = skab / "dev" / "valve1_9.csv"
    applied = check_live_equals_replay(ros, design_file, recording, 200, gains)

    signals = load_design(design_file).wiring.signals
    closed = [
        time / 1e9 for time, *_, label in open_recording(recording).readings(signals, 1.0, "anomaly") if label == "1"
    ]
    assert closed[0] <= applied["1"] < closed[len(closed) // 2]
