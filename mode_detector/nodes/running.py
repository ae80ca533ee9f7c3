"""The life of a node process: start ROS 2, spin, and leave cleanly on SIGINT or SIGTERM."""

import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError
from mode_detector.nodes.availability import require_ros


class StopRequest:
    """While entered, becomes true on SIGINT or SIGTERM, so that no callback is cut off half way."""

    def __init__(self) -> None:
        self._requested = self._at_once = False

    def __bool__(self) -> bool:
        return self._requested

    def __enter__(self) -> "StopRequest":
        self._previous = {number: signal.signal(number, self._request) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Meanwhile a signal ends the process: for long work that leaves nothing behind, such as compiling."""
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False

    def _request(self, *_: object) -> None:
        self._requested = True
        if self._at_once:
            os._exit(0)  # an exception would be swallowed by the callbacks of numba's compiler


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
            with ros_context(sys.argv):
                _spin(create, stop)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
    gc.freeze()  # spares the interpreter most of a second of collecting numba's objects on its way out
    return 0


def _spin(create: Callable[[], Any], stop: StopRequest) -> None:
    from rclpy.exceptions import ParameterException
    from rclpy.executors import SingleThreadedExecutor

    from mode_detector.nodes.lifecycle import DesignNode

    try:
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
