"""The target `controllers`: ros2_control's controller manager."""

from collections.abc import Mapping, Sequence

from rclpy.node import Node

from mode_detector.base.errors import MissingDependency, hint
from mode_detector.nodes.common.conventions import set_time
from mode_detector.nodes.supervisor.link import Exchange, ServiceLink
from mode_detector.pipeline.supervision.ramp import Values
from mode_detector.pipeline.supervision.switch_record import SwitchRecord
from mode_detector.pipeline.supervision.target import Refused, Undo

ALREADY_STOPPED = "since it is not active"  # in the manager's reply, from Jazzy on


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
        self._record = SwitchRecord(self._names)
        self._starting: set[str] = set()  # asked for, and not seen active since
        self._list = self._client(ListControllers, "list_controllers")
        self._switch = self._client(SwitchController, "switch_controller")

    def restarted(self) -> bool:
        if restarted := super().restarted():
            self._record.disown()
            self._starting.clear()
        return restarted

    def objection(self, values: Values) -> str:
        """Whoever stopped a controller, an operator or the manager after a fault, had a reason."""
        running = self._record.active
        starts = any(active and name not in running for name, active in values.items())
        if not starts or self._record.stopped_here or any(names <= running for names in self._sets):
            return ""
        return "runs no mode's controllers, and the supervisor does not start them unasked. Start them, or force a mode"

    def undo(self) -> Undo | None:
        before, running = self._record.before, self._record.active
        if before is None:
            return None
        changes = {"stopped": before - running, "started": running - before}
        effect = " and ".join(f"{verb} {', '.join(sorted(names))}" for verb, names in changes.items() if names)
        return Undo({name: name in before for name in self._names}, f"The failed switch {effect}")

    def read(self) -> None:
        self._advance(self._reading())

    def write(self, values: Values) -> None:
        self._advance(self._writing(values))

    def _reading(self) -> Exchange:
        states = yield from self._listing()
        for name in self._names:
            # A controller whose activation fails with an error is left unconfigured. The others must still be switched.
            if states.get(name) not in ("active", "inactive") and not (name in states and name in self._starting):
                self._record.disown()
                if name not in states:
                    raise Refused(f"has not loaded the controller {name}.{hint(name, list(states))}")
                raise Refused(f"has the controller {name} {states[name]}; it must be inactive or active")
        return {name: states[name] == "active" for name in self._names}

    def _listing(self) -> Exchange:
        reply = yield self._list, self._list.srv_type.Request()
        self._record.observe([controller.name for controller in reply.controller if controller.state == "active"])
        self._starting -= self._record.active
        return {controller.name: controller.state for controller in reply.controller}

    def _writing(self, values: Values) -> Exchange:
        running = self._record.active
        request = self._switch.srv_type.Request(
            activate_controllers=[name for name in self._names if values[name] and name not in running],
            deactivate_controllers=[name for name in self._names if not values[name] and name in running],
            activate_asap=True,
        )
        request.strictness = request.STRICT
        set_time(request.timeout, round(self._timeout * 1e9))
        self._record.switching([name for name in self._names if values[name]])
        self._starting.update(request.activate_controllers)
        reply = yield self._switch, request
        if reply.ok:
            return values
        message = getattr(reply, "message", "").strip()
        if ALREADY_STOPPED in message:
            self._record.disown()
        yield from self._listing()  # at once, so that nothing that is stopped later is put down to this switch
        raise Refused(f"refuses to switch ({message or 'see its log'})")
