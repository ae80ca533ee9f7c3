"""The demo's joint and PI controller under the detector and its supervisor, until it is stopped."""

import atexit
import shutil
import sys
import tempfile
from pathlib import Path

from launch import LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource

from mode_detector.base.resources import resource_path


def generate_launch_description():
    folder = tempfile.mkdtemp(prefix="mode_detector_demo_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    design_file = str(Path(folder, "demo.json"))
    nodes = [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(Path(__file__).with_name("detector.launch.py"))),
            launch_arguments={"design_file": design_file, "namespace": ""}.items(),
        ),
        *(
            ExecuteProcess(cmd=[sys.executable, "-m", f"mode_detector.nodes.demo.{name}"], name=name, output="screen")
            for name in ("joint", "controller")
        ),
    ]
    design = ExecuteProcess(
        cmd=["mode-detector", "design", str(resource_path("config") / "demo.yaml"), "-o", design_file],
        name="design",
        output="screen",
        on_exit=lambda event, _: nodes if event.returncode == 0 else [Shutdown(reason="The design failed.")],
    )
    return LaunchDescription([design])
