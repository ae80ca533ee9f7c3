"""The life of a node process: start ROS 2, spin, and leave cleanly on SIGINT or SIGTERM."""

import gc
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mode_detector.base.errors import BAD_INPUT, InputError
from mode_detector.nodes.common.lasting import lasting_objects
from mode_detector.nodes.process.availability import require_libraries, require_ros
from mode_detector.nodes.process.stop_request import StopRequest


@contextmanager
def ros_context(arguments: Sequence[str] = ()) -> Iterator[None]:
    """Start and end rclpy's default context, leaving signals to the caller. `arguments` is a ROS command line."""
    require_ros()
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    without_log_file = [] if _can_write_log_file() else ["--ros-args", "--disable-external-lib-logs"]
    try:
        rclpy.init(args=[*arguments, *without_log_file], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS 2 did not start: {error}") from None
    try:
        yield
    finally:
        rclpy.try_shutdown()


def _can_write_log_file() -> bool:
    """ROS 2 refuses to start when it cannot make its log folder, as on a read-only system with no home."""
    home = os.environ.get("HOME")
    ros_home = os.environ.get("ROS_HOME") or (home and f"{home}/.ros")
    name = os.environ.get("ROS_LOG_DIR") or (ros_home and f"{ros_home}/log")
    if not name:
        return False
    try:
        folder = Path(name).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return False
    return os.access(folder, os.W_OK)


def run_node(create: Callable[[], Any]) -> int:
    """Run the node that `create` makes until a signal arrives, and return the exit status.

    `create` is called once ROS 2 is known to be there, so it should import the node's module itself.
    """
    with StopRequest() as stop:
        try:
            with lasting_objects():
                require_libraries()
                require_ros()
            with ros_context(sys.argv):
                _spin(create, stop)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return BAD_INPUT
    gc.freeze()  # spares the interpreter most of a second of collecting numba's objects on its way out
    return 0


def _spin(create: Callable[[], Any], stop: StopRequest) -> None:
    from rclpy.exceptions import ParameterException
    from rclpy.executors import SingleThreadedExecutor

    from mode_detector.nodes.common.lifecycle import DesignNode

    try:
        with lasting_objects():
            node = create()
    except ParameterException as error:
        raise InputError(str(error.args[0])) from None
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        if isinstance(node, DesignNode):
            node.run(executor, stop)
        else:
            while not stop:
                executor.spin_once(timeout_sec=0.1)
    finally:
        executor.shutdown()
        node.destroy_node()
