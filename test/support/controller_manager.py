"""A stand-in for ros2_control's controller manager, and for its service types where those are not installed."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def generate_types(folder):
    """Build the stand-in types under `folder`, and return the folder to import them from."""
    generators = importlib.util.find_spec("ament_package")
    if not (generators and importlib.util.find_spec("rosidl_generator_py") and shutil.which("cmake")):
        pytest.skip("generating the stand-in for controller_manager_msgs needs CMake and ROS 2's generators")
    prefixes = os.environ.get("AMENT_PREFIX_PATH") or str(
        next(parent for parent in Path(generators.origin).parents if (parent / "share" / "ament_cmake").is_dir())
    )
    build = folder / "build"
    source = Path(__file__).with_name("controller_manager_msgs")
    environment = os.environ | {"AMENT_PREFIX_PATH": prefixes, "CMAKE_PREFIX_PATH": prefixes}
    for arguments in (
        ["-S", source, "-B", build, "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"],
        # Only what Python loads: the C++ half would double the time.
        ["--build", build, "--parallel", "2", "--target", "controller_manager_msgs_s__rosidl_typesupport_c"],
    ):
        done = subprocess.run(["cmake", *arguments], env=environment, capture_output=True, text=True, check=False)
        assert not done.returncode, done.stdout + done.stderr
    return build / "rosidl_generator_py"


class ControllerManager:
    """Refuses a strict switch as the real one does: for an unknown controller, or one that needs no switch."""

    def __init__(self, ros, **states):
        from controller_manager_msgs.msg import ControllerState
        from controller_manager_msgs.srv import ListControllers, SwitchController

        self.states, self.requests, self.refusal = states, [], ""
        node = ros.add_node("controller_manager")

        def list_controllers(_, response):
            response.controller = [ControllerState(name=name, state=state) for name, state in self.states.items()]
            return response

        node.create_service(ListControllers, "~/list_controllers", list_controllers)
        node.create_service(SwitchController, "~/switch_controller", self._switch)

    @property
    def active(self):
        return {name for name, state in self.states.items() if state == "active"}

    def _switch(self, request, response):
        self.requests.append(request)
        before = dict.fromkeys(request.activate_controllers, "inactive")
        before |= dict.fromkeys(request.deactivate_controllers, "active")
        response.ok = not self.refusal and all(self.states.get(name) == state for name, state in before.items())
        if response.ok:
            self.states |= {name: "inactive" if state == "active" else "active" for name, state in before.items()}
        elif hasattr(response, "message"):
            response.message = self.refusal
        return response
