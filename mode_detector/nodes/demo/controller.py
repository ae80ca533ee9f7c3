"""A PI speed controller with the node parameters of ros2_control's pid_controller. Run it with `python -m`."""

import math
import sys
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from sensor_msgs.msg import JointState

from mode_detector.nodes.common.conventions import RELIABLE, nanoseconds_of
from mode_detector.nodes.common.main_loop import run_node


class PiController(Node):
    """Answers each `joint_states` that has a `reference` of the same stamp with an `effort_command` of that stamp."""

    def __init__(self) -> None:
        super().__init__("arm_pid")
        self._joint = self._declare("joint", "shoulder", "The joint to control.", read_only=True)
        self._dt = self._declare("dt", 0.01, "The sample time in seconds.", read_only=True)
        self._gain_names = [f"gains.{self._joint}.{term}" for term in "pi"]
        self._declare(self._gain_names[0], 1.0, "Proportional gain.")
        self._declare(self._gain_names[1], 1.0, "Integral gain, per second.")
        self.add_on_set_parameters_callback(self._check)
        self._integral = 0.0  # the term itself, so a change of i does not make the command jump
        self._speeds: dict[str, tuple[int, float]] = {}
        self._command = JointState(name=[self._joint])
        self._publisher = self.create_publisher(JointState, "effort_command", RELIABLE)
        self.create_subscription(JointState, "reference", lambda message: self._take("wanted", message), RELIABLE)
        self.create_subscription(JointState, "joint_states", lambda message: self._take("measured", message), RELIABLE)

    def _declare(self, name: str, default: Any, description: str, *, read_only: bool = False) -> Any:
        descriptor = ParameterDescriptor(description=description, read_only=read_only)
        return self.declare_parameter(name, default, descriptor).value

    def _check(self, parameters: list[Any]) -> SetParametersResult:
        for parameter in parameters:
            if parameter.name in self._gain_names and not 0 <= parameter.value < math.inf:
                return SetParametersResult(successful=False, reason=f"{parameter.name} must be finite and at least 0")
        return SetParametersResult(successful=True)

    def _take(self, role: str, message: JointState) -> None:
        speed = dict(zip(message.name, message.velocity, strict=False)).get(self._joint, math.nan)
        stamp = nanoseconds_of(message.header.stamp)
        self._speeds[role] = (stamp, speed)
        if [each for each, _ in self._speeds.values()] != [stamp, stamp]:
            return
        error = self._speeds["wanted"][1] - self._speeds["measured"][1]
        if stamp != nanoseconds_of(self._command.header.stamp) and math.isfinite(error):  # else repeat the command
            p, i = (self.get_parameter(name).value for name in self._gain_names)
            self._integral += i * self._dt * error
            self._command.effort = [p * error + self._integral]
        self._command.header.stamp = message.header.stamp
        self._publisher.publish(self._command)


if __name__ == "__main__":
    sys.exit(run_node(PiController))
