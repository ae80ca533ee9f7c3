"""Four real processes, killed and restarted in turn."""

import itertools

import pytest

from mode_detector.nodes.demo.setup import CONTROLLER
from mode_detector.nodes.process.children import DETECTOR
from support.live import DYNAMICS, write_design
from support.live_supervisor import GAINS, MODES, LiveSupervisor, P, supervised_design

DRIVER = """
import itertools, random, sys, time
import rclpy
from sensor_msgs.msg import JointState

rclpy.init()
node = rclpy.create_node("driver")
publisher = node.create_publisher(JointState, "joint_states", 1000)
a, b = map(float, sys.argv[1:])
random.seed(0)
speed, start = 0.0, time.time_ns()
for sample in itertools.count():
    torque = (-1.0) ** (sample // 5)
    message = JointState(name=["shoulder"], velocity=[random.gauss(speed, 0.01)], effort=[torque])
    stamp = start + sample * 10**7
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    time.sleep(max(stamp - time.time_ns(), 0) / 1e9)
    publisher.publish(message)
    speed = a * speed + b * torque
"""


def test_the_right_gains_come_back_after_each_process_is_killed(ros):
    fallback = {"detector_lost": "broken"}
    keys = {"parameters": {"/arm_pid": GAINS}, "fallback": fallback, "detector_timeout": 3}
    design = write_design(ros.folder, modes=MODES, sampling={"timeout": 1}, supervisor=keys)

    def holds(mode, reason="confirmed"):
        live.shows(mode_name=mode, reason=reason)
        assert ros.get_parameter("/arm_pid", P) == GAINS[mode][P]

    detector, controller = ros.start_node(DETECTOR, design_file=design), ros.start_node(CONTROLLER)
    driver, live = ros.start_python(DRIVER, *DYNAMICS["light"]), LiveSupervisor(ros, design)
    holds("light")
    assert live.trigger("reset_detector").success

    driver.kill()
    ros.diagnostics(live.name, lambda _, values: values["detector_status"] == "stale")
    holds("light")
    ros.start_python(DRIVER, *DYNAMICS["heavy"])
    holds("heavy")

    live.alarms.clear()
    controller.kill()
    ros.start_node(CONTROLLER, ["-r", "effort_command:=second_life"])  # the killed one stays in the graph for a while
    ros.wait_for_publisher("/second_life")
    live.alarm("target_recovered")
    holds("heavy")

    live.alarms.clear()
    detector.kill()
    assert live.alarm("detector_lost").severity == "error"
    holds("broken", "fallback")
    ros.start_node(DETECTOR, design_file=design)
    holds("heavy")

    live.process.kill()
    live.announcements.clear()
    live.start()
    holds("heavy")
    requested = [mode for mode, _ in itertools.groupby(each.requested_mode_name for each in live.announcements) if mode]
    assert requested == ["heavy"]


@pytest.mark.parametrize("receipt_times", ["fast_dds", "cyclone_humble", "cyclone_jazzy"])
def test_estimates_that_waited_beyond_the_timeout_switch_nothing(ros, receipt_times):
    ros.receipt_times = receipt_times
    design = write_design(ros.folder, modes=MODES, sampling={"timeout": 0.5}, supervisor={"latched": ["broken"]})
    live = LiveSupervisor(ros, design)
    live.detect("light")
    with live.process.frozen():
        for _ in range(200):
            live.publish("broken")
        ros.let_age(1.0)
    ros.wait_for_log(live.process, "The supervisor skips ahead")
    live.detect("heavy")
    assert "broken" not in [each.requested_mode_name for each in live.announcements]


def test_a_forced_and_a_latched_mode_survive_a_kill_and_a_damaged_file_stops_all_switching(ros):
    design, state_file = supervised_design(ros.folder, gains=GAINS, latched=["broken"]), ros.folder / "state.json"
    live = LiveSupervisor(ros, design, state_file=state_file)
    live.detect("broken", mode_name="broken", latched=True)
    assert live.force("heavy").success

    def restart(number):
        """Under a new name, since a killed node's services stay in the graph for a while."""
        live.process.kill()
        return LiveSupervisor(ros, design, f"/life_{number}", state_file=state_file)

    live = restart(2)
    live.detect("light", mode_name="heavy", forced=True, latched=True)
    assert live.trigger("release").success
    live.detect("light", mode_name="broken", forced=False, latched=True)
    assert "light" not in [each.requested_mode_name for each in live.announcements]

    state_file.write_text(state_file.read_text()[:-9])
    live = restart(3)
    live.detect("light", requested_mode_name="light")
    ros.diagnostics(live.name, lambda status, _: "state.json is damaged" in status.message)
    assert "Nothing is applied until this is acknowledged" in live.process.log
    assert not any(each.mode_name for each in live.announcements)
    assert live.trigger("acknowledge").success
    live.shows(mode_name="light", latched=False)
