"""Says what is missing when the nodes cannot run. Importable without ROS 2."""

import importlib
import importlib.metadata
import json
import os
import re
import sys
from pathlib import Path

from mode_detector.base.errors import MissingDependency

OLDEST = {"numpy": (1, 26), "scipy": (1, 11), "numba": (0, 59)}  # as in pyproject.toml, which colcon does not read

_ROS_PACKAGES = ("rclpy", "diagnostic_msgs.msg", "sensor_msgs.msg", "std_srvs.srv")
_BUILD_RECORD = Path(__file__).parents[2] / "message_build.json"  # written by setup.py; colcon writes none
_REINSTALL = "run pip install --force-reinstall --no-deps --no-cache-dir . in the repository"


def require_libraries() -> None:
    """Raise MissingDependency if a library is too old, as Ubuntu 22.04's are."""
    versions = {name: _version_of(name) for name in OLDEST}
    too_old = [
        f"{name} {'.'.join(map(str, OLDEST[name]))} or newer, not {version}"
        for name, version in versions.items()
        if version and tuple(map(int, re.findall(r"\d+", version)[:2])) < OLDEST[name]
    ]
    if too_old:
        raise MissingDependency(
            f"The nodes need {'; '.join(too_old)}. Install newer ones in a virtual environment: "
            'see "On a ROS 2 installation" in docs/install.md.'
        )


def _version_of(name: str) -> str:
    """Empty if it is missing, which its import will report. numba is not imported, as the supervisor does without."""
    try:
        return importlib.metadata.version(name) if name == "numba" else importlib.import_module(name).__version__
    except ImportError:
        return ""


def require_ros() -> None:
    """Raise MissingDependency, with the remedy, unless ROS 2 and this package's messages can be loaded."""
    for name in _ROS_PACKAGES:
        try:
            importlib.import_module(name)
        except ImportError as error:
            raise MissingDependency(
                f"This needs ROS 2, and {name} cannot be imported ({str(error).splitlines()[0]}). Source a ROS 2 "
                'installation, or on Linux x86_64 run pip install ".[ros]" in the repository. '
                "The offline commands work without ROS 2."
            ) from None
    _check_build_record()
    _check_messages()


def _check_build_record() -> None:
    if not _BUILD_RECORD.is_file():
        return
    record = json.loads(_BUILD_RECORD.read_text())
    if record["failure"]:
        raise MissingDependency(
            f"The messages of mode_detector could not be built when it was installed. {record['failure']} "
            f"Then {_REINSTALL}."
        )
    sourced = os.environ.get("ROS_DISTRO", "") if os.environ.get("AMENT_PREFIX_PATH") else ""
    if sourced and sourced != record["sourced_distro"]:
        built_for = record["sourced_distro"] or "from PyPI"
        raise MissingDependency(
            f"The messages of mode_detector were built for ROS 2 {built_for}, but {sourced} is sourced. "
            f"With it sourced, {_REINSTALL}."
        )


def _check_messages() -> None:
    try:
        importlib.import_module("mode_detector.msg")
        importlib.import_module("mode_detector.srv")
    except ImportError as error:
        raise MissingDependency(
            f"The messages of mode_detector are not in {_BUILD_RECORD.parent} ({error}). If that is the source folder, "
            "it hides the installed package: start from another folder. Otherwise build them with colcon build or "
            'pip install ".[ros]".'
        ) from None
    from rclpy.type_support import check_for_type_support

    from mode_detector.msg import ModeEstimate

    try:
        check_for_type_support(ModeEstimate)
    except Exception as error:  # the generator has its own exception types, which differ between releases
        raise MissingDependency(
            f"The messages of mode_detector do not load with this Python and ROS 2 ({error.__context__ or error}). "
            f"Build the workspace again, or {_REINSTALL}."
        ) from None


if __name__ == "__main__":
    try:
        require_ros()
    except MissingDependency as missing:
        sys.exit(str(missing))
