"""A compliant controller for the demo's arm. Run it with `python -m`."""

import sys

import numpy as np
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.node import Node
from sensor_msgs.msg import JointState

from mode_detector.nodes.common.conventions import RELIABLE
from mode_detector.nodes.common.main_loop import run_node
from mode_detector.nodes.demo.arm_physics import ControlLaw


class ArmController(Node):
    """Answers each `joint_states` that has a `reference` of the same stamp with an `effort_command` of that stamp.

    The `effort` of a reference holds the wanted acceleration.
    """

    def __init__(self) -> None:
        super().__init__("arm_controller")
        allowed = [FloatingPointRange(from_value=0.0, to_value=5.0)]
        self.declare_parameter("payload_mass", 0.0, ParameterDescriptor(description="kg", floating_point_range=allowed))
        self._law = ControlLaw()
        self._latest: dict[str, JointState] = {}
        self._publisher = self.create_publisher(JointState, "effort_command", RELIABLE)
        self.create_subscription(JointState, "reference", lambda message: self._take("wanted", message), RELIABLE)
        self.create_subscription(JointState, "joint_states", lambda message: self._take("measured", message), RELIABLE)

    def _take(self, role: str, message: JointState) -> None:
        self._latest[role] = message
        if [each.header.stamp for each in self._latest.values()] != [message.header.stamp] * 2:
            return
        wanted, measured = self._latest["wanted"], self._latest["measured"]
        effort = self._law.effort(
            np.array([wanted.position, wanted.velocity, wanted.effort]),
            np.array(measured.position),
            np.array(measured.velocity),
            self.get_parameter("payload_mass").value,
        )
        self._publisher.publish(JointState(header=measured.header, name=measured.name, effort=effort.tolist()))


if __name__ == "__main__":
    sys.exit(run_node(ArmController))
