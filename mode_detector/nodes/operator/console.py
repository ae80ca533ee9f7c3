"""A short-lived node that asks the running nodes for their state, and passes an operator's commands on."""

import json
import os
import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

from mode_detector.base.errors import InputError
from mode_detector.msg import ActiveMode, ModeEstimate
from mode_detector.nodes.common import diagnostics
from mode_detector.nodes.common.conventions import LATCHED
from mode_detector.nodes.common.lifecycle import DIAGNOSTICS_PERIOD
from mode_detector.nodes.operator.status import Report, status_document
from mode_detector.srv import ForceMode

SILENCE = 3 * DIAGNOSTICS_PERIOD  # after which a node counts as gone
POLL_PERIOD = 0.01  # so that estimates at 1 kHz do not take a core from the nodes

_TOPICS = {"detector": "mode", "supervisor": "active_mode"}
_LEVELS = {diagnostics.OK: "ok", diagnostics.WARN: "warning"}
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_EVERY_NODES = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class NotDone(Exception):
    """The nodes do not answer, or have not done what was asked."""


class Refusal(NotDone):
    """The supervisor has answered no."""


class OperatorConsole:
    """Each wait lasts at most `timeout` seconds. Nothing that it subscribes to can hold up a publisher."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._node = Node(f"_mode_operator_{os.getpid()}", enable_rosout=False, start_parameter_services=False)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._names = {role: self._node.resolve_topic_name(f"mode_{role}") for role in _TOPICS}
        self._topics = {role: self._resolve(role, topic) for role, topic in _TOPICS.items()}
        self._reports: dict[str, tuple[float, Report]] = {}
        self._active: ActiveMode | None = None
        self._estimate: tuple[float, ModeEstimate] | None = None
        self._node.create_subscription(DiagnosticArray, "/diagnostics", self._take_diagnostics, _EVERY_NODES)
        self._node.create_subscription(ActiveMode, self._topics["supervisor"], self._take_active_mode, LATCHED)

    def close(self) -> None:
        self._executor.shutdown()
        self._node.destroy_node()

    def status(self) -> dict[str, Any]:
        """Return the state as it is known now."""
        heard, estimate = self._estimate or (0.0, None)
        fresh = time.monotonic() - heard < SILENCE
        reports = {role: self._report(role) for role in _TOPICS}
        return status_document(reports, self._names, self._active, estimate if fresh else None)

    def listen(self) -> None:
        """Wait until both nodes have reported, or the supervisor has and knows of no detector."""
        self._node.create_subscription(ModeEstimate, self._topics["detector"], self._take_estimate, _NEWEST)
        if self._wait(lambda: self._report("supervisor"), self._timeout):
            values = self._reports["supervisor"][1].values
            expected = values.get("detector_status", "") not in ("", "lost")
            self._wait(lambda: self._report("detector"), self._timeout if expected else min(self._timeout, SILENCE))

    def pause(self, seconds: float) -> None:
        """Take in messages for this long."""
        self._wait(lambda: False, seconds)

    def force(self, mode: str) -> str:
        """Force a mode, and wait until it is applied."""
        try:
            self._call(ForceMode, "force_mode", mode_name=mode)
        except Refusal:
            report = self._wait(lambda: self._report("supervisor"), self._timeout)
            modes = json.loads(report.values.get("modes", "[]")) if report else []
            if modes and mode not in modes:
                raise InputError(f"There is no mode '{mode}'. The modes are {', '.join(modes)}.") from None
            raise

        def applied() -> bool:
            now = self._active
            return now is not None and now.forced and now.mode_name == now.requested_mode_name == mode

        if not self._wait(applied, self._timeout):
            raise NotDone(f"{mode} is not applied after {self._timeout:g} s. {self._obstacle(mode)}")
        return f"{mode} is applied, and forced until it is released."

    def trigger(self, service: str) -> str:
        """Call `release` or `acknowledge`, and return the answer."""
        return self._call(Trigger, service)

    def absence(self, name: str) -> str:
        """Say that something does not answer, and where it was looked for."""
        domain, namespace = self._node.context.get_domain_id(), self._node.get_namespace()
        seen = self._node.get_node_names_and_namespaces()
        elsewhere = sorted({space for node, space in seen if node == "mode_supervisor" and space != namespace})
        advice = (
            f"There is a supervisor in {', '.join(elsewhere)}: add --ros-args -r __ns:={elsewhere[0]}"
            if elsewhere
            else "Check that the nodes run, and with the same ROS_DOMAIN_ID."
        )
        return (
            f"{name} does not answer within {self._timeout:g} s in ROS domain {domain}, namespace {namespace}. {advice}"
        )

    def _obstacle(self, mode: str) -> str:
        self._reports.pop("supervisor", None)
        report = self._wait(lambda: self._report("supervisor"), max(SILENCE, self._timeout))
        if not report:
            return "The supervisor no longer answers."
        if (report.values.get("requested_mode"), report.values.get("forced")) != (mode, "True"):
            return f"It is no longer forced. The supervisor says: {report.message}"
        troubles = [
            state if state.startswith(target) else f"{target} is {state}."
            for target, state in report.named("target").items()
            if state != "ok"
        ]
        return f"{' '.join(troubles) or 'The change is still under way.'} It stays forced until it is released."

    def _call(self, service_type: Any, service: str, **fields: str) -> str:
        name = self._resolve("supervisor", service)
        client = self._node.create_client(service_type, name)
        if not self._wait(client.service_is_ready, self._timeout):
            raise NotDone(self.absence(name))
        reply = client.call_async(service_type.Request(**fields))
        if not self._wait(reply.done, self._timeout):
            raise NotDone(f"{self.absence(name)} The request was sent, and may yet be carried out.")
        if not reply.result().success:
            raise Refusal(reply.result().message)
        return reply.result().message

    def _resolve(self, role: str, name: str) -> str:
        """A remapping may be of this one name, or of the node's, as in `mode_supervisor:=left_supervisor`."""
        resolve = self._node.resolve_topic_name if name in _TOPICS.values() else self._node.resolve_service_name
        remapped = resolve(f"mode_{role}/{name}")
        return (
            remapped if remapped != resolve(f"mode_{role}/{name}", only_expand=True) else f"{self._names[role]}/{name}"
        )

    def _wait(self, condition: Callable[[], Any], seconds: float) -> Any:
        end = time.monotonic() + seconds
        while not (result := condition()) and time.monotonic() < end:
            self._executor.spin_once(timeout_sec=0.05)
        return result

    def _report(self, role: str) -> Report | None:
        if role not in self._reports:
            return None
        heard, report = self._reports[role]
        age = time.monotonic() - heard
        return report._replace(age=age) if age < max(SILENCE, self._timeout) else None

    def _take_diagnostics(self, message: DiagnosticArray) -> None:
        for role, topic in self._topics.items():
            publishers = self._node.get_publishers_info_by_topic(topic)
            owners = {f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in publishers}
            for status in message.status:
                if status.name == self._names[role] or status.name in owners:
                    values = {pair.key: pair.value for pair in status.values}
                    report = Report(_LEVELS.get(status.level, "error"), status.message, values)
                    self._names[role], self._reports[role] = status.name, (time.monotonic(), report)

    def _take_active_mode(self, message: ActiveMode) -> None:
        self._active = message

    def _take_estimate(self, message: ModeEstimate) -> None:
        self._estimate = time.monotonic(), message
        time.sleep(POLL_PERIOD)
