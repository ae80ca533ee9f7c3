"""Publishes a playlist at the recording's pace."""

import time
from collections.abc import Callable, Iterable

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from mode_detector.base.errors import InputError
from mode_detector.nodes.common.conventions import QUEUE_DEPTH, RELIABLE, set_time
from mode_detector.nodes.player.playlist import Playlist

CLOCK_TOPIC = "/clock"
_TICK = 0.02  # seconds between looks at the stop request, and between clock messages in a pause
_SETTLE = 0.5  # seconds for which discovery must bring nothing new
_DELIVERY = Duration(seconds=5)
_LATCHED = QoSProfile(
    depth=QUEUE_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL
)  # deep: fast topics are latched too


class Player:
    """`stop` becomes true when the user wants to stop."""

    def __init__(self, playlist: Playlist, stop: object, *, clock: bool) -> None:
        node = self._node = Node("mode_player")
        self._items, self._stop = playlist.items, stop
        self._clock = node.create_publisher(Clock, CLOCK_TOPIC, RELIABLE) if clock else None
        self._publishers = {
            # A private topic of the design belongs to the detector, not to this node.
            topic: node.create_publisher(
                message_type, topic.replace("~", "mode_detector"), _LATCHED if topic in playlist.latched else RELIABLE
            )
            for topic, message_type in playlist.types.items()
            if not (clock and topic == CLOCK_TOPIC)
        }

    def wait_for_subscribers(self, enough: Callable[[Iterable[int]], bool], patience: float) -> bool:
        """Wait until `enough` (`all` or `any`) topics have a subscriber and no more turn up."""
        deadline = time.monotonic() + patience
        counts: list[int] = []
        changed = 0.0
        while True:
            now, before = time.monotonic(), counts
            counts = [publisher.get_subscription_count() for publisher in self._publishers.values()]
            if counts != before:
                changed = now
            if self._stop or now >= deadline or (enough(counts) and now - changed >= _SETTLE):
                return enough(counts)
            time.sleep(_TICK)

    def unheard_topics(self) -> list[str]:
        return [each.topic_name for each in self._publishers.values() if not each.get_subscription_count()]

    def play(self, rate: float) -> int:
        """Publish until the end or the stop request, and return the number of messages."""
        count, due, previous = 0, time.monotonic(), None
        for moment, topic, message in self._items:
            if moment != previous:
                if previous is not None and moment > previous:
                    due += (moment - previous) / 1e9 / rate
                    self._pause(due, moment, rate)
                previous = moment
                self._publish_clock(moment)
            if self._stop:
                return count
            if publisher := self._publishers.get(topic):
                publisher.publish(message)
                count += 1
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(_DELIVERY)
        return count

    def _pause(self, due: float, moment: int, rate: float) -> None:
        while not self._stop and (left := due - time.monotonic()) > 0:
            time.sleep(min(left, _TICK))
            if left > _TICK:
                self._publish_clock(moment - int((left - _TICK) * rate * 1e9))

    def _publish_clock(self, moment: int) -> None:
        if self._clock is None:
            return
        if not 0 <= moment < 2**31 * 10**9:
            raise InputError(f"The time {moment / 1e9:g} s does not fit a message on {CLOCK_TOPIC}.")
        message = Clock()
        set_time(message.clock, moment)
        self._clock.publish(message)
