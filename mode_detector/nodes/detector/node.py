"""The `mode_detector` node: its lifecycle, parameters and service."""

import gc
from pathlib import Path
from typing import Any

from rclpy.executors import Executor, TimeoutException
from std_srvs.srv import Trigger

from mode_detector.base.errors import InputError
from mode_detector.nodes.detector.health import HealthReport
from mode_detector.nodes.detector.outlets import Outlets
from mode_detector.nodes.detector.watch import Watch
from mode_detector.nodes.diagnostics import Health
from mode_detector.nodes.lifecycle import DesignNode
from mode_detector.nodes.message_types import message_class
from mode_detector.pipeline.design_file import load_design
from mode_detector.pipeline.monitor import Monitor

SERVICE_PERIOD = 0.05  # seconds of handling data between turns for services and timers


class DetectorNode(DesignNode):
    _monitor: Monitor
    _report: HealthReport

    def __init__(self, **options: Any) -> None:
        super().__init__("mode_detector", **options)
        # Read-only, or anyone on the network could make the node run code.
        self._allow_code = self.declare("allow_code", False, "Run Python code that the design holds.", read_only=True)
        self._outlets: Outlets | None = None
        self._watch: Watch | None = None
        self.create_service(Trigger, "~/reset", self._reset)

    def configure(self, design_file: Path) -> None:
        design = load_design(design_file)
        for topic, settings in design.wiring.topics.items():
            self._check_topic(topic, settings.get("type"))
        with self.stop_request.at_once():
            self._monitor = Monitor(design, allow_code=self._allow_code)
        self._outlets = Outlets(self, self._monitor.detector.legend)
        gc.freeze()  # a full collection would walk all of numba, and stall the data for many samples
        self.get_logger().info(f"Loaded {design_file}: {design.method}, modes {', '.join(design.modes)}.")

    def _check_topic(self, topic: str, type_name: str | None) -> None:
        try:
            self.resolve_topic_name(topic)
        except RuntimeError:
            raise InputError(f"'{topic}' is not a valid ROS 2 topic name.") from None
        if type_name:
            message_class(type_name)

    def activate(self) -> None:
        assert self._outlets
        self._monitor.reset()
        self._watch = Watch(self, self._monitor, self._outlets)
        self._report = HealthReport(self._monitor, self._watch)
        self._watch.connect()

    def deactivate(self) -> None:
        watch, self._watch = self._watch, None
        if watch:
            watch.close()

    def cleanup(self) -> None:
        outlets, self._outlets = self._outlets, None
        if outlets:
            outlets.close()
        gc.unfreeze()

    def health(self) -> Health:
        assert self._outlets
        return self._report.next(self._outlets.last)

    def spin_once(self, executor: Executor) -> None:
        if self._watch is None:
            super().spin_once(executor)
            return
        self._watch.work(SERVICE_PERIOD)
        _run_ready_callbacks(executor)

    def _reset(self, _request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self.state == "active"
        if response.success:
            self._monitor.reset()
        response.message = "It restarts at the next sample." if response.success else f"The detector is {self.state}."
        return response


def _run_ready_callbacks(executor: Executor) -> None:
    """Unlike `spin_once`, run all that are ready."""
    while True:
        try:
            task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
        except TimeoutException:
            return
        task()
        task.result()  # raises what the callback raised
