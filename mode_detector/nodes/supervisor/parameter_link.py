"""The target `parameters`: one node's parameter services."""

from array import array
from collections.abc import Mapping
from typing import Any

from lifecycle_msgs.msg import State, TransitionEvent
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParametersAtomically
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python

from mode_detector.base.errors import hint
from mode_detector.nodes.supervisor.link import Exchange, ServiceLink
from mode_detector.nodes.supervisor.parameter_checks import check_pid_limits, fitted, ranges_of
from mode_detector.pipeline.supervision.ramp import Values
from mode_detector.pipeline.supervision.target import Refused


class ParameterLink(ServiceLink):
    """Every mode's values are checked against the node's parameters at the first read, and after any trouble.

    A lifecycle node may listen for parameters only while it is active, as Nav2's do, and still store what it is sent at
    other times. So it is written to only while active, and once after each activation whatever it seems to hold. The
    controllers of ros2_control offer no lifecycle services, and are served in any state.
    """

    def __init__(self, node: Node, target: str, table: Mapping[str, Values]) -> None:
        super().__init__(node, target, "get_parameters")
        self.table = self._given = table
        self._names = list(dict.fromkeys(name for values in table.values() for name in values))
        self._types: dict[str, Parameter.Type] | None = None
        self._list = self._client(ListParameters, "list_parameters")
        self._describe = self._client(DescribeParameters, "describe_parameters")
        self._get = self._client(GetParameters, "get_parameters")
        self._set = self._client(SetParametersAtomically, "set_parameters_atomically")
        self._get_state = node.create_client(GetState, f"{self.name}/get_state")
        events = f"{self.name}/transition_event"
        self._events = node.create_subscription(TransitionEvent, events, self._note_transition, 10)
        self._active = False
        self._activations = self._served = 0

    @property
    def needs_write(self) -> bool:
        return self._served != self._activations

    def restarted(self) -> bool:
        restarted = super().restarted()
        self._activations += restarted and self._active
        return restarted

    def close(self) -> None:
        super().close()
        self._node.destroy_client(self._get_state)
        self._node.destroy_subscription(self._events)

    def _note_transition(self, event: TransitionEvent) -> None:
        """A node can be deactivated and activated between two reads."""
        self._activations += self._active and event.start_state.id == State.PRIMARY_STATE_ACTIVE

    def read(self) -> None:
        self._advance(self._reading())

    def write(self, values: Values) -> None:
        self._advance(self._writing(values))

    def _reading(self) -> Exchange:
        if self._get_state.service_is_ready():
            state = (yield self._get_state, GetState.Request()).current_state
            was_active, self._active = self._active, state.id == State.PRIMARY_STATE_ACTIVE
            self._activations += self._active and not was_active
            if not self._active:
                if state.id == State.PRIMARY_STATE_INACTIVE:  # it has declared its parameters, so they can be checked
                    yield from self._getting()
                raise Refused(f"is {state.label}, and gets its values once it is active")
        return (yield from self._getting())

    def _getting(self) -> Exchange:
        known, self._types = self._types, None
        if known is not None:
            reply = yield self._get, GetParameters.Request(names=self._names)
            if [Parameter.Type(value.type) for value in reply.values] == list(known.values()):
                self._types = known
                return _plain(self._names, reply.values)
        return (yield from self._surveying())

    def _surveying(self) -> Exchange:
        # A node answers with nothing at all when one of the names asked for is not declared.
        declared = (yield self._list, ListParameters.Request()).result.names
        if missing := [name for name in self._names if name not in declared]:
            raise Refused(f"has no parameter {', '.join(missing)}.{hint(missing[0], declared)}")
        descriptors = (yield self._describe, DescribeParameters.Request(names=self._names)).descriptors
        values = (yield self._get, GetParameters.Request(names=self._names)).values
        if not len(values) == len(descriptors) == len(self._names):
            raise Refused(f"has no value yet for one of {', '.join(self._names)}")
        described = dict(zip(self._names, descriptors, strict=True))
        types = {
            name: Parameter.Type(value.type or described[name].type)
            for name, value in zip(self._names, values, strict=True)
        }
        table = {
            mode: {name: fitted(name, value, types[name], described[name], mode) for name, value in given.items()}
            for mode, given in self._given.items()
        }
        limits = [name for name in declared if name.endswith(("_clamp_min", "_clamp_max", "saturation"))]
        present = _plain(limits, (yield self._get, GetParameters.Request(names=limits)).values) if limits else {}
        for mode, given in table.items():
            check_pid_limits(given, present, mode)
        self.stepped = [name for name in self._names if any(span.step for span in ranges_of(described[name]))]
        self.table, self._types = table, types
        return _plain(self._names, values)

    def _writing(self, values: Values) -> Exchange:
        types = self._types
        assert types is not None, "a read comes before each write"
        parameters = [Parameter(name, types[name], value).to_parameter_msg() for name, value in values.items()]
        self._types, activations = None, self._activations
        result = (yield self._set, SetParametersAtomically.Request(parameters=parameters)).result
        if not result.successful:
            raise Refused(f"refuses the values ({result.reason or 'it gives no reason'})")
        self._types, self._served = types, activations
        return values


def _plain(names: list[str], messages: list[Any]) -> dict[str, Any]:
    values = map(parameter_value_to_python, messages)
    return {name: list(each) if isinstance(each, array) else each for name, each in zip(names, values, strict=False)}
