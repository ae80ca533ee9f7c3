import signal

import pytest
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from mode_detector.api import load_design
from mode_detector.nodes.common.conventions import nanoseconds_of
from mode_detector.nodes.player.playlist import playlist_of
from mode_detector.recordings.reading import open_recording
from support.cli import run_cli
from support.live import START, STEP, joint_run, stamp_of, write_design, write_run


@pytest.fixture
def design_file(tmp_path):
    return write_design(tmp_path, inputs={"torque": "/torque.data"})


def test_a_rows_input_follows_its_output_once_one_is_in_force_and_time_zero_is_still_a_stamp(design_file, tmp_path):
    table = tmp_path / "run.csv"
    table.write_text("time,torque,speed\n0,1,2\n0.01,3,4\n0.02,3,4\n100,5,6\n")
    times, topics, messages = zip(
        *playlist_of(open_recording(table), load_design(design_file).wiring).items, strict=True
    )
    assert times[::2] == times[1::2] == (1, STEP, 2 * STEP, 10_000 * STEP)
    assert topics[::2] == ("/torque", "joint_states", "joint_states", "/torque")
    assert (messages[0].data, stamp_of(messages[1]), list(messages[1].velocity)) == (1.0, 1, [2.0])


def test_a_whole_bag_waits_for_a_subscriber_and_keeps_its_stamps(ros, design_file, tmp_path):
    rows = joint_run()
    player = ros.start_cli("play", write_run(tmp_path / "bag", load_design(design_file), rows), "--rate", 10, "--clock")
    ros.wait_for_log(player, "Waiting for subscribers")
    clock, torques = ros.collect(Clock, "/clock"), ros.collect(Float64, "/torque")
    states = ros.collect(JointState, "/joint_states")
    assert ros.wait_for_exit(player) == 0
    ros.wait_until(lambda: len(states) == len(torques) == len(clock) == len(rows), "every message")
    stamps = [START + sample * STEP for sample in range(len(rows))]
    assert [stamp_of(each) for each in states] == [nanoseconds_of(each.clock) for each in clock] == stamps
    assert [(torque.data, state.velocity[0]) for torque, state in zip(torques, states, strict=True)] == rows
    assert "Published 400 messages." in player.log


def test_it_names_unheard_topics_follows_remapping_and_stops_on_a_signal(ros, design_file, tmp_path):
    table = write_run(tmp_path / "run.csv", load_design(design_file), joint_run())
    slowly = ["--rate", 0.001, "--wait", 0]
    player = ros.start_cli("play", table, "--design", design_file, *slowly, "--ros-args", "-r", "__ns:=/arm")
    ros.wait_for_log(player, "Playing")
    assert "Nobody subscribes to /torque, /arm/joint_states." in player.log
    assert player.stop(signal.SIGINT) == 0
    assert "Traceback" not in player.log


@pytest.mark.usefixtures("ros")
def test_bad_input_is_refused_before_anything_is_published(design_file, tmp_path):
    table = write_run(tmp_path / "run.csv", load_design(design_file), joint_run())
    bag = write_run(tmp_path / "bag", load_design(design_file), joint_run())
    other = write_design(tmp_path, "other", inputs={"effort": "/effort.data"})
    for arguments, cause in [
        ([table], "Pass --design"),
        ([table, "--design", design_file, "--rate", "0"], "--rate must be a number above 0"),
        ([table, "--design", design_file, "--rate", "nan"], "--rate must be a number above 0"),
        ([table, "--design", other], "effort"),
        ([bag, "--design", other], "has no topic /effort"),
        ([tmp_path / "absent.csv"], "no such recording"),
    ]:
        stderr = run_cli("play", *arguments, status=2).stderr
        assert cause in stderr
        assert "Waiting" not in stderr
