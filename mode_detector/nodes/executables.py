"""The entry points of the node executables. Without ROS 2 they say what is missing."""

from importlib import import_module

from mode_detector.nodes.common.main_loop import run_node


def detector_node() -> int:
    return run_node(lambda: import_module("mode_detector.nodes.detector.node").DetectorNode())


def supervisor_node() -> int:
    return run_node(lambda: import_module("mode_detector.nodes.supervisor.node").SupervisorNode())
