"""Plays a recording into the detector and its supervisor, in simulated time, and ends when it is over."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown, TimerAction
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

LINGER = 3.0  # seconds for the nodes to finish what is queued


def generate_launch_description():
    recording, design_file, rate = map(LaunchConfiguration, ("recording", "design_file", "rate"))
    return LaunchDescription(
        [
            DeclareLaunchArgument("design_file", description="The file that `mode-detector design` wrote."),
            DeclareLaunchArgument("recording", description="A bag or a table."),
            DeclareLaunchArgument(
                "rate", default_value="1.0", description="The speed of playback; 2 is twice as fast."
            ),
            DeclareLaunchArgument(
                "report_only",
                default_value="true",
                description="Change no controller. With false, the recording switches a live one.",
            ),
            IncludeLaunchDescription(
                PythonLaunchDescriptionSource(str(Path(__file__).with_name("detector.launch.py"))),
                launch_arguments={"design_file": design_file, "use_sim_time": "true", "namespace": ""}.items(),
            ),
            ExecuteProcess(
                cmd=["mode-detector", "play", recording, "--design", design_file, "--rate", rate, "--clock"],
                name="play",
                output="screen",
                on_exit=[TimerAction(period=LINGER, actions=[Shutdown(reason="The recording is over.")])],
            ),
        ]
    )
