import json
import subprocess
import sys
from pathlib import Path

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


def test_a_node_says_which_versions_it_needs_in_place_of_those_of_ubuntu_22_04(tmp_path):
    old = "import sys, numpy, scipy; numpy.__version__, scipy.__version__ = '1.21.5', '1.8.0'"
    code = f"{old}; from mode_detector.nodes.executables import *; sys.exit(detector_node())"
    result = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert "need numpy 1.26 or newer, not 1.21.5; scipy 1.11 or newer, not 1.8.0." in result.stderr
    declared = (Path(__file__).parents[3] / "pyproject.toml").read_text()
    assert all(f'"{name}>={major}.{minor}"' in declared for name, (major, minor) in availability.OLDEST.items())
