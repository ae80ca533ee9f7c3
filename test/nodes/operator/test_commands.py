"""`status`, `force`, `release` and `acknowledge`, against running nodes."""

import io
import json
import os
import signal

import pytest
from rich.console import Console

from mode_detector.cli.status_screen import status_screen
from mode_detector.nodes.process.children import DETECTOR, SUPERVISOR
from support.cli import run_cli
from support.live import LiveDetector, joint_run
from support.live_supervisor import GAINS, I_GAIN, LiveSupervisor, P, Settable, supervised_design

PATIENT = ("--timeout", 120)
LEFT = ("--ros-args", "-r", "__ns:=/left")


def command(ros, *arguments, status=0):
    """Run a command as a process, while the test's own nodes answer. Return what it printed."""
    process = ros.start_cli(*arguments)
    assert ros.wait_for_exit(process) == status, process.log
    return process.log


def test_an_operator_sees_the_state_and_forces_releases_and_acknowledges(ros):
    pid = Settable(ros, "pid", {P: 1.0, I_GAIN: 1.0}, namespace="/left")
    design = supervised_design(ros.folder, parameters={"pid": GAINS}, latched=["heavy"])
    detector = LiveDetector(ros, "/left/mode_detector")
    ros.start_node(DETECTOR, LEFT[1:], design_file=design)
    live = LiveSupervisor(ros, design, "/left")
    live.shows(reason="assumed")
    detector.stream(detector.driver(topic="/left/joint_states"), joint_run(light=0), lambda: pid.values[P] == 10)
    live.shows(mode_name="heavy")
    ros.diagnostics(live.name, lambda _, values: values.get("applied_mode") == "heavy")

    status = json.loads(command(ros, "status", "--json", *PATIENT, *LEFT))
    keys = ("active_mode", "requested_mode", "forced", "latched", "status", "mode")
    assert [status[key] for key in keys] == ["heavy", "heavy", False, True, *detector.verdicts()[-1]]
    assert status["confidence"] == pytest.approx(detector.estimates[-1].confidence, abs=1e-3)
    assert list(status["probabilities"]) == ["light", "heavy", "broken"]
    assert status["targets"] == {"/left/pid": "ok"}
    assert status["topics"]["/left/joint_states"]["age_s"] > 0
    assert "The mode heavy is applied." in [alarm["text"] for alarm in status["alarms"]]

    assert "light is applied" in command(ros, "force", "light", *PATIENT, *LEFT)
    assert pid.values == GAINS["light"]
    assert "The modes are light, heavy, broken." in command(ros, "force", "hevy", *PATIENT, *LEFT, status=2)
    assert "released" in command(ros, "release", *PATIENT, *LEFT)
    assert "No mode is forced" in command(ros, "release", *PATIENT, *LEFT, status=1)
    assert "The latch is open" in command(ros, "acknowledge", *PATIENT, *LEFT)

    watch = ros.start_cli("status", "--watch", *PATIENT, *LEFT)
    ros.wait_for_log(watch, "heavy (confirmed)")
    assert live.force("broken").success
    ros.wait_for_log(watch, "broken (forced)")
    assert watch.stop(signal.SIGINT) == 0


def test_force_says_why_a_mode_is_not_applied_and_follows_a_renamed_node(ros):
    design = supervised_design(ros.folder, parameters={"/absent": GAINS})
    ros.start_node(SUPERVISOR, ["-r", "__node:=chief"], design_file=design)
    ros.diagnostics("/chief", lambda status, _: "/absent is not there" in status.message)

    def attempt():  # a busy machine may need longer than this timeout just to find the supervisor
        printed = command(ros, "force", "heavy", "--timeout", 2, "--ros-args", "-r", "mode_supervisor:=chief", status=1)
        return "heavy is not applied after 2 s. /absent is not there" in printed and printed

    assert "It stays forced" in ros.wait_until(attempt, "the cause")


@pytest.mark.parametrize("words", [["status"], ["status", "--watch"], ["force", "a"], ["release"], ["acknowledge"]])
def test_without_nodes_each_command_says_where_it_looked(ros, words):
    printed = run_cli(*words, "--timeout", 0.1, *LEFT, status=1).stderr
    assert f"in ROS domain {os.environ['ROS_DOMAIN_ID']}, namespace /left." in printed


@pytest.mark.parametrize(("width", "encoding"), [(120, "utf-8"), (60, "utf-8"), (24, "utf-8"), (40, "ascii")])
def test_the_screen_fits_the_terminal_and_shows_text_as_it_is(width, encoding):
    node = {"node": "/mode_supervisor", "level": "error", "message": "velocity[/bold] " + "x" * 130}
    status = {"active_mode": "", "requested_mode": "b", "reason": "forced", "forced": True, "latched": False}
    status |= {"report_only": False, "status": "ok", "mode": "b", "confidence": 0.75, "targets": {}, "alarms": []}
    status |= {"probabilities": {"a": 0.25, "b": 0.75}, "supervisor": node, "detector": node}
    status |= {"topics": {"/odom": {"rate_hz": 0.0, "age_s": None}}}
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    terminal = Console(file=stream, width=width)
    terminal.print(status_screen(status, terminal.options))
    stream.seek(0)
    text = stream.read()
    assert max(map(len, text.splitlines())) <= width
    assert (text.count("x"), text.count("velocity[/bold]")) == (260, 2)
    short, long = (line.count("█") + line.count("#") for line in text.splitlines() if "%" in line)
    assert long == pytest.approx(3 * short, abs=2)
    assert short > 0
