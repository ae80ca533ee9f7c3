"""The target `controllers`, against a stand-in for ros2_control's controller manager."""

import importlib.util
import os

import pytest

from support.controller_manager import ControllerManager, generate_types
from support.live_supervisor import LiveSupervisor, supervised_design

CONTROLLERS = {"modes": {"light": ["soft", "gripper"], "heavy": ["stiff", "gripper"], "broken": []}}


@pytest.fixture
def service_types(tmp_path, monkeypatch):
    if not importlib.util.find_spec("controller_manager_msgs"):
        folder = generate_types(tmp_path)
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def test_without_its_service_types_the_node_says_what_is_missing(ros, monkeypatch):
    (ros.folder / "controller_manager_msgs.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(ros.folder), prepend=os.pathsep)
    live = LiveSupervisor(ros, supervised_design(ros.folder, controllers=CONTROLLERS))
    ros.wait_for_log(live.process, "needs the ROS 2 package controller_manager_msgs")
    assert ros.state(live.name) == "unconfigured"


@pytest.mark.usefixtures("service_types")
def test_only_the_difference_is_switched_and_a_stopped_robot_stays_stopped(ros):
    manager = ControllerManager(ros, soft="active", stif="inactive", gripper="active", broadcaster="active")
    live = LiveSupervisor(ros, supervised_design(ros.folder, controllers=CONTROLLERS))
    ros.diagnostics(
        live.name, lambda status, _: "not loaded the controller stiff. Did you mean 'stif'" in status.message
    )
    manager.states["stiff"] = "inactive"
    live.shows(mode_name="light", reason="adopted")

    live.detect("heavy")
    (request,) = manager.requests
    assert (request.activate_controllers, request.deactivate_controllers) == (["stiff"], ["soft"])
    assert (request.strictness, request.timeout.sec) == (2, 5)
    live.detect("broken")
    assert manager.active == {"broadcaster"}
    live.detect("light")
    assert manager.active == {"soft", "gripper", "broadcaster"}

    manager.refusal = "hardware says no"
    live.detect("heavy", until=lambda: live.alarm("target_fault", "/controller_manager refuses to switch"))
    live.shows(mode_name="light", requested_mode_name="heavy")

    manager.refusal, manager.states["soft"] = "", "inactive"
    manager.requests.clear()
    live.detect("light", until=lambda: live.alarm("target_fault", "does not start them unasked"))
    live.shows(mode_name="")
    assert not manager.requests
    assert live.force("heavy").success
    live.shows(mode_name="heavy")
    assert manager.active == {"stiff", "gripper", "broadcaster"}
