import signal

import pytest
from rosbags import rosbag1, rosbag2
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from mode_detector.api import load_design
from mode_detector.nodes.common.conventions import LATCHED, nanoseconds_of
from mode_detector.nodes.player.playlist import playlist_of
from mode_detector.recordings.bags import durability
from mode_detector.recordings.reading import open_recording
from support.cli import run_cli
from support.live import START, STEP, joint_run, stamp_of, write_design, write_run
from support.recordings import ROS1, ROS2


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


@pytest.mark.parametrize(
    ("storage", "version"), [("MCAP", 8), ("MCAP", 9), ("SQLITE3", 8), ("SQLITE3", 9), ("ROS1", 0)]
)
def test_a_topic_that_was_latched_is_played_so(tmp_path, storage, version):
    if version:
        path, store = tmp_path / "bag", ROS2
        writer = rosbag2.Writer(path, version=version, storage_plugin=rosbag2.StoragePlugin[storage])
        volatile = durability.LATCHED._replace(durability=durability.QosDurability.VOLATILE)
        offers = [{"offered_qos_profiles": [qos]} for qos in (durability.LATCHED, volatile)]
    else:
        path, store = tmp_path / "old.bag", ROS1
        writer, offers = rosbag1.Writer(path), [{"latching": 1}, {"latching": 0}]
    with writer:
        for topic, offer in zip(["/set_point", "/speed"], offers, strict=True):
            writer.write(writer.add_connection(topic, "std_msgs/msg/Float64", typestore=store, **offer), 1, bytes(12))
    assert playlist_of(open_recording(path), None).latched == {"/set_point"}


def test_a_late_subscriber_gets_a_latched_topic_and_written_bags_keep_durability(ros, tmp_path):
    topics = {"/torque": {"qos": {"durability": "transient_local"}}}
    design_file = write_design(tmp_path, inputs={"torque": "/torque.data"}, topics=topics)
    rows = joint_run()
    bag, table = (write_run(tmp_path / name, load_design(design_file), rows) for name in ("bag", "run.csv"))
    assert playlist_of(open_recording(table), load_design(design_file).wiring).latched == {"/torque"}
    run_cli("replay", design_file, bag, "-o", tmp_path / "result.mcap")
    assert open_recording(tmp_path / "result.mcap").latched_topics() == {"/mode_supervisor/active_mode"}

    states = ros.collect(JointState, "/joint_states")
    ros.start_cli("play", bag, "--rate", 1e-6)
    ros.wait_until(lambda: states, "the first row")
    torques = ros.collect(Float64, "/torque", LATCHED)
    assert ros.wait_until(lambda: torques, "the latched message")[0].data == rows[0][0]
