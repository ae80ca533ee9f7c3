"""How the detector node connects to its topics, and what it publishes."""

import itertools
import math
import re

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy, qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String

from mode_detector.api import load_design
from mode_detector.msg import Residual
from mode_detector.nodes.common.conventions import LATCHED, nanoseconds_of, set_time
from support.live import JOINT, SECOND, START, STEP, LiveDetector, joint_run, joint_state, stamp_of, write_design

DRIVER = """
import itertools, sys, time, rclpy
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
rclpy.init()
node = rclpy.create_node("driver")
publisher = node.create_publisher(JointState, "joint_states", qos_profile_sensor_data if sys.argv[1] == "lossy" else 10)
for _ in range(20_000):
    message = JointState(name=["shoulder"], velocity=[0.0], effort=[0.0])
    message.header.stamp = node.get_clock().now().to_msg()
    publisher.publish(message)
    time.sleep(0.01)
"""
RIVAL = """
import time, rclpy
from std_msgs.msg import String
rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
node = rclpy.create_node("rival")
node.create_publisher(String, "two_types", 1)
time.sleep(600)
"""


def test_estimates_residuals_and_alarms_are_the_detectors_own_numbers(ros, tmp_path):
    design_file = write_design(tmp_path)
    residuals = ros.collect(Residual, "/mode_detector/residual")
    live = LiveDetector.start(ros, design_file)
    rows = joint_run()
    live.send(live.driver(), rows)
    ros.wait_until(lambda: len(residuals) == len(rows))

    detector = load_design(design_file).detector()
    expected = detector.run(*np.hsplit(np.array(rows), 2))
    for messages, fields in [
        (live.estimates, {"mode": "mode_index", "confidence": "", "probabilities": "", "state": ""}),
        (residuals, {"values": "residuals", "statistics": "", "thresholds": ""}),
    ]:
        assert [stamp_of(each) for each in messages] == [START + sample * STEP for sample in range(len(rows))]
        for field, name in fields.items():
            published = np.array([getattr(each, field) for each in messages])
            np.testing.assert_allclose(published[20:], getattr(expected, name or field)[20:], rtol=1e-6, atol=1e-9)
    assert (tuple(residuals[0].names), tuple(residuals[0].test_names)) == (detector.residual_names, detector.test_names)
    change = live.alarm("mode_change")
    assert "from light to heavy" in change.text
    assert START + 100 * STEP <= nanoseconds_of(change.onset) <= stamp_of(change) <= START + 110 * STEP


def test_a_driver_that_starts_late_is_killed_and_comes_back_best_effort(ros, tmp_path):
    live = LiveDetector.start(ros, write_design(tmp_path))
    for kind, reliability in [("reliable", ReliabilityPolicy.RELIABLE), ("lossy", ReliabilityPolicy.BEST_EFFORT)]:
        started = ros.node.get_clock().now().nanoseconds
        driver = ros.start_python(DRIVER, kind)
        ros.wait_until(lambda since=started: sum(stamp_of(each) > since for each in live.estimates) > 10, kind)
        ros.wait_until(
            lambda wanted=reliability: [qos.reliability for qos in ros.subscribers("/joint_states")] == [wanted]
        )
        driver.kill()


def test_joints_are_found_by_name_when_shuffled_and_split_over_publishers(ros, tmp_path):
    outputs = JOINT["outputs"] | {"twin": "joint_states.velocity[elbow]"}
    modes = {name: mode | {"C": [[1], [-2]]} for name, mode in JOINT["modes"].items()}
    design_file = write_design(tmp_path, outputs=outputs, modes=modes)
    live = LiveDetector.start(ros, design_file)
    first, second, rows = live.driver(), live.driver(), joint_run()
    for sample, (torque, speed) in enumerate(rows):
        order = slice(None, None, (-1) ** sample)
        arm = JointState(name=["wrist", "shoulder"][order], velocity=[9.0, speed][order], effort=[7.0, torque][order])
        elbow = JointState(name=["elbow"], velocity=[-2 * speed])
        for publisher, message in [(first, arm), (second, elbow)][order]:
            set_time(message.header.stamp, START + sample * STEP)
            publisher.publish(message)
        if sample % 50 == 49:
            last = live.estimate_at(START + sample * STEP)
    U, Y = np.hsplit(np.array(rows), 2)
    assert list(last.state) == pytest.approx(load_design(design_file).detector().run(U, Y * [1, -2]).state[-1])
    assert (last.status, last.mode_name, len(live.estimates)) == ("ok", "heavy", len(rows))


def test_any_field_is_read_and_a_latched_input_needs_one_message(ros, tmp_path):
    design_file = write_design(
        tmp_path,
        inputs={"torque": {"source": "/set_point.data", "timeout": "never"}},
        outputs={"heading": "/odom.pose.pose.orientation.yaw"},
        topics={"/set_point": {"qos": {"durability": "transient_local", "depth": 1}}},
        uncertainty="none",  # under one small, constant input, a load could explain either mode
    )
    ros.publisher(Float64, "/set_point", LATCHED).publish(Float64(data=0.4))
    live = LiveDetector.start(ros, design_file)
    driver, samples = live.driver(Odometry, "/odom"), itertools.count()

    def drive():
        message = Odometry()
        set_time(message.header.stamp, START + next(samples) * STEP)
        message.pose.pose.orientation.z, message.pose.pose.orientation.w = math.sin(1.0), math.cos(1.0)
        driver.publish(message)

    ros.node.create_timer(0.005, drive)
    ros.wait_until(lambda: live.verdicts()[-30:] == [("ok", "light")] * 30, "light, in which 0.4 holds the yaw at 2")
    assert live.estimates[-1].state[0] == pytest.approx(2.0, abs=0.01)


def test_each_kind_of_unusable_topic_is_explained(ros, tmp_path):
    inputs = {"a": "/typo.dat", "b": "/other_type.data", "c": "/lossy.data", "d": "/two_types.data"}
    design_file = write_design(
        tmp_path,
        inputs=inputs,
        outputs={"speed": "joint_states.velocity[sholder]"},
        modes={name: mode | {"B": [mode["B"][0] * 4]} for name, mode in JOINT["modes"].items()},
        topics={"/other_type": {"type": "std_msgs/Float64"}, "/lossy": {"qos": {"reliability": "reliable"}}},
        sampling={"timeout": 0.5},
    )
    ros.publisher(String, "/other_type")
    ros.publisher(Float64, "/lossy", qos_profile_sensor_data)
    ros.publisher(Float64, "/two_types")
    ros.start_python(RIVAL)
    ros.wait_until(lambda: ros.node.count_publishers("/two_types") == 2)
    live = LiveDetector.start(ros, design_file)
    live.driver(Float64, "/typo").publish(Float64())
    live.driver().publish(joint_state(START, 0.0, 0.0))
    causes = [
        "there is no field 'dat'. Did you mean 'data'?",
        "/other_type: it has the type std_msgs/msg/String, not std_msgs/msg/Float64",
        "/lossy: a publisher is best-effort",
        "/two_types: it has the types std_msgs/msg/Float64 and std_msgs/msg/String",
        "does not name 'sholder'. Did you mean 'shoulder'?",
    ]
    ros.diagnostics(live.name, lambda status, _: all(cause in status.message for cause in causes))
    for cause in causes:
        ros.wait_for_log(live.process, cause)


@pytest.mark.parametrize("receipt_times", ["fast_dds", "cyclone_jazzy"])
def test_data_that_waited_beyond_the_timeout_is_skipped(ros, tmp_path, receipt_times):
    ros.receipt_times = receipt_times
    live = LiveDetector.start(ros, write_design(tmp_path, sampling={"timeout": 0.5}))
    driver, light = live.driver(), joint_run(heavy=0)
    live.stream(driver, light, live.says("light"))
    with live.process.frozen():
        for sample, row in enumerate(joint_run(light=0)):
            driver.publish(joint_state(START + 1000 * SECOND + sample * STEP, *row))
        ros.let_age(1.0)
    ros.wait_for_log(live.process, "The detector skips ahead")

    resumed = START + 2000 * SECOND
    live.stream(driver, light, lambda: live.says("light")() and stamp_of(live.estimates[-1]) > resumed, resumed)
    answered = [stamp_of(each) for each in live.estimates if each.status != "stale"]
    assert not [stamp for stamp in answered if START + 1000 * SECOND <= stamp < resumed]


def test_overload_drops_the_oldest_messages_and_counts_them(ros, tmp_path):
    live = LiveDetector.start(ros, write_design(tmp_path, topics={"joint_states": {"qos": {"depth": 20}}}))
    driver, rows = live.driver(), joint_run(light=900, heavy=0)
    assert [qos.depth for qos in ros.subscribers("/joint_states")] in ([20], [0])  # 0: the middleware does not say
    live.send(driver, rows[:10])
    with live.process.frozen():
        for sample in range(10, len(rows)):
            driver.publish(joint_state(START + sample * STEP, *rows[sample]))
    live.estimate_at(START + (len(rows) - 1) * STEP)
    _, values = ros.diagnostics(live.name, lambda _, values: values.get("samples") == str(len(live.estimates)))
    assert int(values["missing"]) == len(rows) - len(live.estimates) > 0


def test_a_flood_of_alarms_is_published_whole_and_logged_five_a_second(ros, tmp_path):
    live = LiveDetector.start(ros, write_design(tmp_path))
    driver, rows = live.driver(), [(0.0, 0.0)] * 15 * 61
    with live.process.frozen():
        for sample, row in enumerate(rows):  # a gap of 40 s after every 15 samples
            driver.publish(joint_state(START + (sample + sample // 15 * 4000) * STEP, *row))
    ros.wait_until(lambda: sum(each.kind == "restart" for each in live.alarms) == 60, "sixty alarms")
    logged = np.array(re.findall(r"\[([\d.]+)\] \S+ No outputs came", live.process.log), dtype=float)
    assert len(logged) >= 5
    assert all(logged[5:] - logged[:-5] > 0.5)  # a line is dated a little after it has passed the throttle
