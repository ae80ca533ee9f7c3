"""The demo's joint and PI controller under the detector and its supervisor, until it is stopped."""

import atexit
import shutil
import sys
import tempfile
from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from mode_detector.nodes.demo.setup import CONTROLLER, JOINT, demo_design


def generate_launch_description():
    folder = tempfile.mkdtemp(prefix="mode_detector_demo_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    design_file = str(Path(folder, "demo.json"))
    demo_design().save(design_file)
    return LaunchDescription(
        [
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(str(Path(__file__).with_name("detector.launch.py"))),
                launch_arguments={"design_file": design_file, "namespace": ""}.items(),
            ),
            ExecuteProcess(cmd=[sys.executable, "-m", JOINT], name="joint", output="screen"),
            ExecuteProcess(cmd=[sys.executable, "-m", CONTROLLER], name="controller", output="screen"),
        ]
    )
