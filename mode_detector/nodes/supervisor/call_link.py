"""The target `services`: any service, with a request for each mode."""

from collections import deque
from collections.abc import Collection, Mapping
from typing import Any

from rclpy.client import Client
from rclpy.node import Node

from mode_detector.base.errors import InputError
from mode_detector.nodes.common.message_types import message_class
from mode_detector.nodes.supervisor.instances import Instances
from mode_detector.nodes.supervisor.requests import filled
from mode_detector.pipeline.supervision.ramp import Values
from mode_detector.pipeline.supervision.target import Refused, Undo

VERDICTS = ("success", "ok", "successful")
EXPLANATIONS = ("message", "status_message", "reason")
MAX_OVERDUE = 16


class CallLink:
    """A `Link` whose one value is the mode of the last call that succeeded, or "" where that is not known."""

    readable = needs_write = False
    stepped: Collection[str] = ()

    def __init__(self, node: Node, service: str, modes: Mapping[str, Values], type_name: str | None) -> None:
        self.name: str = node.resolve_service_name(service)
        self.table: Mapping[str, Values] = {mode: {"mode": mode} for mode in modes}
        self._node, self._given, self._given_type = node, modes, type_name
        self._type = self._unfit = self._accepted = ""
        self._client: Client | None = None
        self._requests: dict[str, Any] = {}
        self._call: tuple[str, Any] | None = None  # a mode, and the future of its reply
        self._overdue: deque[tuple[str, Any]] = deque()
        self._instances = Instances(node, self.name)
        self._restarted = False

    def reachable(self) -> bool:
        """A service that does not fit the design counts as reachable, so that a read can say what is wrong."""
        if self._client and self._client.service_is_ready():
            self._unfit = ""
            return True
        self._restarted, self._accepted = self._restarted or bool(self._accepted), ""
        try:
            self._connect()
        except Refused as refusal:
            self._unfit = str(refusal)
            return True
        return False

    def _connect(self) -> None:
        """The graph lists the types of clients too, so this link's own says nothing about the server."""
        listed = set(dict(self._node.get_service_names_and_types()).get(self.name, ()))
        if self._client is None and (self._given_type or len(listed) == 1):
            self._make_client(self._given_type or min(listed))
        if others := sorted(listed - {self._type}):
            advice = f", not {self._type}" if self._type else ". Say which is meant with `type`"
            raise Refused(f"has the type {' or '.join(others)}{advice}")

    def _make_client(self, type_name: str) -> None:
        try:
            service_type: Any = message_class(type_name)
        except InputError as error:
            raise Refused(f"cannot be called. {error}") from None
        for mode, values in self._given.items():
            try:
                self._requests[mode] = filled(service_type.Request(), values)
            except ValueError as error:
                raise Refused(f"({type_name}) cannot take the request of the mode {mode}: {error}") from None
        self._type, self._client = type_name, self._node.create_client(service_type, self.name)

    def restarted(self) -> bool:
        restarted, self._restarted = self._restarted, False
        return restarted

    def objection(self, values: Values) -> str:
        return ""

    def undo(self) -> Undo | None:
        return None

    def read(self) -> None:
        if self._instances.renewed():
            self._restarted, self._accepted = True, ""

    def write(self, values: Values) -> None:
        assert self._client, "a read comes before each write"
        self._call = values["mode"], self._client.call_async(self._requests[values["mode"]])

    def answer(self) -> Values | None:
        if self._unfit:
            raise Refused(self._unfit)
        self._take_late_replies()
        if self._call:
            mode, future = self._call
            if not future.done():
                return None
            self._call = None
            if failure := _failure(future.result()):
                raise Refused(failure)
            self._accepted = mode
        return {"mode": self._accepted}

    def _take_late_replies(self) -> None:
        """A server with several threads may carry out an old call after a newer one, which must then be made again."""
        for call in [call for call in self._overdue if call[1].done()]:
            self._overdue.remove(call)
            if not _failure(call[1].result()):
                self._accepted = call[0]

    def abandon(self) -> None:
        """A call without a reply may or may not have been carried out."""
        if self._call and self._client:
            self._overdue.append(self._call)
            self._call, self._accepted = None, ""
            if len(self._overdue) > MAX_OVERDUE:
                self._client.remove_pending_request(self._overdue.popleft()[1])

    def close(self) -> None:
        if self._client:
            self._node.destroy_client(self._client)


def _failure(reply: Any) -> str:
    verdict = next((name for name in VERDICTS if getattr(reply, name, None) is False), None)
    if verdict is None:
        return ""
    said = " ".join(text.strip() for name in EXPLANATIONS if isinstance(text := getattr(reply, name, None), str))
    return f"answers {verdict}: false ({said or 'it gives no reason'})"
