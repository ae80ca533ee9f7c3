"""Notices that a server was replaced."""

from rclpy.node import Node


class Instances:
    """A killed process stays in the graph for a while, so a restart shows only as a new endpoint under an old name."""

    def __init__(self, node: Node, service: str, owner: str = "") -> None:
        self._node, self._owner = node, owner
        self._replies = f"rr{service}Reply"  # the DDS topic that carries a service's replies
        self._known: set[bytes] = set()

    def renewed(self) -> bool:
        """Whether there is a server that was not there at the last call."""
        endpoints = self._node.get_publishers_info_by_topic(self._replies, no_mangle=True) or [
            publisher  # on a middleware other than DDS, only the node that owns the service shows
            for publisher in self._node.get_publishers_info_by_topic("/parameter_events")
            if f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}" == self._owner
        ]
        known, present = self._known, {bytes(endpoint.endpoint_gid) for endpoint in endpoints}
        self._known = present or known
        return bool(known and present - known)
