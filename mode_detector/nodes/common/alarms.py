"""A node's `~/alarm` topic, mirrored in its log."""

import time
from collections import defaultdict, deque
from collections.abc import Iterable

from rclpy.node import Node

from mode_detector import msg
from mode_detector.nodes.common.conventions import RELIABLE, set_time
from mode_detector.pipeline.alarms import ERROR, WARNING, Alarm

LOG_PERIOD = 1.0
LOG_BURST = 5
RECENT = 5  # alarms that /diagnostics repeats, for those who were not listening


class ThrottledLog:
    """Logs each kind of line at most LOG_BURST times in LOG_PERIOD, so that a flood of one hides no other."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._recent: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=LOG_BURST))

    def write(self, kind: str, severity: str, text: str) -> None:
        now, recent = time.monotonic(), self._recent[kind]
        if len(recent) == LOG_BURST and now - recent[0] < LOG_PERIOD:
            return
        recent.append(now)
        # rclpy ties a severity to the line of code that logs it.
        if severity == ERROR:
            self._logger.error(text)
        elif severity == WARNING:
            self._logger.warning(text)
        else:
            self._logger.info(text)


class AlarmPublisher:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(msg.Alarm, "~/alarm", RELIABLE)
        self._log = ThrottledLog(node)
        self._recent: deque[tuple[float, Alarm]] = deque(maxlen=RECENT)

    def publish(self, alarms: Iterable[Alarm]) -> None:
        for alarm in alarms:
            message = msg.Alarm(
                kind=alarm.kind,
                severity=alarm.severity,
                magnitude=alarm.magnitude,
                magnitude_std=alarm.magnitude_std,
                text=alarm.text,
            )
            set_time(message.header.stamp, alarm.stamp)
            set_time(message.onset, alarm.onset)
            self._publisher.publish(message)
            self._log.write(alarm.kind, alarm.severity, alarm.text)
            self._recent.appendleft((time.monotonic(), alarm))

    def recent(self) -> dict[str, str]:
        """The latest alarms as values for /diagnostics, newest first."""
        now = time.monotonic()
        return {
            f"alarm {number}": f"{now - raised:.1f} s ago, {alarm.severity} {alarm.kind}: {alarm.text}"
            for number, (raised, alarm) in enumerate(self._recent, 1)
        }

    def close(self) -> None:
        self._node.destroy_publisher(self._publisher)
