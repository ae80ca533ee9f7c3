"""The detector and its supervisor."""

import os

from ament_index_python import has_resource
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

SWITCHES = {
    "use_sim_time": ("false", "Use the time on /clock, as in a simulation."),
    "autostart": ("true", "Configure and activate without a lifecycle manager."),
    "allow_code": ("false", "Run Python code that the design holds."),
    "report_only": ("false", "Decide and report, but change no controller."),
}


def node(executable, **own_types):
    # colcon registers the package; pip puts the executables on PATH instead.
    registered = os.environ.get("AMENT_PREFIX_PATH") and has_resource("packages", "mode_detector")
    package = "mode_detector" if registered else None
    types = {"design_file": str, "use_sim_time": bool, "autostart": bool, **own_types}
    parameters = {name: ParameterValue(LaunchConfiguration(name), value_type=kind) for name, kind in types.items()}
    namespace = LaunchConfiguration("namespace")
    return Node(package=package, executable=executable, namespace=namespace, parameters=[parameters], output="screen")


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("design_file", description="The file that `mode-detector design` wrote."),
            DeclareLaunchArgument("namespace", default_value="", description="The namespace of both nodes."),
            DeclareLaunchArgument(
                "state_file",
                default_value="",
                description="A file that keeps a forced or latched mode across restarts.",
            ),
            *(
                DeclareLaunchArgument(name, default_value=default, description=text)
                for name, (default, text) in SWITCHES.items()
            ),
            node("detector_node", allow_code=bool),
            node("supervisor_node", report_only=bool, state_file=str),
        ]
    )
