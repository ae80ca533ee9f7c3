import math

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from mode_detector.api import InputError
from mode_detector.plant.messages.reading import MessageReader, stamp_of
from mode_detector.plant.signals import Signal, Source

TYPES = get_typestore(Stores.ROS2_JAZZY).types


def reader(*paths):
    return MessageReader([Signal(path, Source.parse("/t." + path)) for path in paths], "/t")


def joints(names, velocity, effort=(), sec=0):
    header = TYPES["std_msgs/msg/Header"](TYPES["builtin_interfaces/msg/Time"](sec, 0), "")
    return TYPES["sensor_msgs/msg/JointState"](header, names, np.zeros(0), np.array(velocity), np.array(effort))


def pose(quaternion):
    point = TYPES["geometry_msgs/msg/Point"](0, 0, 0)
    return TYPES["geometry_msgs/msg/Pose"](point, TYPES["geometry_msgs/msg/Quaternion"](*quaternion))


def test_joints_are_looked_up_in_each_message():
    read = reader("velocity[a]", "velocity[b]", "effort[a]").read
    assert read(joints(["a", "b"], [1, 2], [5, 6])) == ((0, 1, 2), [1, 2, 5])
    assert read(joints(["b", "a"], [2, 1])) == ((0, 1), [1, 2])
    assert read(joints(["b"], [2], [6])) == ((1,), [2])
    assert read(joints(["a", "b"], [1])) == ((), [])


def test_an_absent_joint_is_explained():
    assert "Did you mean 'shoulder'" in reader("velocity[sholder]").why_absent(0, joints(["shoulder"], [1]))


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("velocty[a]", "Did you mean 'velocity'"),
        ("velocity", r"Add \[index\]"),
        ("header", "is not a number"),
        ("name[0]", "is not a number"),
    ],
)
def test_a_wrong_path_is_refused(path, message):
    with pytest.raises(InputError, match=message):
        reader(path).read(joints(["a"], [1]))


def test_quaternions_offer_angles():
    read = reader("orientation.roll", "orientation.pitch", "orientation.yaw").read
    quaternion = Rotation.from_euler("xyz", [0.3, -0.7, 2.9]).as_quat()
    np.testing.assert_allclose(read(pose(2 * quaternion))[1], [0.3, -0.7, 2.9])
    assert all(map(math.isnan, read(pose([0, 0, 0, 0]))[1]))


def test_a_zero_stamp_is_no_stamp():
    assert [stamp_of(joints([], [], sec=2)), stamp_of(joints([], [])), stamp_of(pose([0, 0, 0, 1]))] == [
        2 * 10**9,
        None,
        None,
    ]
