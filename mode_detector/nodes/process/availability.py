"""Says what is missing when the nodes cannot run. Importable without ROS 2."""

import importlib
import json
import os
import sys
from pathlib import Path

from mode_detector.base.errors import MissingDependency

_ROS_PACKAGES = ("rclpy", "diagnostic_msgs.msg", "sensor_msgs.msg", "std_srvs.srv")
_BUILD_RECORD = Path(__file__).parents[2] / "message_build.json"  # written by setup.py; colcon writes none
_REINSTALL = "run pip install --force-reinstall --no-deps --no-cache-dir . in the repository"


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
