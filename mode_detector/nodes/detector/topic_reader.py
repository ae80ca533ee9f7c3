"""Turns the messages of one topic into readings."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from mode_detector.base.errors import InputError
from mode_detector.nodes.common.inbox import Inbox
from mode_detector.nodes.detector.subscription import MatchedSubscription
from mode_detector.plant.messages.reading import MessageReader, stamp_of
from mode_detector.plant.wiring import Wiring

Consumer = Callable[[int | None, int, int, tuple[int, ...], list[float]], int]
"""Gets a stamp, when it was sent and received, signal indices and values. Returns the arrival on the node's clock."""


class TopicReader:
    """A topic of the design. It remembers when each signal came last, and can say why one does not come."""

    def __init__(self, node: Node, inbox: Inbox, wiring: Wiring, topic: str, consume: Consumer) -> None:
        self.count = 0
        self.fault = ""
        """Why no message of the topic's type can give the signals."""
        self._consume = consume
        self._message_reader = MessageReader(wiring.signals, topic)
        self._timeouts = {
            index: (wiring.signals[index].timeout or wiring.timeout)
            for index in self._message_reader.indices
            if not wiring.signals[index].optional
        }
        self._arrivals: dict[int, int] = {}
        self._last_message: Any = None
        self.subscription = MatchedSubscription(node, inbox, topic, wiring.topics[topic], self._receive)

    def _receive(self, message: Any, sent: int, received: int) -> None:
        self.count += 1
        self._last_message = message
        try:
            indices, values = self._message_reader.read(message)
        except InputError as error:
            self.fault = str(error)
            return
        if indices:
            arrival = self._consume(stamp_of(message), sent, received, indices, values)
            for index in indices:
                self._arrivals[index] = arrival

    def ages(self, now: int) -> dict[int, float]:
        """The seconds since each signal came last. Those that have never come are left out."""
        return {index: abs(now - arrival) / 1e9 for index, arrival in self._arrivals.items()}

    def overdue(self, now: int) -> list[int]:
        """The signals that have not come within their timeout, or not at all."""
        ages = self.ages(now)
        return [index for index, timeout in self._timeouts.items() if index not in ages or ages[index] > timeout]

    def explanation(self, now: int) -> str:
        """Why the topic gives no usable data, as far as that is known here."""
        cause = self.subscription.problem or self.fault
        overdue = self.overdue(now)
        if not cause and overdue and self._last_message is not None:
            cause = self._message_reader.why_absent(overdue[0], self._last_message)
        cause = cause or ("no message comes" if overdue else "messages come, but their stamps or values are unusable")
        return f"{self.subscription.resolved}: {cause.rstrip('.')}"
