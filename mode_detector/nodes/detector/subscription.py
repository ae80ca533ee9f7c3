"""Keeps a subscription suited to whoever publishes a topic."""

from collections.abc import Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from mode_detector.base.errors import InputError
from mode_detector.nodes.common.conventions import QUEUE_DEPTH
from mode_detector.nodes.common.inbox import Handler, Inbox
from mode_detector.nodes.common.message_types import message_class


class MatchedSubscription:
    """One topic. What `settings` leaves open, the type and the reliability, follows the publishers.

    A reliable subscription loses nothing but never hears a best-effort publisher, so it is reliable for as long as all
    publishers are.
    """

    def __init__(self, node: Node, inbox: Inbox, topic: str, settings: Mapping[str, Any], handler: Handler) -> None:
        self.topic = topic
        self.resolved = node.resolve_topic_name(topic)
        self.problem = ""
        """Why messages cannot arrive, as far as the ROS graph shows."""
        self._node, self._inbox, self._handler = node, inbox, handler
        self._fixed_type: str | None = settings.get("type")
        self._qos: Mapping[str, Any] = settings.get("qos", {})
        self._handle: Subscription | None = None
        self._current: tuple[str, bool] | None = None
        self.refresh()

    def refresh(self) -> None:
        """Look at the publishers, and subscribe anew if they have changed."""
        publishers = self._node.get_publishers_info_by_topic(self.resolved)
        types = sorted({publisher.topic_type for publisher in publishers})
        type_name = self._fixed_type or self._discovered_type(types)
        offers = [publisher.qos_profile for publisher in publishers if publisher.topic_type == type_name]
        self.problem = self._mismatch(type_name, types, offers)
        if type_name and (offers or not self._current):
            all_reliable = all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers)
            chosen = self._qos.get("reliability")
            self._subscribe(type_name, chosen == "reliable" if chosen else all_reliable)

    def _discovered_type(self, types: list[str]) -> str:
        """Empty while there is no telling."""
        if self._current and (self._current[0] in types or not types):
            return self._current[0]
        return types[0] if len(types) == 1 else ""

    def _mismatch(self, type_name: str, types: list[str], offers: list[QoSProfile]) -> str:
        if len(types) > 1 and not self._fixed_type:
            return f"it has the types {' and '.join(types)}; choose one under `topics` in the plant file"
        if not offers:
            return f"it has the type {' and '.join(types)}, not {type_name}" if types else "nobody publishes it"
        if self._qos.get("reliability") == "reliable" and any(
            offer.reliability != ReliabilityPolicy.RELIABLE for offer in offers
        ):
            return "a publisher is best-effort, and the plant file asks for reliable"
        if self._qos.get("durability") == "transient_local" and any(
            offer.durability != DurabilityPolicy.TRANSIENT_LOCAL for offer in offers
        ):
            return "a publisher is volatile, and the plant file asks for transient_local"
        return ""

    def _subscribe(self, type_name: str, reliable: bool) -> None:
        if (type_name, reliable) == self._current:
            return
        try:
            message_type = message_class(type_name)
        except InputError as error:
            self.problem = str(error)
            return
        qos = QoSProfile(
            depth=int(self._qos.get("depth", QUEUE_DEPTH)),
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy[self._qos.get("durability", "volatile").upper()],
        )
        if self._handle:
            self._inbox.unsubscribe(self._handle)
        self._handle = self._inbox.subscribe(message_type, self.topic, qos, self._handler)
        self._current = (type_name, reliable)
