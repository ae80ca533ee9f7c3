import json
import subprocess
import sys

import pytest

from mode_detector.base.errors import MissingDependency
from mode_detector.nodes.process import availability


@pytest.mark.parametrize(
    ("hidden", "remedy"), [("rclpy", 'pip install ".[ros]"'), ("mode_detector.msg", "start from another folder")]
)
@pytest.mark.parametrize("executable", ["detector_node", "supervisor_node"])
def test_a_node_says_what_is_missing(executable, hidden, remedy, tmp_path):
    hide = f"import sys; sys.modules['{hidden}'] = None"
    code = f"{hide}; from mode_detector.nodes.executables import *; sys.exit({executable}())"
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert remedy in result.stderr
    assert len(result.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ({"sourced_distro": "", "failure": "CMake is missing."}, "could not be built .* CMake is missing"),
        ({"sourced_distro": "humble", "failure": None}, "built for ROS 2 humble, but jazzy is sourced"),
        ({"sourced_distro": "", "failure": None}, "built for ROS 2 from PyPI, but jazzy is sourced"),
    ],
)
def test_what_went_wrong_at_install_time_is_shown_when_it_matters(record, cause, tmp_path, monkeypatch):
    (tmp_path / "record.json").write_text(json.dumps(record))
    monkeypatch.setattr(availability, "_BUILD_RECORD", tmp_path / "record.json")
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    with pytest.raises(MissingDependency, match=cause):
        availability.require_ros()
