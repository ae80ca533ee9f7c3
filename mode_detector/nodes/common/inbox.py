"""Takes messages from several subscriptions in the order in which they arrived.

An executor serves subscriptions in turn, so under backlog a slow topic overtakes a fast one. It also rebuilds its wait
set for every message, which costs more than a detector's step.
"""

import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from mode_detector.nodes.common.arrival import ArrivalEstimator

Handler = Callable[[Any, int, int], None]
"""Gets a message, and the nanoseconds at which it was sent and received, each by its own machine's system clock."""


class _HiddenFromExecutor(ReentrantCallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False


class _Queue:
    """A subscription, and its oldest message once that has been taken."""

    __slots__ = ("estimator", "handle", "handler", "message", "received", "sent", "subscription")

    def __init__(self, subscription: Subscription, handler: Handler) -> None:
        self.subscription = subscription
        self.handle = subscription.handle
        self.handler = handler
        self.message: Any = None
        self.sent = self.received = 0
        self.estimator = ArrivalEstimator(time.time_ns())

    def take(self) -> bool:
        """Return whether a message came whose time of receipt is missing, or is only the time of this call."""
        before = time.time_ns()
        taken = self.handle.take_message(self.subscription.msg_type, False)
        if taken is None:
            return False
        self.message, times = taken
        self.sent, self.received = times["source_timestamp"], times["received_timestamp"]
        if not 0 < self.received < before:
            return True
        self.sent = self.sent or self.received
        return False


class Inbox:
    """Subscriptions that `deliver` serves, and the executor does not."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._group = _HiddenFromExecutor()
        self._queues: list[_Queue] = []
        self._wait_set: Any = None
        self._holding = False

    def subscribe(self, message_type: type, topic: str, qos: QoSProfile, handler: Handler) -> Subscription:
        subscription = self._node.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=self._group
        )
        self._replace_queues([*self._queues, _Queue(subscription, handler)])
        return subscription

    def unsubscribe(self, subscription: Subscription) -> None:
        self._replace_queues([queue for queue in self._queues if queue.subscription is not subscription])
        self._node.destroy_subscription(subscription)

    def close(self) -> None:
        for queue in self._queues:
            self.unsubscribe(queue.subscription)

    def _replace_queues(self, queues: list[_Queue]) -> None:
        self._queues = queues
        self._wait_set = rclpy_implementation.WaitSet(len(queues) or 1, 0, 0, 0, 0, 0, self._node.context.handle)

    def deliver(self, timeout: int) -> bool:
        """Hand the oldest message to its handler. False if none came within `timeout` nanoseconds."""
        queues, wait_set = self._queues, self._wait_set
        if not queues:
            time.sleep(timeout / 1e9)
            return False
        wait_set.clear_entities()
        for queue in queues:
            wait_set.add_subscription(queue.handle)
        before = time.time_ns()
        wait_set.wait(0 if self._holding else timeout)
        undated = []
        for index, queue in enumerate(queues):
            if queue.message is not None:
                continue
            if not wait_set.is_ready("subscription", index):
                queue.estimator.earliest = before
            elif queue.take():
                undated.append(queue)
        if undated:
            self._date(undated)
        # Whatever reaches a queue that is empty now is newer than every message held, so the oldest is among those.
        oldest, held = None, 0
        for queue in queues:
            if queue.message is not None:
                held += 1
                if oldest is None or (queue.received, queue.sent) < (oldest.received, oldest.sent):
                    oldest = queue
        self._holding = held > 1
        if oldest is None:
            return False
        message, oldest.message = oldest.message, None
        oldest.handler(message, oldest.sent, oldest.received)
        return True

    def _date(self, undated: list[_Queue]) -> None:
        """The first that was sent goes first: if its publisher's clock is new, it sets the offset for the others."""
        now = time.time_ns()
        for queue in sorted(undated, key=lambda queue: queue.sent):
            queue.received = queue.estimator.arrival(queue.sent, now, (each.estimator.offset for each in self._queues))
            queue.sent = queue.sent or queue.received
