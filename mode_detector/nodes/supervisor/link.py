"""What the ways to a target share: calls to one node's services that never block."""

from collections.abc import Collection, Generator, Mapping
from typing import Any

from rclpy.client import Client
from rclpy.node import Node

from mode_detector.nodes.supervisor.instances import Instances
from mode_detector.pipeline.supervision.ramp import Values
from mode_detector.pipeline.supervision.target import Undo

Exchange = Generator[tuple[Client, Any], Any, Values]
"""Yields a client and a request for each call, is sent the response, and returns the values or raises Refused."""


class ServiceLink:
    """A `Link` to the node `target`, whose name may be relative. A new server of its `service` is a restart."""

    table: Mapping[str, Values]
    readable = True
    stepped: Collection[str] = ()

    def __init__(self, node: Node, target: str, service: str) -> None:
        self.name: str = node.resolve_service_name(target)
        self._node = node
        self._clients: list[Client] = []
        self._call: tuple[Exchange, Client, Any] | None = None
        self._instances = Instances(node, f"{self.name}/{service}", self.name)

    @property
    def needs_write(self) -> bool:
        return False

    def reachable(self) -> bool:
        return all(client.service_is_ready() for client in self._clients)

    def restarted(self) -> bool:
        return self._instances.renewed()

    def objection(self, values: Values) -> str:
        return ""

    def undo(self) -> Undo | None:
        return None

    def answer(self) -> Values | None:
        assert self._call
        exchange, _, future = self._call
        if not future.done():
            return None
        self._call = None
        return self._advance(exchange, future.result())

    def abandon(self) -> None:
        if self._call:
            _, client, future = self._call
            client.remove_pending_request(future)
        self._call = None

    def close(self) -> None:
        self.abandon()
        for client in self._clients:
            self._node.destroy_client(client)

    def _client(self, service_type: type, service: str) -> Client:
        self._clients.append(self._node.create_client(service_type, f"{self.name}/{service}"))
        return self._clients[-1]

    def _advance(self, exchange: Exchange, response: Any = None) -> Values | None:
        try:
            client, request = exchange.send(response)
        except StopIteration as end:
            return end.value
        self._call = (exchange, client, client.call_async(request))
        return None
