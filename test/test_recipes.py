"""The recipes show the files under config/, which read the real messages and suit their stacks' timing."""

from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from mode_detector.api import design
from mode_detector.plant.messages.reading import MessageReader
from support.plants import example
from support.stacks import Errors, run_base, run_joint

ROOT = Path(__file__).resolve().parents[1]
MACHINES = [Errors(), Errors(1.08, 0.88, 0.03, 0.02), Errors(0.92, 1.12, 0.03, -0.02), Errors(0.92, 0.88, 0.0, 0.02)]


def recipe(name):
    assert (ROOT / "config" / f"{name}.yaml").read_text() in (ROOT / "docs" / "guides" / "recipes.md").read_text()
    designed = design(example(name), analyse=False)
    assert not designed.warnings
    return designed


def assert_follows(pipeline, stays, within):
    starts = np.cumsum([0] + [seconds for _, seconds in stays[:-1]])
    assert [mode for _, mode in pipeline.changes] == [mode for mode, _ in stays]
    assert all(0 <= time - start <= within for (time, _), start in zip(pipeline.changes, starts, strict=True))
    assert pipeline.statuses.count("unknown") < 0.01 * len(pipeline.statuses)


@pytest.mark.parametrize("errors", MACHINES)
@pytest.mark.parametrize("distro", ["humble", "jazzy"])
def test_the_joint_follows_its_modes_in_the_managers_cycle_and_stops_pushing_when_jammed(distro, errors):
    stays = [("empty", 6), ("loaded", 6), ("empty", 6), ("jammed", 4)]
    pipeline, rows = run_joint(example("ros2_control"), recipe("ros2_control"), stays, errors, distro, seed=10)
    assert_follows(pipeline, stays, within=2)
    assert not rows[-200:, 0].any()


@pytest.mark.parametrize("errors", MACHINES)
@pytest.mark.parametrize("update_rate", [100, 50])
def test_the_base_follows_its_load_through_the_controllers_rolling_mean(update_rate, errors):
    stays = [("empty", 20), ("loaded", 15), ("empty", 15)]
    assert_follows(run_base(recipe("mobile_base"), stays, errors, update_rate, seed=10), stays, within=10)


def test_the_mobile_base_reads_twist_and_odometry():
    signals, command, odometry = example("mobile_base").signals, Twist(), Odometry()
    command.linear.x, command.angular.z = 1.0, 2.0
    odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = 3.0, 4.0
    assert list(MessageReader(signals, "/cmd_vel").read(command)[1]) == [1, 2]
    assert list(MessageReader(signals, "/odom").read(odometry)[1]) == [3, 4]
