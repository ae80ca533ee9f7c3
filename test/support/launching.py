"""What the launch_testing tests under nodes/launch_files share. nodes/test_launch.py runs them."""

import atexit
import tempfile
from contextlib import ExitStack
from pathlib import Path

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_testing.actions import ReadyToTest

from mode_detector.base.resources import resource_path
from mode_detector.nodes.process.children import private_domain
from support.ros import joined_session


def open_session():
    """A session on a private domain that lasts as long as this process, so the launched nodes share it."""
    stack = ExitStack()
    atexit.register(stack.close)
    stack.enter_context(private_domain())
    return stack.enter_context(joined_session(Path(stack.enter_context(tempfile.TemporaryDirectory()))))


def launching(name, **arguments):
    source = PythonLaunchDescriptionSource(str(resource_path("launch") / name))
    texts = [(key, str(value)) for key, value in arguments.items()]
    return LaunchDescription([IncludeLaunchDescription(source, launch_arguments=texts), ReadyToTest()])
