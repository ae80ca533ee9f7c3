"""Runs the launch_testing tests in launch_files/, each in a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mode_detector.base.resources import resource_path

TESTS = Path(__file__).with_name("launch_files")


def test_every_launch_file_has_a_test():
    assert {file.name.removesuffix(".launch.py") for file in resource_path("launch").glob("*.py")} == {
        file.stem for file in TESTS.glob("*.py")
    }


@pytest.mark.parametrize("name", sorted(file.stem for file in TESTS.glob("*.py")))
def test_launch_file(name, tmp_path):
    for package in ("launch_testing", "launch_ros"):
        pytest.importorskip(package, reason=f"{package} comes only with a ROS 2 installation, not from PyPI")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    assert shutil.which("mode-detector", path=path)
    modules = os.pathsep.join(filter(None, [str(TESTS.parents[1]), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PATH": path, "PYTHONPATH": modules, "ROS_LOG_DIR": str(tmp_path)}
    runner = "from launch_testing.launch_test import main; main()"
    command = [sys.executable, "-c", runner, TESTS / f"{name}.py"]
    result = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stderr.count("Ran 1 test") + result.stdout.count("Ran 1 test") == 2
