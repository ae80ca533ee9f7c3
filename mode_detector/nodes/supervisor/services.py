"""The operator's services."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from std_srvs.srv import Trigger

from mode_detector.base.errors import InputError
from mode_detector.nodes.common.lifecycle import DesignNode
from mode_detector.pipeline.supervision.supervisor import Supervisor
from mode_detector.srv import ForceMode

RESET_SERVICE = "mode_detector/reset"

_Command = Callable[[Supervisor, Any], str]


class Services:
    """They exist in every state, so that a call is answered and not left waiting. `current` raises unless active."""

    def __init__(self, node: DesignNode, current: Callable[[], Supervisor]) -> None:
        self._node, self._current = node, current
        commands: list[tuple[type, str, _Command]] = [
            (ForceMode, "~/force_mode", lambda supervisor, request: supervisor.force(request.mode_name)),
            (Trigger, "~/release", lambda supervisor, _: supervisor.release()),
            (Trigger, "~/acknowledge", lambda supervisor, _: supervisor.acknowledge()),
        ]
        for service_type, name, command in commands:
            node.create_service(service_type, name, partial(self._carry_out, command))
        self._reset = node.create_client(Trigger, RESET_SERVICE)
        # In a group of its own, since it waits for callbacks of the node's.
        node.create_service(Trigger, "~/reset_detector", self._reset_detector, callback_group=ReentrantCallbackGroup())

    def _carry_out(self, command: _Command, request: Any, response: Any) -> Any:
        try:
            response.message, response.success = command(self._current(), request), True
        except InputError as error:
            response.message = str(error)
        return response

    async def _reset_detector(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            timeout = self._current().settings.reply_timeout
        except InputError as error:
            response.message = str(error)
            return response
        response.message = f"The detector does not answer on {self._node.resolve_service_name(RESET_SERVICE)}."
        if not self._reset.service_is_ready():
            return response
        reply = self._reset.call_async(request)

        def give_up() -> None:
            if not reply.done():
                self._reset.remove_pending_request(reply)
                reply.set_result(response)

        deadline = self._node.create_steady_timer(timeout, give_up)
        try:
            return await reply
        finally:
            self._node.destroy_timer(deadline)
