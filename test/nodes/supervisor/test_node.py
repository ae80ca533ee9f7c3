"""The supervisor's services, lifecycle, parameters and clock."""

import signal

from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from mode_detector.nodes.common.conventions import nanoseconds_of, set_time
from support.live import SECOND, START
from support.live_supervisor import GAINS, I_GAIN, LiveSupervisor, P, Settable, supervised_design


def test_an_operator_forces_releases_and_acknowledges_in_a_namespace(ros):
    node = Settable(ros, "pid", {P: 1.0, I_GAIN: 1.0}, namespace="/left")
    live = LiveSupervisor(ros, supervised_design(ros.folder, parameters={"pid": GAINS}, latched=["broken"]), "/left")
    assert START < nanoseconds_of(live.detect("light").header.stamp) <= live.stamp

    refused = live.force("hevy")
    assert (refused.success, refused.message) == (False, "There is no mode 'hevy'. Did you mean 'heavy'?")
    assert not live.trigger("release").success
    assert live.force("heavy").success
    live.detect("light", mode_name="heavy", forced=True)
    assert node.values == GAINS["heavy"]
    assert live.trigger("release").success
    live.detect("light", mode_name="light", forced=False)

    live.detect("broken", mode_name="broken", latched=True)
    assert ros.transition(live.name, "deactivate")
    live.shows(mode_name="", reason="inactive")
    assert live.force("light").message == "The supervisor is inactive."
    assert ros.transition(live.name, "activate")
    live.detect("light", until=lambda: live.alarm("blocked", "broken is latched"))
    live.shows(mode_name="broken", latched=True)
    assert live.trigger("acknowledge").success
    live.detect("light", mode_name="light", latched=False)
    assert live.process.stop(signal.SIGINT) == 0


def test_reset_detector_passes_the_answer_on_and_never_hangs(ros):
    live = LiveSupervisor(ros, supervised_design(ros.folder, reply_timeout=1))
    live.shows(reason="assumed")
    silence = "The detector does not answer on /mode_detector/reset."
    assert live.trigger("reset_detector").message == silence

    detector = ros.add_node("mode_detector")
    detector.create_service(Trigger, "~/reset", lambda *_: Trigger.Response(success=True, message="done"))
    ros.wait_until(lambda: live.trigger("reset_detector").message == "done", "the detector's answer")
    ros.executor.remove_node(detector)
    reply = live.trigger("reset_detector")
    assert (reply.success, reply.message) == (False, silence)


def test_report_only_is_a_parameter_and_cleanup_loads_a_new_design(ros):
    node = Settable(ros, "pid", {P: 1.0, I_GAIN: 1.0})
    live = LiveSupervisor(ros, supervised_design(ros.folder, parameters={"/pid": GAINS}), report_only=True)
    live.detect("heavy", requested_mode_name="heavy")
    ros.diagnostics(live.name, lambda status, _: status.message == "heavy: confirmed, report only")
    assert not node.requests
    assert not any(each.mode_name or each.gain_names for each in live.announcements)
    assert ros.set_parameter(live.name, "report_only", False)
    live.shows(mode_name="heavy")
    assert node.values == GAINS["heavy"]
    assert live.process.log.index("Report only") < live.process.log.index("Confirmed modes are applied")

    assert ros.transition(live.name, "deactivate")
    assert ros.transition(live.name, "cleanup")
    assert ros.set_parameter(live.name, "design_file", str(ros.folder / "absent.json"))
    assert not ros.transition(live.name, "configure")
    assert "absent.json: cannot be read" in live.process.log
    own = supervised_design(ros.folder, "own", gains={"light": {"k": 3}, "heavy": {"k": 7}})
    assert ros.set_parameter(live.name, "design_file", str(own))
    assert ros.transition(live.name, "configure")
    assert ros.transition(live.name, "activate")
    applied = live.detect("light")
    assert (applied.gain_names, list(applied.gain_values)) == (["k"], [3])
    assert node.values == GAINS["heavy"]
    assert live.process.stop(signal.SIGTERM) == 0


def test_the_detector_is_not_lost_while_simulated_time_is_paused(ros):
    design = supervised_design(ros.folder, detector_timeout=0.3, fallback={"detector_lost": "broken"})
    live = LiveSupervisor(ros, design, use_sim_time=True)
    clock, now = ros.publisher(Clock, "/clock"), Clock()
    live.detect("heavy")
    for _ in range(2):  # a second apart
        ros.diagnostics(live.name, lambda status, _: status.message == "heavy: confirmed")

    def tick():
        set_time(now.clock, nanoseconds_of(now.clock) + SECOND // 10)
        clock.publish(now)

    ros.node.create_timer(0.01, tick)
    live.shows(mode_name="broken", reason="fallback")
