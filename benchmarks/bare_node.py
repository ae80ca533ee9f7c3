"""The least that an rclpy node can do on the detector's topics: answer each output with a stamped, empty estimate.

With the parameter `listen` it stands for the supervisor instead, and only subscribes to the estimates.
"""

import sys

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import JointState

from mode_detector.msg import ModeEstimate, Residual
from mode_detector.nodes.common.conventions import RELIABLE
from mode_detector.nodes.common.main_loop import ros_context
from mode_detector.nodes.process.stop_request import StopRequest


def answer_outputs(node: Node) -> None:
    estimate, publisher = ModeEstimate(), node.create_publisher(ModeEstimate, "~/mode", RELIABLE)
    node.create_publisher(Residual, "~/residual", RELIABLE)

    def answer(message: JointState) -> None:
        estimate.header.stamp = message.header.stamp
        publisher.publish(estimate)

    node.create_subscription(JointState, "joint_states", answer, RELIABLE)
    node.create_subscription(JointState, "effort_command", lambda _: None, RELIABLE)


def main() -> None:
    with StopRequest() as stop, ros_context(sys.argv):
        node = rclpy.create_node("mode_detector")
        if node.declare_parameter("listen", False).value:
            node.create_subscription(ModeEstimate, "mode_detector/mode", lambda _: None, RELIABLE)
        else:
            answer_outputs(node)
        if node.declare_parameter("events", False).value:
            from rclpy.experimental import EventsExecutor

            executor = EventsExecutor()
        else:
            executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not stop:
            executor.spin_once(timeout_sec=0.1)


if __name__ == "__main__":
    main()
