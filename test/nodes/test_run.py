import os
import re
import signal
from pathlib import Path

import pytest

from support.cli import run_cli
from support.live import write_design


def child_running(parent, module):
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    return next(int(child) for child in children if module in Path(f"/proc/{child}/cmdline").read_text())


@pytest.mark.usefixtures("ros")
def test_a_bad_design_or_ros_argument_is_refused_before_any_node_starts(tmp_path):
    assert "absent.json" in run_cli("run", tmp_path / "absent.json", status=2).stderr
    assert "--typo" in run_cli("run", write_design(tmp_path), "--ros-args", "--typo", status=2).stderr


def test_a_misspelt_report_only_starts_nothing(ros, tmp_path):
    process = ros.start_cli("run", write_design(tmp_path), "--ros-args", "-p", "report_onyl:=true", "-p", "robot:=a")
    assert ros.wait_for_exit(process) == 2
    assert "has no parameter 'report_onyl'. Did you mean 'report_only'?" in process.log
    assert "[mode_supervisor]" not in process.log


def test_the_supervisor_outlives_the_detector_and_the_status_says_so(ros, tmp_path):
    process = ros.start_cli("run", write_design(tmp_path), "--ros-args", "-r", "__ns:=/arm")
    ros.wait_until(lambda: process.log.count("Now active") == 2, "both nodes")
    os.kill(child_running(process.popen.pid, "nodes.detector"), signal.SIGKILL)
    ros.wait_for_log(process, "The supervisor keeps running")
    assert ros.state("/arm/mode_supervisor") == "active"
    assert process.stop(signal.SIGTERM) == 1
    assert re.search(r"mode_supervisor\]: Now unconfigured", process.log)
