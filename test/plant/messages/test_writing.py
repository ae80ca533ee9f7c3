import importlib
import math

import pytest

from mode_detector.base.errors import InputError
from mode_detector.plant.messages.reading import MessageReader, stamp_of
from mode_detector.plant.messages.writing import MessageWriter, message_type
from mode_detector.recordings.bags.writer import new_bag
from support.recordings import signals

GUESSED = {
    "std_msgs/msg/Float64": ["data"],
    "std_msgs/msg/Float64MultiArray": ["data[2]", "data[0]"],
    "sensor_msgs/msg/JointState": ["velocity[knee]", "position[hip]", "position[knee]"],
    "sensor_msgs/msg/Imu": ["orientation.roll", "orientation.pitch", "orientation.yaw", "angular_velocity.z"],
    "sensor_msgs/msg/Joy": ["axes[1]", "buttons[0]"],
    "nav_msgs/msg/Odometry": ["pose.pose.orientation.yaw", "twist.twist.linear.x"],
    "geometry_msgs/msg/Twist": ["linear.x", "angular.z"],
    "geometry_msgs/msg/WrenchStamped": ["wrench.force.z"],
}
NAMED = {
    "geometry_msgs/msg/PoseArray": ["poses[1].position.x", "poses[0].orientation.yaw"],
    "geometry_msgs/msg/PoseWithCovariance": ["covariance[7]"],
    "sensor_msgs/msg/MultiDOFJointState": ["twist[arm].linear.x", "twist[leg].linear.y"],
    "sensor_msgs/msg/PointCloud": ["channels[heat].values[1]"],
    "std_msgs/msg/Bool": ["data"],
}


def on_topic(paths):
    return signals(*(f"/topic.{path}" for path in paths))


@pytest.fixture(params=["rosbags", "rclpy"])
def filled(request, tmp_path):
    def fill(name, wanted, values):
        indices = range(len(wanted))
        if request.param == "rclpy":
            package, _, short = name.split("/")
            pytest.importorskip(package, reason="ROS 2 is not installed")
            message = getattr(importlib.import_module(f"{package}.msg"), short)()
            assert MessageWriter(wanted, "/topic").fill(message, indices, values, 1_500_000_000)
            return message
        with new_bag(tmp_path / "bag") as bag:
            writer = bag.topic("/topic", name)
            message = writer.new_message()
            assert MessageWriter(wanted, "/topic", writer.new_element).fill(message, indices, values, 1_500_000_000)
            writer.write(0, message)
        return message

    return fill


@pytest.mark.parametrize("name", GUESSED)
def test_the_standard_type_is_guessed_from_the_fields(name):
    assert message_type(on_topic(GUESSED[name]), "/topic", {"/topic": {}}) == name


@pytest.mark.parametrize("name", GUESSED | NAMED)
def test_what_is_filled_in_is_read_back(filled, name):
    wanted = on_topic((GUESSED | NAMED)[name])
    values = [1.0, -1.0, 3.0, 0.25][: len(wanted)]
    message = filled(name, wanted, values)
    assert MessageReader(wanted, "/topic").read(message) == (tuple(range(len(wanted))), pytest.approx(values))
    assert stamp_of(message) == (1_500_000_000 if hasattr(message, "header") else None)


def test_a_missing_angle_stays_missing(filled):
    wanted = on_topic(["orientation.yaw"])
    assert math.isnan(MessageReader(wanted, "/topic").read(filled("sensor_msgs/msg/Imu", wanted, [math.nan]))[1][0])


@pytest.mark.parametrize(
    ("name", "path", "cause"),
    [
        ("geometry_msgs/msg/Twist", "liner.x", "Did you mean 'linear'"),
        ("geometry_msgs/msg/Twist", "linear", "not a number"),
        ("std_msgs/msg/Float64", "data[0]", "there is no field"),
        ("std_msgs/msg/Int32", "data", "cannot hold nan"),
        ("std_msgs/msg/Float64MultiArray", "data[knee]", "Use an index"),
        ("std_msgs/msg/Float64MultiArray", "data[999999999]", "index up to"),
    ],
)
def test_a_path_or_value_that_the_type_cannot_take(filled, name, path, cause):
    with pytest.raises(InputError, match=f"/topic.*{cause}"):
        filled(name, on_topic([path]), [math.nan])


def test_a_reading_without_this_topics_signals_fills_nothing():
    assert not MessageWriter(signals("/a.data", "/b.data"), "/a").fill(object(), [1], [2.0])
