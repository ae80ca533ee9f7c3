"""The detector node's lifecycle, parameters and service, and how it starts and ends."""

import os
import signal

import pytest
from rcl_interfaces.srv import DescribeParameters
from std_srvs.srv import Trigger

from mode_detector.nodes.process.children import DETECTOR, node_command
from support.live import JOINT, START, STEP, LiveDetector, joint_run, write_design

NODE = "/mode_detector"


def test_the_whole_lifecycle_with_a_new_design(ros, tmp_path):
    live, rows = LiveDetector(ros), joint_run()
    process = ros.start_node(DETECTOR, design_file=write_design(tmp_path), autostart=False)
    assert ros.state(NODE) == "unconfigured"
    assert not ros.transition(NODE, "activate")
    assert ros.transition(NODE, "configure")
    assert ros.diagnostics(NODE, lambda status, _: status.message == "inactive")
    assert not ros.call(Trigger, f"{NODE}/reset").success
    assert ros.transition(NODE, "activate")
    live.wait_until_active()
    driver = live.driver()
    assert live.send(driver, rows).mode_name == "heavy"

    assert ros.transition(NODE, "deactivate")
    ros.wait_until(lambda: not driver.get_subscription_count(), "the subscription to go")
    assert ros.transition(NODE, "cleanup")
    ros.wait_until(lambda: not ros.node.count_publishers(f"{NODE}/mode"), "the publisher to go")
    renamed = write_design(
        tmp_path, "renamed", modes=dict(zip(["empty", "full"], JOINT["modes"].values(), strict=True))
    )
    assert ros.set_parameter(NODE, "design_file", str(renamed))
    assert ros.transition(NODE, "configure")
    assert ros.transition(NODE, "activate")
    live.wait_until_active()
    ros.wait_for_subscribers(driver)
    live.estimates.clear()
    assert live.send(driver, rows).mode_name == "full"

    assert ros.transition(NODE, "shutdown")
    assert ros.state(NODE) == "finalized"
    assert process.stop(signal.SIGTERM) == 0


def test_a_design_that_cannot_be_used_is_logged_and_leaves_the_node_unconfigured(ros, tmp_path):
    good = write_design(tmp_path)
    cut = tmp_path / "cut.json"
    cut.write_text(good.read_text()[:200])
    foreign = write_design(tmp_path, "foreign", topics={"joint_states": {"type": "acme_msgs/Joint"}})
    process = ros.start_node(DETECTOR)
    ros.wait_for_log(process, "design_file is not set")
    for path, cause in [
        (tmp_path / "absent.json", "absent.json"),
        (cut, f"{cut}: is cut short"),
        (foreign, "acme_msgs"),
    ]:
        assert ros.set_parameter(NODE, "design_file", str(path))
        assert not ros.transition(NODE, "configure")
        assert cause in process.log
        assert ros.state(NODE) == "unconfigured"
    status, _ = ros.diagnostics(NODE, lambda status, _: "acme_msgs/msg/Joint is not installed" in status.message)
    assert status.level == status.ERROR
    assert "Traceback" not in process.log
    assert ros.set_parameter(NODE, "design_file", str(good))
    assert ros.transition(NODE, "configure")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_signal_ends_a_busy_node_cleanly(ros, tmp_path, number):
    live = LiveDetector.start(ros, write_design(tmp_path))
    live.send(live.driver(), joint_run())
    assert live.process.stop(number) == 0
    assert "Traceback" not in live.process.log
    assert live.process.log.rstrip().endswith("Now unconfigured.")


def test_reset_parameters_and_diagnostics(ros, tmp_path):
    live = LiveDetector.start(ros, write_design(tmp_path))
    driver, rows = live.driver(), joint_run()
    live.send(driver, rows[:150])
    status, values = ros.diagnostics(NODE, lambda _, values: values.get("samples") == "150")
    assert (status.level, status.message, status.hardware_id) == (status.OK, "ok: heavy", "design.json")
    assert {"rate_hz /joint_states", "sample_rate_hz", "latency_mean_ms", "latency_max_ms", "late"} <= values.keys()

    assert ros.call(Trigger, f"{NODE}/reset").success
    assert live.send(driver, rows[150:], start=START + 150 * STEP).status == "ok"
    assert [each.status for each in live.estimates[149:151]] == ["ok", "warming_up"]

    names = ["design_file", "autostart", "allow_code"]
    descriptors = ros.call(DescribeParameters, f"{NODE}/describe_parameters", names=names).descriptors
    assert [bool(each.description) for each in descriptors] == [True] * 3
    assert not ros.set_parameter(NODE, "allow_code", True)


def test_two_instances_with_namespaces_and_remapping(ros, tmp_path):
    design_file = write_design(tmp_path)
    left = LiveDetector.start(ros, design_file, ["-r", "__ns:=/left"], name="/left/mode_detector")
    right = LiveDetector.start(ros, design_file, ["-r", "__node:=other", "-r", "joint_states:=/moved"], name="/other")
    assert left.send(left.driver(topic="/left/joint_states"), joint_run(heavy=0)).mode_name == "light"
    assert right.send(right.driver(topic="/moved"), joint_run()).mode_name == "heavy"
    assert (len(left.estimates), len(right.estimates)) == (100, 200)


@pytest.mark.parametrize(("argument", "cause"), [("autostart:=3", "autostart"), ("no_value", "no_value")])
def test_a_bad_argument_is_one_message_and_status_2(ros, argument, cause):
    process = ros.start_node(DETECTOR, ["-p", argument])
    assert ros.wait_for_exit(process) == 2
    assert cause in process.log.partition("error: ")[2]
    assert "Traceback" not in process.log


def test_with_no_home_and_no_cache_it_starts_and_warns_once(ros, tmp_path):
    blocked = tmp_path / "a_file" / "home"  # nobody, not even root, can make a folder inside a file
    blocked.parent.touch()
    environment = {name: value for name, value in os.environ.items() if name not in ("ROS_LOG_DIR", "ROS_HOME")}
    environment |= {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "NUMBA_CACHE_DIR": str(blocked)}
    # Without the locator that writes beside the source, as on a read-only install.
    environment["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserProvidedCacheLocator,UserWideCacheLocator"
    live = LiveDetector(ros)
    process = ros.start(node_command(DETECTOR, {"design_file": write_design(tmp_path)}), env=environment)
    live.wait_until_active()
    assert live.send(live.driver(), joint_run()).mode_name == "heavy"
    assert process.log.count("NUMBA_CACHE_DIR") == 1


def test_an_old_coverage_package_is_named_with_its_remedy(ros, tmp_path):
    (tmp_path / "coverage").mkdir()  # in the node's working folder; before 7.6.1 it had no types.Tracer
    (tmp_path / "coverage" / "__init__.py").write_text("from coverage import types")
    (tmp_path / "coverage" / "types.py").touch()
    process = ros.start_node(DETECTOR, design_file=write_design(tmp_path))
    ros.wait_until(lambda: "coverage>=7.6.1" in process.log or "Now active" in process.log)
    assert "Traceback" not in process.log
    assert "coverage>=7.6.1" in process.log
