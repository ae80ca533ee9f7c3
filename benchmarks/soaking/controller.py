"""The demo's controller, which prints the system time and values of every change of its gains."""

import sys
import time

from rcl_interfaces.msg import SetParametersResult

from mode_detector.nodes.common.main_loop import run_node
from mode_detector.nodes.demo.controller import PiController


def note(parameters) -> SetParametersResult:
    print("gains", time.time(), *(parameter.value for parameter in parameters), flush=True)
    return SetParametersResult(successful=True)


def create() -> PiController:
    node = PiController()
    node.add_on_set_parameters_callback(note)
    print("Now active.", flush=True)
    return node


if __name__ == "__main__":
    sys.exit(run_node(create))
