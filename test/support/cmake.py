"""Runs CMake with ROS 2's build packages in reach."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def run_cmake(*arguments):
    generators = importlib.util.find_spec("ament_package")
    if not (generators and importlib.util.find_spec("rosidl_generator_py") and shutil.which("cmake")):
        pytest.skip("this needs CMake and ROS 2's generators")
    prefixes = os.environ.get("AMENT_PREFIX_PATH") or str(
        next(parent for parent in Path(generators.origin).parents if (parent / "share" / "ament_cmake").is_dir())
    )
    environment = os.environ | {"AMENT_PREFIX_PATH": prefixes, "CMAKE_PREFIX_PATH": prefixes}
    python = [f"-DPython3_EXECUTABLE={sys.executable}"] if "-S" in arguments else []
    done = subprocess.run(["cmake", *arguments, *python], env=environment, capture_output=True, text=True, check=False)
    assert not done.returncode, done.stdout + done.stderr
