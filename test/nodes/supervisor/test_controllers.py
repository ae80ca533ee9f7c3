"""The target `controllers`, against a stand-in for ros2_control's controller manager."""

import importlib.util
import os

import pytest

from mode_detector.nodes.supervisor.controller_link import ControllerLink
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.pipeline.supervision.supervisor import Supervisor
from support.controller_manager import ControllerManager, generate_types
from support.live_supervisor import LiveSupervisor, supervised_design
from support.supervising import MODES, supervision

CONTROLLERS = {"modes": {"light": ["soft", "gripper"], "heavy": ["stiff", "gripper"], "broken": []}}


@pytest.fixture(scope="module")
def service_types(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        if not importlib.util.find_spec("controller_manager_msgs"):
            folder = generate_types(tmp_path_factory.mktemp("types"))
            patch.syspath_prepend(folder)
            patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield


class Arm:
    """A supervisor in the test's process, and its manager. Time passes only between requests."""

    def __init__(self, ros, distro="jazzy"):
        self.ros, self.now = ros, 0.0
        states = dict.fromkeys(["soft", "gripper", "broadcaster"], "active")
        self.manager = ControllerManager(ros, distro, **states, **dict.fromkeys(["stiff", "wrist", "hold"], "inactive"))
        modes = {"light": ["soft", "gripper"], "heavy": ["stiff", "wrist", "gripper"], "broken": ["hold"]}
        link = ControllerLink(ros.node, "/controller_manager", modes, 1.0)
        ros.wait_until(link.reachable, "the manager")
        settings = supervision(latched=["broken"], retries=2)
        self.supervisor = Supervisor(Policy(settings, MODES, 0.01, 1.0), settings, [link])
        self.run("light")

    def run(self, mode):
        """Detect a mode for two seconds, and return the controllers that run by then."""
        for _ in range(40):
            self.now += 0.05
            self.supervisor.take(round(self.now * 1e9), "ok", mode, 1.0)
            self.ros.wait_until(self._step, "the manager's answer")
        return self.manager.active - {"broadcaster"}

    def _step(self):
        self.supervisor.step(self.now, self.now)
        return not self.supervisor.targets[0].waiting

    @property
    def last_fault(self):
        return [alarm.text for alarm in self.supervisor.alarms if alarm.kind == "target_fault"][-1]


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


@pytest.mark.usefixtures("service_types")
@pytest.mark.parametrize(("distro", "left"), [("humble", "inactive"), ("jazzy", "inactive"), ("jazzy", "unconfigured")])
def test_a_failed_activation_is_retried_and_then_the_old_controllers_come_back(ros, distro, left):
    arm = Arm(ros, distro)
    arm.manager.failing = {"stiff": left}
    assert arm.run("heavy") == {"soft", "gripper"}
    assert ["stiff" in request.activate_controllers for request in arm.manager.requests] == [True, True, True, False]
    assert "Gave up on heavy at try 3. The failed switch stopped soft" in arm.last_fault
    assert arm.last_fault.endswith("that has been undone.")
    assert arm.supervisor.announcement()[:2] == ("light", "heavy")
    assert arm.run("broken") == {"hold"}


@pytest.mark.usefixtures("service_types")
def test_an_activation_that_fails_once_succeeds_at_the_next_try(ros):
    arm = Arm(ros)
    arm.manager.before_switch = lambda request: setattr(
        arm.manager, "failing", {"stiff": "inactive"} if request.deactivate_controllers else {}
    )
    assert arm.run("heavy") == {"stiff", "wrist", "gripper"}
    assert (len(arm.manager.requests), arm.supervisor.applied) == (2, "heavy")


@pytest.mark.usefixtures("service_types")
def test_the_old_controllers_do_not_come_back_in_place_of_a_latched_modes(ros):
    arm = Arm(ros)
    arm.manager.failing = {"hold": "inactive"}
    assert arm.run("broken") == set()
    assert [request.activate_controllers for request in arm.manager.requests] == [["hold"]] * 3
    assert arm.last_fault.endswith("stopped gripper, soft, and that is not undone, as broken is a latched mode.")
    assert arm.supervisor.applied == ""


@pytest.mark.usefixtures("service_types")
@pytest.mark.parametrize(("stopped", "at_request"), [("soft", 1), ("gripper", 1), ("gripper", 2), ("broadcaster", 3)])
def test_nothing_comes_back_once_someone_else_has_stopped_a_controller(ros, stopped, at_request):
    arm = Arm(ros)

    def interfere(_):
        if len(arm.manager.requests) == at_request:
            arm.manager.states[stopped] = "inactive"

    arm.manager.failing, arm.manager.before_switch = {"stiff": "inactive"}, interfere
    assert "soft" not in arm.run("heavy")
    assert len(arm.manager.requests) == at_request
    assert "does not start them unasked" in arm.last_fault


@pytest.mark.usefixtures("service_types")
def test_tries_to_bring_the_old_controllers_back_are_bounded(ros):
    arm = Arm(ros)
    arm.manager.failing = {"stiff": "inactive", "soft": "inactive"}
    assert arm.run("heavy") == {"gripper"}
    assert len(arm.manager.requests) == 3 + 3
    assert arm.last_fault.endswith("could not be undone.")
