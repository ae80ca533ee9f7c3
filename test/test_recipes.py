"""The recipes show the files under config/, which read the real messages and switch as they say."""

from pathlib import Path

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from mode_detector.api import design, simulate
from mode_detector.plant.messages.reading import MessageReader
from support.plants import confirmed_modes, example

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("name", ["ros2_control", "mobile_base"])
def test_a_recipe_is_its_file_and_confirms_each_mode_in_turn(name):
    assert (ROOT / "config" / f"{name}.yaml").read_text() in (ROOT / "docs" / "recipes.md").read_text()
    plant = example(name)
    designed = design(plant, analyse=False)
    assert not designed.warnings
    modes = confirmed_modes(designed, simulate(plant, designed).result)
    assert (modes[0], *modes[1:][modes[1:] != modes[:-1]]) == designed.modes


def test_the_mobile_base_reads_twist_and_odometry():
    signals, command, odometry = example("mobile_base").signals, Twist(), Odometry()
    command.linear.x, command.angular.z = 1.0, 2.0
    odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = 3.0, 4.0
    assert list(MessageReader(signals, "/cmd_vel").read(command)[1]) == [1, 2]
    assert list(MessageReader(signals, "/odom").read(odometry)[1]) == [3, 4]
