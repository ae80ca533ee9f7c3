"""A stand-in for ros2_control's controller manager, and for its service types where those are not installed."""

from pathlib import Path

from support.cmake import run_cmake


def generate_types(folder):
    """Build the stand-in types under `folder`, and return the folder to import them from."""
    build = folder / "build"
    run_cmake("-S", Path(__file__).with_name("controller_manager_msgs"), "-B", build, "-DBUILD_TESTING=OFF")
    # Only what Python loads: the C++ half would double the time.
    run_cmake("--build", build, "--parallel", "2", "--target", "controller_manager_msgs_s__rosidl_typesupport_c")
    return build / "rosidl_generator_py"


class ControllerManager:
    """Makes a strict switch in the real one's steps: it checks the request, deactivates, and only then activates.

    `failing` gives the state that a controller is left in when its activation fails. What was deactivated then stays
    so. Humble keeps the other controllers that it has activated, and its reply has no message. `refusal` makes the
    hardware reject a switch beforehand, and `before_switch` is called with each request.
    """

    def __init__(self, ros, distro="jazzy", **states):
        from controller_manager_msgs.msg import ControllerState
        from controller_manager_msgs.srv import ListControllers, SwitchController

        self.distro, self.states, self.requests, self.refusal, self.failing = distro, states, [], "", {}
        self.before_switch = lambda request: None
        node = ros.add_node("controller_manager")

        def list_controllers(_, response):
            response.controller = [ControllerState(name=name, state=state) for name, state in self.states.items()]
            return response

        node.create_service(ListControllers, "~/list_controllers", list_controllers)
        node.create_service(SwitchController, "~/switch_controller", self._serve)

    @property
    def active(self):
        return {name for name, state in self.states.items() if state == "active"}

    def _serve(self, request, response):
        self.requests.append(request)
        self.before_switch(request)
        failure = self._switch(request.activate_controllers, request.deactivate_controllers)
        response.ok = not failure
        if hasattr(response, "message") and self.distro != "humble":
            response.message = failure
        return response

    def _switch(self, start, stop):
        for name in start:
            if self.states.get(name) != "inactive":
                return f"Controller with name '{name}' is {self.states.get(name)}."
        for name in stop:
            if self.states.get(name) != "active":
                return f"Controller with name '{name}' can not be deactivated since it is not active."
        if self.refusal:
            return self.refusal
        self.states |= dict.fromkeys(stop, "inactive")
        failed = {name: self.failing[name] for name in start if name in self.failing}
        if not failed or self.distro == "humble":
            self.states |= dict.fromkeys(start, "active")
        self.states |= failed
        return f"Could not activate {', '.join(failed)}" if failed else ""
