"""The target `controllers`: ros2_control's controller manager."""

from collections.abc import Mapping, Sequence

from rclpy.node import Node

from mode_detector.base.errors import MissingDependency, hint
from mode_detector.nodes.common.conventions import set_time
from mode_detector.nodes.supervisor.link import Exchange, ServiceLink
from mode_detector.pipeline.supervision.ramp import Values
from mode_detector.pipeline.supervision.target import Refused


class ControllerLink(ServiceLink):
    """The values say whether each controller that a mode names is active.

    A strict switch fails for a controller that already is in the state asked for, so only the difference from the
    last read is sent.
    """

    def __init__(self, node: Node, manager: str, modes: Mapping[str, Sequence[str]], timeout: float) -> None:
        try:
            from controller_manager_msgs.srv import ListControllers, SwitchController
        except ImportError:
            raise MissingDependency(
                "supervisor.controllers needs the ROS 2 package controller_manager_msgs, which cannot be imported. "
                "Install ros-$ROS_DISTRO-controller-manager-msgs and source ROS 2."
            ) from None
        super().__init__(node, manager, "list_controllers")
        self._names = list(dict.fromkeys(name for names in modes.values() for name in names))
        self.table = {mode: {name: name in names for name in self._names} for mode, names in modes.items()}
        self._sets = [set(names) for names in modes.values() if names]
        self._timeout = timeout
        self._active: set[str] = set()
        self._stopped_here = False
        self._list = self._client(ListControllers, "list_controllers")
        self._switch = self._client(SwitchController, "switch_controller")

    def objection(self, values: Values) -> str:
        """Whoever stopped a controller, an operator or the manager after a fault, had a reason."""
        starts = any(active and name not in self._active for name, active in values.items())
        if not starts or self._stopped_here or any(names <= self._active for names in self._sets):
            return ""
        return "runs no mode's controllers, and the supervisor does not start them unasked. Start them, or force a mode"

    def read(self) -> None:
        self._advance(self._reading())

    def write(self, values: Values) -> None:
        self._advance(self._writing(values))

    def _reading(self) -> Exchange:
        reply = yield self._list, self._list.srv_type.Request()
        states = {controller.name: controller.state for controller in reply.controller}
        for name in self._names:
            if states.get(name) not in ("active", "inactive"):
                self._stopped_here = False
                if name not in states:
                    raise Refused(f"has not loaded the controller {name}.{hint(name, list(states))}")
                raise Refused(f"has the controller {name} {states[name]}; it must be inactive or active")
        self._active = {name for name in self._names if states[name] == "active"}
        self._stopped_here &= not self._active
        return {name: name in self._active for name in self._names}

    def _writing(self, values: Values) -> Exchange:
        request = self._switch.srv_type.Request(
            activate_controllers=[name for name in self._names if values[name] and name not in self._active],
            deactivate_controllers=[name for name in self._names if not values[name] and name in self._active],
            activate_asap=True,
        )
        request.strictness = request.STRICT
        set_time(request.timeout, round(self._timeout * 1e9))
        self._stopped_here |= not any(values.values())
        reply = yield self._switch, request
        if not reply.ok:
            raise Refused(f"refuses to switch ({getattr(reply, 'message', '').strip() or 'see its log'})")
        return values
