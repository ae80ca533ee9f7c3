"""The target `parameters`, against real nodes."""

import pytest
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor

from mode_detector.nodes.common import diagnostics
from mode_detector.nodes.demo.setup import CONTROLLER
from support.live_supervisor import GAINS, I_GAIN, LiveSupervisor, P, Settable, Smoother, supervised_design

DOUBLES = {P: 1.0, I_GAIN: 1.0}


def test_every_unfit_target_is_reported_at_the_start_and_never_set(ros):
    narrow = ParameterDescriptor(name=P, floating_point_range=[FloatingPointRange(from_value=0.0, to_value=5.0)])
    limits = {"gains.shoulder.u_clamp_min": -3.0, "gains.shoulder.u_clamp_max": 3.0}
    nodes = [
        Settable(ros, "misspelt", {"gains.sholder.p": 1.0, I_GAIN: 1.0}),
        Settable(ros, "whole", {P: 1, I_GAIN: 1}),
        Settable(ros, "text", {P: "high", I_GAIN: 1.0}),
        Settable(ros, "narrow", DOUBLES, [narrow]),
        Settable(ros, "fixed", DOUBLES, [ParameterDescriptor(name=P, read_only=True)]),
        Settable(ros, "limited", limits),
        Settable(ros, "unsaturated", limits | {"gains.shoulder.saturation": False}),
        Settable(ros, "one_sided", {"gains.shoulder.i_clamp_min": -3.0, "gains.shoulder.i_clamp_max": 3.0}),
    ]
    expected = {
        "/absent": "is not there",
        "/misspelt": f"has no parameter {P}. Did you mean 'gains.sholder.p'?",
        "/whole": f"has {P} of the type integer, but the mode broken gives 0.5",
        "/text": f"has {P} of the type string, but the mode light gives 4",
        "/narrow": f"takes {P} from 0 to 5, but the mode heavy gives 10",
        "/fixed": f"has {P} as a read-only parameter",
        "/limited": "u_clamp_min = -3, not below gains.shoulder.u_clamp_max = -3, in the mode heavy",
        "/unsaturated": "would ignore gains.shoulder.u_clamp_max in the mode heavy",
        "/one_sided": "would discard all gains of the mode heavy, as gains.shoulder.i_clamp_min = 1 is above 0",
    }
    tables = dict.fromkeys(expected, GAINS) | {"/limited": {"heavy": {"gains.shoulder.u_clamp_max": -3}}}
    tables["/unsaturated"] = {"heavy": {"gains.shoulder.u_clamp_max": 1}}
    tables["/one_sided"] = {"heavy": {"gains.shoulder.i_clamp_min": 1}}
    live = LiveSupervisor(ros, supervised_design(ros.folder, parameters=tables))
    status, _ = ros.diagnostics(
        live.name, lambda _, values: all(text in values.get(f"target {name}", "") for name, text in expected.items())
    )
    assert status.level == diagnostics.ERROR
    assert "[ERROR]" in live.process.log
    live.detect("light", requested_mode_name="light")
    ros.diagnostics(live.name, lambda _, values: values["requested_mode"] == "light")
    assert not any(node.requests for node in nodes)
    assert not any(announcement.mode_name for announcement in live.announcements)


def test_values_take_the_nodes_types_in_one_request_and_a_refusal_is_bounded(ros):
    node = Settable(ros, "pid", {"p": 1.5, "window": 1, "on": False, "name": "a", "K": [0.5, 0.5], "taps": [1, 1]})
    heavy = {"p": 10, "window": 20.0, "on": True, "name": "b", "K": [1, 2.5], "taps": [3.0, 4]}
    tables = {"pid": {"heavy": heavy, "light": heavy | {"p": 2}}}
    live = LiveSupervisor(ros, supervised_design(ros.folder, parameters=tables, retries=2))
    applied = live.detect("heavy")
    (request,) = node.requests
    assert repr(request | {name: list(request[name]) for name in ("K", "taps")}) == repr(
        {"p": 10.0, "window": 20, "on": True, "name": "b", "K": [1.0, 2.5], "taps": [3, 4]}
    )
    assert dict(zip(applied.gain_names, applied.gain_values, strict=True)) == {"p": 10, "window": 20}

    node.refusal = "too hot"
    live.detect("light", until=lambda: live.alarm("target_fault", "/pid refuses the values (too hot). Gave up"))
    ros.diagnostics(live.name, lambda status, _: "too hot" in status.message)
    assert len(node.requests) == 1 + 3
    live.shows(mode_name="heavy", requested_mode_name="light")
    node.refusal = ""
    assert live.trigger("acknowledge").success
    live.shows(mode_name="light")

    assert ros.set_parameter("/pid", "p", 77.0)
    live.alarm("target_fault", "/pid was changed by someone else")
    ros.wait_until(lambda: node.values["p"] == 2, "the gain to be set back")


def test_a_controller_that_never_replies_blocks_nothing_and_then_gets_the_newest_mode(ros):
    controller = ros.start_node(CONTROLLER)
    design = supervised_design(ros.folder, parameters={"/arm_pid": GAINS}, reply_timeout=1, retries=1)
    live = LiveSupervisor(ros, design)
    live.detect("light")
    with controller.frozen():
        live.alarms.clear()
        live.detect("heavy", requested_mode_name="heavy")
        live.alarm("target_fault", "/arm_pid does not answer within 1 s")
        live.detect("broken", mode_name="", requested_mode_name="broken")
    live.shows(mode_name="broken")
    assert ros.get_parameter("/arm_pid", P) == 0.5
    assert "heavy" not in [announcement.mode_name for announcement in live.announcements]


def test_a_ramp_passes_through_the_values_between(ros):
    node = Settable(ros, "pid", {name: float(value) for name, value in GAINS["light"].items()})
    live = LiveSupervisor(ros, supervised_design(ros.folder, parameters={"/pid": GAINS}, ramp=2))
    live.shows(mode_name="light", reason="adopted")
    live.detect("heavy")
    values = [request[P] for request in node.requests]
    assert values == sorted(values)
    assert any(4 < value < 10 for value in values)
    assert node.values == GAINS["heavy"]
    assert [request[I_GAIN] for request in node.requests] == pytest.approx([2 * value for value in values])


def test_a_lifecycle_node_is_written_to_while_active_and_after_each_activation(ros):
    node, gentle = ros.add_node("smoother", Smoother), [0.8, 0.0, 1.5]
    tables = {"/smoother": {"light": {"max_accel": [2.5, 0, 3.2]}, "heavy": {"max_accel": gentle}}}
    live = LiveSupervisor(ros, supervised_design(ros.folder, parameters=tables))
    live.detect("heavy", requested_mode_name="heavy")
    ros.diagnostics(live.name, lambda status, _: "/smoother is unconfigured" in status.message)
    node.trigger_configure()
    ros.diagnostics(live.name, lambda status, _: "/smoother is inactive, and gets its values once" in status.message)
    assert list(node.get_parameter("max_accel").value) == [2.5, 0.0, 3.2]
    assert not any(each.mode_name for each in live.announcements)

    assert ros.set_parameter("/smoother", "max_accel", gentle)  # stored, read back, and ignored
    node.trigger_activate()
    live.shows(mode_name="heavy")
    assert (node.in_effect, node.writes) == (gentle, 1)

    node.trigger_deactivate()
    node.trigger_activate()
    ros.wait_until(lambda: node.writes == 2, "a write after an activation between two reads")
    node.trigger_deactivate()
    live.shows(mode_name="")
