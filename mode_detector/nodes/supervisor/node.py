"""The `mode_supervisor` node: its lifecycle, topics and parameters."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from rclpy.executors import Executor
from rclpy.publisher import Publisher

from mode_detector.base.errors import InputError
from mode_detector.msg import ActiveMode, ModeEstimate
from mode_detector.nodes.common.alarms import AlarmPublisher, ThrottledLog
from mode_detector.nodes.common.backlog import Backlog
from mode_detector.nodes.common.conventions import LATCHED, QUEUE_DEPTH, RELIABLE, nanoseconds_of, set_time
from mode_detector.nodes.common.diagnostics import Health
from mode_detector.nodes.common.inbox import Inbox
from mode_detector.nodes.common.lifecycle import DesignNode
from mode_detector.nodes.supervisor.call_link import CallLink
from mode_detector.nodes.supervisor.controller_link import ControllerLink
from mode_detector.nodes.supervisor.health import Traffic, health_of
from mode_detector.nodes.supervisor.link import ServiceLink
from mode_detector.nodes.supervisor.parameter_link import ParameterLink
from mode_detector.nodes.supervisor.services import Services
from mode_detector.pipeline.alarms import ERROR
from mode_detector.pipeline.design_file import Design, load_design
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.pipeline.supervision.state_file import StateFile
from mode_detector.pipeline.supervision.supervisor import Announcement, Supervisor

MODE_TOPIC = "mode_detector/mode"
STEP_PERIOD = 0.02  # the longest wait for an estimate or an answer while a change is under way
IDLE_PERIOD = 0.05


class SupervisorNode(DesignNode):
    _design: Design
    _policy: Policy
    _state_file: StateFile | None
    _traffic: Traffic
    _backlog: Backlog | None

    def __init__(self, **options: Any) -> None:
        super().__init__("mode_supervisor", **options)
        self.declare("report_only", False, "Decide and report, but change nothing, whatever the design says.")
        # Read-only, or anyone on the network could have the node write to any file.
        text = "A file that keeps a forced or latched mode across restarts."
        self._state_path = self.declare("state_file", "", text, read_only=True)
        self._links: list[Any] = []
        self._output: tuple[Publisher, AlarmPublisher] | None = None
        self._supervisor: Supervisor | None = None
        self._announced: Announcement | None = None
        self._inbox = Inbox(self)
        self._log = ThrottledLog(self)
        self._operator_services = Services(self, self._active_supervisor)

    def configure(self, design_file: Path) -> None:
        self._design = load_design(design_file)
        self._policy = self._design.policy()
        self._state_file = StateFile(self._state_path, self._design.document) if self._state_path else None
        if self._state_file:
            self._state_file.restore(self._policy)
        settings = self._design.supervision
        for target, table in settings.parameters.items():
            self._add_link(ParameterLink(self, target, table))
        if controllers := settings.controllers:
            self._add_link(ControllerLink(self, controllers["manager"], controllers["modes"], settings.reply_timeout))
        for service, keys in settings.services.items():
            self._add_link(CallLink(self, service, keys["modes"], keys["type"]))
        self._output = self.create_publisher(ActiveMode, "~/active_mode", LATCHED), AlarmPublisher(self)
        targets = ", ".join(link.name for link in self._links) or "none"
        self.get_logger().info(f"Loaded {design_file}: modes {', '.join(self._design.modes)}; targets: {targets}.")

    def _add_link(self, link: ServiceLink | CallLink) -> None:
        self._links.append(link)
        if sum(type(other) is type(link) and other.name == link.name for other in self._links) > 1:
            raise InputError(
                f"The supervisor section names the target {link.name} twice. Merge the two entries in the plant file."
            )

    def activate(self) -> None:
        if not (self._policy.latched or self._policy.forced):  # the plant may have changed while nobody looked
            self._policy = self._design.policy()
        self._supervisor = Supervisor(self._policy, self._design.supervision, self._links, self._state_file)
        self._traffic = Traffic()
        simulated = self.get_parameter("use_sim_time").value
        self._backlog = None if simulated else Backlog(round(self._design.wiring.timeout * 1e9))
        self._inbox.subscribe(ModeEstimate, MODE_TOPIC, RELIABLE, self._take)
        self._step(self._supervisor)

    def deactivate(self) -> None:
        self._inbox.close()
        for link in self._links:
            link.abandon()
        self._supervisor = None
        self._announce(Announcement(reason="inactive", forced=self._policy.forced, latched=self._policy.latched), 0)

    def cleanup(self) -> None:
        while self._links:
            self._links.pop().close()
        publishers, self._output, self._announced = self._output, None, None
        if publishers:
            self.destroy_publisher(publishers[0])
            publishers[1].close()

    def health(self) -> Health:
        assert self._output
        return health_of(self._active_supervisor(), self._traffic).with_values(self._output[1].recent())

    def spin_once(self, executor: Executor) -> None:
        """Wait for a target's answer if one is due, else for estimates; take all that came, so the newest counts."""
        if self._supervisor is None or any(target.waiting for target in self._supervisor.targets):
            executor.spin_once(timeout_sec=STEP_PERIOD)
        else:
            end = time.monotonic() + (STEP_PERIOD if self._supervisor.changing else IDLE_PERIOD)
            while not self._supervisor.has_news and (left := end - time.monotonic()) > 0:
                self._inbox.deliver(round(left * 1e9))
            executor.spin_once(timeout_sec=0)
        if self._supervisor:
            for _ in range(QUEUE_DEPTH):
                if not self._inbox.deliver(0):
                    break
            self._step(self._supervisor)

    def _active_supervisor(self) -> Supervisor:
        if self._supervisor is None:
            raise InputError(f"The supervisor is {self.state}.")
        return self._supervisor

    def _take(self, message: ModeEstimate, sent: int, received: int) -> None:
        assert self._supervisor
        self._traffic.note(received)
        backlog = self._backlog
        if backlog and backlog.begins(sent, received, time.time_ns()):
            self._log.write("overload", ERROR, f"{backlog} The supervisor skips ahead.")
        if not (backlog and backlog.skipping):
            stamp = nanoseconds_of(message.header.stamp)
            self._supervisor.take(stamp, message.status, message.mode_name, message.confidence)

    def _step(self, supervisor: Supervisor) -> None:
        assert self._output
        report_only = supervisor.settings.report_only or self.get_parameter("report_only").value
        if report_only != supervisor.report_only or self._announced is None:
            self.get_logger().info(
                "Report only: nothing is changed." if report_only else "Confirmed modes are applied."
            )
        supervisor.report_only = report_only
        steady = time.monotonic()
        supervisor.step(steady, self._now() / 1e9 if self.get_parameter("use_sim_time").value else steady)
        self._announce(supervisor.announcement(), supervisor.decided_at)
        if supervisor.alarms:
            now = self._now()  # stands in for the stamp until there has been an estimate
            alarms = [alarm if alarm.stamp else replace(alarm, stamp=now, onset=now) for alarm in supervisor.alarms]
            self._output[1].publish(alarms)
            supervisor.alarms.clear()

    def _now(self) -> int:
        return self.get_clock().now().nanoseconds

    def _announce(self, announcement: Announcement, stamp: int) -> None:
        if announcement == self._announced or self._output is None:
            return
        self._announced = announcement
        message = ActiveMode(**announcement.message_fields())
        set_time(message.header.stamp, stamp or self._now())
        self._output[0].publish(message)
