"""The `mode_detector` node: its lifecycle, parameters and service."""

import gc
from pathlib import Path
from typing import Any

from rclpy.executors import Executor, TimeoutException
from std_srvs.srv import Trigger

from mode_detector.base.errors import InputError
from mode_detector.nodes.common.diagnostics import Health
from mode_detector.nodes.common.lasting import lasting_objects
from mode_detector.nodes.common.lifecycle import DesignNode
from mode_detector.nodes.common.message_types import message_class
from mode_detector.nodes.detector.active import ActiveDetector
from mode_detector.nodes.detector.health import HealthReport
from mode_detector.nodes.detector.publishers import Publishers
from mode_detector.pipeline.design_file import Design, load_design
from mode_detector.pipeline.monitor import Monitor

SERVICE_PERIOD = 0.05  # seconds of handling data between turns for services and timers


class DetectorNode(DesignNode):
    _monitor: Monitor
    _report: HealthReport

    def __init__(self, **options: Any) -> None:
        super().__init__("mode_detector", **options)
        # Read-only, or anyone on the network could make the node run code.
        self._allow_code = self.declare("allow_code", False, "Run Python code that the design holds.", read_only=True)
        self._output: Publishers | None = None
        self._active: ActiveDetector | None = None
        self.create_service(Trigger, "~/reset", self._reset)

    def configure(self, design_file: Path) -> None:
        design = load_design(design_file)
        for topic, settings in design.wiring.topics.items():
            self._check_topic(topic, settings.get("type"))
        with self.stop_request.at_once():
            with lasting_objects():
                from mode_detector.detection.jit.compiling import before_compiling  # numba is slow to import

            with before_compiling(lambda: self.get_logger().warning(_compiling_text(design_file, design))):
                self._monitor = Monitor(design, allow_code=self._allow_code)
        self._output = Publishers(self, self._monitor.detector.legend)
        gc.freeze()  # a full collection would walk all of numba, and stall the data for many samples
        self.get_logger().info(f"Loaded {design_file}: {design.method}, modes {', '.join(design.modes)}.")

    def _check_topic(self, topic: str, type_name: str | None) -> None:
        try:
            self.resolve_topic_name(topic)
        except RuntimeError:
            raise InputError(
                f"'{topic}' is not a valid ROS 2 topic name. Correct it in the plant file, and run `mode-detector "
                "design` again."
            ) from None
        if type_name:
            message_class(type_name)

    def activate(self) -> None:
        assert self._output
        self._monitor.reset()
        self._active = ActiveDetector(self, self._monitor, self._output)
        self._report = HealthReport(self._monitor, self._active)
        self._active.connect()

    def deactivate(self) -> None:
        active, self._active = self._active, None
        if active:
            active.close()

    def cleanup(self) -> None:
        publishers, self._output = self._output, None
        if publishers:
            publishers.close()
        gc.unfreeze()

    def health(self) -> Health:
        assert self._output
        return self._report.next(self._output.last).with_values(self._output.alarms.recent())

    def spin_once(self, executor: Executor) -> None:
        if self._active is None:
            super().spin_once(executor)
            return
        self._active.work(SERVICE_PERIOD)
        _run_ready_callbacks(executor)

    def _reset(self, _request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self.state == "active"
        if response.success:
            self._monitor.reset()
        response.message = "It restarts at the next sample." if response.success else f"The detector is {self.state}."
        return response


def _compiling_text(design_file: Path, design: Design) -> str:
    remedy = f"To avoid this wait, run `mode-detector compile {design_file}` when installing."
    own_code = " The design's own code is compiled at every start." if design.code else ""
    return (
        f"Compiling the {design.method} detector, which takes a while; no data is read until then. {remedy}{own_code}"
    )


def _run_ready_callbacks(executor: Executor) -> None:
    """Unlike `spin_once`, run all that are ready."""
    while True:
        try:
            task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
        except TimeoutException:
            return
        task()
        task.result()  # raises what the callback raised
