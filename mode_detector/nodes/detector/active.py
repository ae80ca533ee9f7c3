"""The active detector: feeds the monitor from the topics, and notices silence."""

import time
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from mode_detector.msg import ActiveMode
from mode_detector.nodes.common.alarms import ThrottledLog
from mode_detector.nodes.common.backlog import Backlog
from mode_detector.nodes.common.conventions import LATCHED, nanoseconds_of
from mode_detector.nodes.common.inbox import Inbox
from mode_detector.nodes.detector.publishers import Publishers
from mode_detector.nodes.detector.subscription import MatchedSubscription
from mode_detector.nodes.detector.topic_reader import TopicReader
from mode_detector.pipeline.alarms import ERROR
from mode_detector.pipeline.monitor import Monitor
from mode_detector.pipeline.outputs import Output

ACTIVE_MODE_TOPIC = "mode_supervisor/active_mode"
GRAPH_PERIOD = 0.5  # seconds between looks at the publishers of a topic that is connected
STALE_PERIOD = 0.1  # the least seconds between stale estimates, unless the timeout is shorter


class ActiveDetector:
    """Times are nanoseconds on the node's clock: the system's, or /clock as it stood when a message arrived.

    `now` is the time up to which messages have been handled. Under backlog it lags, so a backlog is not silence.
    """

    def __init__(self, node: Node, monitor: Monitor, publishers: Publishers) -> None:
        self.simulated: bool = node.get_parameter("use_sim_time").value
        self.now = 0 if self.simulated else time.time_ns()
        self.readers: list[TopicReader] = []
        self.worst_delay = self.total_delay = self.delays = 0
        self._node, self._monitor, self._output = node, monitor, publishers
        self._wiring = wiring = monitor.design.wiring
        self._timeout = round(wiring.timeout * 1e9)
        self._stale_period = min(round(max(wiring.dt, STALE_PERIOD) * 1e9), self._timeout // 2)
        self._sampled_at = self._stale_at = self.now
        self._output_stamp = 0
        self._backlogs = [Backlog(self._timeout) for _ in wiring.signals]  # a message's last signal tells its publisher
        self._graph_due = 0.0
        self._subscriptions: list[MatchedSubscription] = []
        self._inbox = Inbox(node)
        self._log = ThrottledLog(node)
        self._reported: dict[str, str] = {}

    def connect(self) -> None:
        if self.simulated:
            clock = {"type": "rosgraph_msgs/msg/Clock"}
            self._subscriptions.append(MatchedSubscription(self._node, self._inbox, "/clock", clock, self._take_clock))
        if self._monitor.detector.follows_controller:
            self._inbox.subscribe(ActiveMode, ACTIVE_MODE_TOPIC, LATCHED, self._take_active_mode)
        self.readers = [
            TopicReader(self._node, self._inbox, self._wiring, topic, self._take) for topic in self._wiring.topics
        ]
        self._subscriptions += [reader.subscription for reader in self.readers]

    def close(self) -> None:
        self._inbox.close()
        self._output.publish(self._monitor.flush())

    def work(self, seconds: float) -> None:
        """Handle messages for about this long, then look for silence and for new publishers."""
        deliver, timeout, end = self._inbox.deliver, round(seconds * 1e9), time.monotonic() + seconds
        while time.monotonic() < end:
            before = time.time_ns()
            if not deliver(timeout):
                self.now = self.now if self.simulated else before
        self._check_silence()
        self._check_publishers()

    def _take(self, stamp: int | None, sent: int, received: int, indices: tuple[int, ...], values: list[float]) -> int:
        has_outputs = indices[-1] >= len(self._wiring.inputs)
        if self.simulated:
            if has_outputs and stamp is not None:
                self._output_stamp = stamp
            # A clock that ticks rarely, or just after the outputs, would date a command before the output it answers.
            arrival = max(self.now, self._output_stamp)
        else:
            arrival = self.now = received
            if has_outputs and self._too_old(self._backlogs[indices[-1]], sent, received):
                return self.now
        if outputs := self._monitor.push((stamp, arrival, indices, values, None)):
            self._output.publish(outputs)
            self._sampled_at = self.now
            delay = time.time_ns() - received
            self.worst_delay = max(self.worst_delay, delay)
            self.total_delay += delay
            self.delays += 1
        return self.now

    def _too_old(self, backlog: Backlog, sent: int, received: int) -> bool:
        if backlog.begins(sent, received, time.time_ns()):
            self.worst_delay = max(self.worst_delay, backlog.age)
            self._monitor.reset()
            self._log.write("overload", ERROR, f"{backlog} The detector skips ahead and restarts.")
        return backlog.skipping

    def _take_clock(self, message: Any, *_times: int) -> None:
        before, self.now = self.now, nanoseconds_of(message.clock)
        if not before:
            self._sampled_at = self.now

    def _take_active_mode(self, message: Any, *_times: int) -> None:
        name, detector = message.mode_name, self._monitor.detector
        detector.set_applied_mode(name if name in detector.modes else None)
        if name and name not in detector.modes:
            self._log.write(
                "design",
                ERROR,
                f"The supervisor has applied '{name}', which this design does not have. Start both nodes with the "
                "same design file.",
            )

    def _check_silence(self) -> None:
        self._sampled_at = min(self._sampled_at, self.now)  # the clock may have jumped back
        silent_for = self.now - self._sampled_at
        if silent_for <= self._timeout or abs(self.now - self._stale_at) < self._stale_period:
            return
        self._stale_at = self.now
        topics = [reader.subscription.topic for reader in self.readers if reader.overdue(self.now)]
        topics = topics or [signal.source.topic for signal in self._wiring.outputs]
        outputs = self._monitor.silence(silent_for / 1e9, topics)
        if not self._monitor.samples:  # with no stamp to count from, the monitor counts from zero
            outputs = [_later(output, self._sampled_at) for output in outputs]
        self._output.publish(outputs)

    def _check_publishers(self) -> None:
        due = time.monotonic() >= self._graph_due
        for subscription in self._subscriptions:
            if due or subscription.problem:
                subscription.refresh()
        if due:
            self._graph_due = time.monotonic() + GRAPH_PERIOD
            self._log_causes()

    def _log_causes(self) -> None:
        """Say once why each silent topic is silent."""
        causes = self.causes()
        for topic, cause in causes.items():
            if self._reported.get(topic) != cause:
                self._log.write(topic, ERROR, cause)
        self._reported = causes

    def causes(self) -> dict[str, str]:
        """For each topic that makes the status stale, its name and what is wrong with it."""
        silent = self._monitor.silent_topics
        return {
            reader.subscription.topic: reader.explanation(self.now)
            for reader in self.readers
            if reader.subscription.topic in silent
        }


def _later(output: Output, offset: int) -> Output:
    alarms = tuple(replace(each, stamp=each.stamp + offset, onset=each.onset + offset) for each in output.alarms)
    return output._replace(stamp=output.stamp + offset, alarms=alarms)
