"""The detector node under irregular stamps, silence and simulated time."""

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from mode_detector.api import load_design
from mode_detector.nodes.common.conventions import set_time
from mode_detector.nodes.process.children import DETECTOR
from support.live import SECOND, START, STEP, LiveDetector, joint_run, joint_state, stamp_of, write_design


def clock_at(moment):
    message = Clock()
    set_time(message.clock, moment)
    return message


def test_a_short_gap_is_predicted_across_a_late_sample_dropped_and_a_long_gap_restarts(ros, tmp_path):
    design_file = write_design(tmp_path)
    live = LiveDetector.start(ros, design_file)
    driver, rows = live.driver(), joint_run(light=60, heavy=0)
    order = [*range(31), 34, *range(35, 41), 42, 41, *range(43, 60)]
    for sample in order:
        driver.publish(joint_state(START + sample * STEP, *rows[sample]))
    last = live.estimate_at(START + 59 * STEP)

    kept = [sample for sample in order if sample != 41]
    assert [stamp_of(each) for each in live.estimates] == [START + sample * STEP for sample in kept]
    U, Y = np.hsplit(np.array(rows), 2)
    Y[[31, 32, 33, 41]] = np.nan
    assert list(last.state) == pytest.approx(load_design(design_file).detector().run(U, Y).state[-1], rel=1e-9)
    _, counts = ros.diagnostics(live.name, lambda _, values: values.get("samples") == str(len(kept)))
    assert (counts["late"], counts["missing"]) == ("1", "4")
    assert not live.alarms

    assert live.send(driver, rows, start=START + 100 * SECOND).status == "ok"
    assert "No outputs came for 99.41 s" in live.alarm("restart").text
    assert live.estimates[len(kept)].status == "warming_up"


def test_data_at_half_the_rate_is_reported_with_both_rates(ros, tmp_path):
    live = LiveDetector.start(ros, write_design(tmp_path))
    live.send(live.driver(), joint_run(hold=10)[::2], step=2 * STEP)
    status, _ = ros.diagnostics(live.name, lambda status, _: "Hz" in status.message)
    assert status.level == status.WARN
    for text in (status.message, live.alarm("rate").text, live.process.log):
        assert "50 Hz" in text
        assert "100 Hz" in text


def test_a_looping_bag_with_a_leftover_message_gives_the_same_estimates_again(ros, tmp_path):
    live = LiveDetector.start(ros, write_design(tmp_path))
    driver, rows, earlier = live.driver(), joint_run(), START - 40 * SECOND
    live.send(driver, rows)
    first_pass = live.verdicts()
    live.estimates.clear()
    live.send(driver, rows[:10], start=earlier)
    driver.publish(joint_state(START + len(rows) * STEP, 0.0, 50.0))
    live.send(driver, rows[10:], start=earlier + 10 * STEP)
    assert live.verdicts() == first_pass
    assert first_pass[-1] == ("ok", "heavy")
    assert "jumped back" in live.alarm("restart").text


def test_zero_stamps_give_way_to_the_time_of_receipt(ros, tmp_path):
    live = LiveDetector.start(ros, write_design(tmp_path))
    driver, clock = live.driver(), ros.node.get_clock()
    before = clock.now().nanoseconds
    ros.node.create_timer(0.01, lambda: driver.publish(joint_state(0, 0.0, 0.0)))
    ros.wait_until(lambda: len(live.estimates) >= 20)
    stamps = [stamp_of(each) for each in live.estimates]
    assert stamps == sorted(set(stamps))
    assert before < stamps[0] < stamps[-1] < clock.now().nanoseconds


def test_an_input_without_a_header_is_held_until_its_timeout(ros, tmp_path):
    inputs = {"torque": {"source": "/cmd_vel.linear.x", "timeout": 0.5}}
    design_file = write_design(tmp_path, inputs=inputs, uncertainty="none")  # estimated errors would recall the start
    live = LiveDetector.start(ros, design_file, use_sim_time=True)
    clock, driver, commands = live.driver(Clock, "/clock"), live.driver(), live.driver(Twist, "/cmd_vel")
    rows = joint_run(hold=10)
    for sample, (torque, speed) in enumerate(rows):
        clock.publish(clock_at(START + sample * STEP))
        driver.publish(joint_state(START + sample * STEP, 0.0, speed))
        if sample % 10 == 0:
            command = Twist()
            command.linear.x = torque
            commands.publish(command)
        if sample % 20 == 19:
            last = live.estimate_at(START + sample * STEP)

    expected = load_design(design_file).detector().run(*np.hsplit(np.array(rows), 2))
    assert live.verdicts()[20:] == list(zip(expected.status, expected.mode, strict=True))[20:]
    assert list(last.state) == pytest.approx(expected.state[-1], rel=1e-6)
    assert live.send(driver, rows[:60], start=START + len(rows) * STEP).status == "stale"
    assert "/cmd_vel" in live.alarm("stale").text


def test_a_silent_topic_is_stale_and_named_and_recovers_alone(ros, tmp_path):
    started = ros.node.get_clock().now().nanoseconds
    live = LiveDetector(ros)
    ros.start_node(DETECTOR, design_file=write_design(tmp_path, sampling={"timeout": 0.5}), autostart=False)
    assert ros.transition(live.name, "configure")
    ros.wait_for_publisher(f"{live.name}/alarm")  # discovery can take longer than the timeout, and an alarm comes once
    assert ros.transition(live.name, "activate")
    assert stamp_of(live.alarm("stale")) > started
    status, _ = ros.diagnostics(live.name, lambda status, _: status.level == status.ERROR)
    assert status.message == "stale: /joint_states: nobody publishes it"

    driver = live.driver()
    live.stream(driver, joint_run(heavy=0), live.says("light"))
    assert "joint_states" in live.alarm("recovered").text
    ros.wait_until(lambda: [each.kind for each in live.alarms].count("stale") >= 2, "a second stale alarm")
    ros.wait_until(lambda: live.estimates[-1].status == "stale")
    ros.diagnostics(live.name, lambda status, _: status.message == "stale: /joint_states: no message comes")
    live.stream(driver, joint_run(light=0), live.says("heavy"), start=START + 1000 * SECOND)


def test_simulated_time_gives_the_same_decisions_when_fast_or_paused(ros, tmp_path):
    signals = {"inputs": {"torque": "/torque.data"}, "outputs": {"speed": "/speed.data"}}
    design_file = write_design(tmp_path, **signals, sampling={"timeout": 0.2})
    live = LiveDetector.start(ros, design_file, use_sim_time=True)
    ros.diagnostics(live.name, lambda status, _: "nothing has come on /clock" in status.message)
    clock, speeds, torques = (
        live.driver(*each) for each in [(Clock, "/clock"), (Float64, "/speed"), (Float64, "/torque")]
    )
    rows = joint_run()
    for sample, (torque, speed) in enumerate(rows):
        clock.publish(clock_at(START + sample * STEP))
        speeds.publish(Float64(data=speed))
        torques.publish(Float64(data=torque))
        if sample % 50 == 49:
            live.estimate_at(START + sample * STEP)
        if sample == 99:  # paused for a whole period of the diagnostics: five timeouts
            ros.diagnostics(live.name, lambda _, values: values.get("sample_rate_hz") == "0")

    expected = load_design(design_file).detector().run(*np.hsplit(np.array(rows), 2))
    assert [stamp_of(each) for each in live.estimates] == [START + sample * STEP for sample in range(len(rows))]
    assert live.verdicts()[20:] == list(zip(expected.status, expected.mode, strict=True))[20:]
    assert "stale" not in [each.kind for each in live.alarms]
    clock.publish(clock_at(START + 3 * SECOND))
    assert "/speed" in live.alarm("stale").text
