"""The target `services`, against real servers."""

import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.task import Future
from sensor_msgs.srv import SetCameraInfo
from std_srvs.srv import SetBool, Trigger

from mode_detector.nodes.supervisor.requests import filled
from mode_detector.srv import ForceMode
from support.live_supervisor import GAINS, LiveSupervisor, Settable, supervised_design

NAMES = {"modes": {mode: {"mode_name": mode} for mode in GAINS}}
SERVER = """
import rclpy
from mode_detector.srv import ForceMode

def serve(request, response):
    print("called with", request.mode_name, flush=True)
    return ForceMode.Response(success=True)

rclpy.init()
node = rclpy.create_node("driver")
node.create_service(ForceMode, "/set_load", serve)
rclpy.spin(node)
"""


class Server:
    """Records each request. It refuses if told to, and holds its reply until `gate` is done."""

    def __init__(self, ros, name, service_type):
        self.requests, self.refusal, self.gate = [], "", None
        ros.node.create_service(service_type, name, self._serve, callback_group=ReentrantCallbackGroup())

    @property
    def modes(self):
        return [request.mode_name for request in self.requests]

    async def _serve(self, request, response):
        if self.gate:
            gate, self.gate = self.gate, None
            await gate
        self.requests.append(request)
        response.success, response.message = not self.refusal, self.refusal
        return response


def test_a_request_takes_the_types_of_its_fields():
    info = {"camera_info.roi.width": 3.0, "camera_info": {"k": [1] * 9, "d": [2], "roi": {"do_rectify": True}}}
    sent = deserialize_message(serialize_message(filled(SetCameraInfo.Request(), info)), SetCameraInfo.Request)
    assert (sent.camera_info.roi.width, sent.camera_info.roi.do_rectify) == (3, True)
    assert (list(sent.camera_info.k), list(sent.camera_info.d)) == ([1.0] * 9, [2.0])
    listed = {"parameters": [{"name": "p", "value.byte_array_value": [7]}]}
    sent = deserialize_message(serialize_message(filled(SetParameters.Request(), listed)), SetParameters.Request)
    assert (sent.parameters[0].name, sent.parameters[0].value.byte_array_value) == ("p", [b"\x07"])


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("roi.widht", 1, r"no field camera_info\.roi\.widht\. Did you mean 'width'"),
        ("width", -1, "type uint32, not -1"),
        ("width", 1.5, "type uint32, not 1.5"),
        ("width", True, "type uint32, not True"),
        ("width.low", 1, "type uint32"),
        ("roi.do_rectify", 1, "type boolean, not 1"),
        ("roi", 1, "takes the fields x_offset"),
        ("k", [1, 2], "a list of 9"),
        ("d", 1, "takes a list, not 1"),
        ("d", ["a"], r"d\[0\] takes a value of the type double"),
        ("distortion_model", 1, "takes text"),
    ],
)
def test_a_value_that_does_not_fit_its_field_is_refused(name, value, cause):
    with pytest.raises(ValueError, match=cause):
        filled(SetCameraInfo.Request(), {f"camera_info.{name}": value})


def test_services_are_checked_at_the_start_and_never_called_in_report_only_mode(ros):
    servers = [Server(ros, name, SetBool) for name in ("/misspelt", "/other_type", "/good")]
    on = {"modes": {"light": {"data": True}}}
    services = {
        "/absent": on,
        "/misspelt": {"modes": {"heavy": {"dtaa": True}}},
        "/other_type": {"type": "std_srvs/srv/Trigger", "modes": {"light": {}}},
        "/not_installed": on | {"type": "ur_srvs/srv/SetPayload"},
        "good": on | {"type": "std_srvs/SetBool"},
    }
    expected = {
        "/absent": "is not there",
        "/misspelt": "the mode heavy: there is no field dtaa. Did you mean 'data'?",
        "/other_type": "has the type std_srvs/srv/SetBool, not std_srvs/srv/Trigger",
        "/not_installed": "Source the workspace that holds the package ur_srvs",
    }
    live = LiveSupervisor(ros, supervised_design(ros.folder, services=services), report_only=True)
    live.detect("light", requested_mode_name="light")
    ros.diagnostics(
        live.name,
        lambda _, values: (
            values.get("target /good") == "ok" and all(text in values[f"target {n}"] for n, text in expected.items())
        ),
    )
    assert not any(server.requests for server in servers)


def test_each_change_makes_a_call_and_a_refusal_is_retried_within_bounds(ros):
    server, brake = Server(ros, "/set_load", ForceMode), Server(ros, "/brake", Trigger)
    Settable(ros, "pid", {name: float(value) for name, value in GAINS["light"].items()})
    services = {"/set_load": NAMES, "/brake": {"modes": {"broken": {}}}}
    design = supervised_design(ros.folder, services=services, parameters={"/pid": GAINS}, retries=2, ramp=0.2)
    live = LiveSupervisor(ros, design)
    live.shows(mode_name="light", reason="adopted")
    for mode in ("broken", "light", "broken"):
        live.detect(mode)
    assert server.modes == ["light", "broken", "light", "broken"]
    assert len(brake.requests) == 2

    server.refusal, server.requests = "too heavy", []
    live.announcements.clear()
    live.detect("heavy", until=lambda: live.alarm("target_fault", "answers success: false (too heavy). Gave up"))
    assert server.modes == ["heavy"] * 3
    assert "heavy" not in [each.mode_name for each in live.announcements]
    server.refusal = ""
    assert live.trigger("acknowledge").success
    live.shows(mode_name="heavy")


def test_a_call_that_hangs_blocks_nothing_and_the_newest_mode_wins_even_if_it_ends_late(ros):
    server = Server(ros, "/set_load", ForceMode)
    live = LiveSupervisor(ros, supervised_design(ros.folder, services={"/set_load": NAMES}, reply_timeout=2))
    live.detect("light")
    gate = server.gate = Future(executor=ros.executor)
    live.detect("heavy", until=lambda: ros.wait_until(lambda: server.gate is None, "the call"))
    live.detect("broken")
    server.requests.clear()
    gate.set_result(None)
    ros.wait_until(lambda: server.modes[:2] == ["heavy", "broken"], "the newest mode to be sent again")


def test_a_server_that_comes_late_or_restarts_is_called(ros):
    live = LiveSupervisor(ros, supervised_design(ros.folder, services={"/set_load": NAMES}))
    live.detect("heavy", mode_name="", requested_mode_name="heavy")
    for _ in range(2):
        server = ros.start_python(SERVER)
        ros.wait_for_log(server, "called with heavy")
        live.shows(mode_name="heavy")
        server.kill()
    live.alarm("target_fault", "/set_load has restarted")
