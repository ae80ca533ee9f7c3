"""Unpacking many messages at once must give the readings that decoding each in full gives."""

import warnings
from unittest.mock import patch

import numpy as np
import pytest

from mode_detector.pipeline.sampling.block import Block, one_by_one
from mode_detector.recordings.bags import layout, recording
from mode_detector.recordings.reading import open_recording
from support.recordings import ROS1, ROS2, header, joint_state, signals, write_bag

SIGNALS = signals("/command.data", "/joints.position[knee]", "/joints.effort[hip]", "/pose.pose.orientation.yaw")


def messages(store):
    """Two publishers of joints, one of no interest, zero stamps, swapped names, and labels that come after the data."""
    random, types = np.random.default_rng(0), store.types
    for k in range(400):
        time, numbers = 10**18 + k * 10**7, random.normal(size=6)
        names = ["hip", "knee"] if k == 300 else ["knee", "hip"]
        yield "/command", time, types["std_msgs/msg/Int16"](k - 200)
        yield "/joints", time, joint_state(time * (k % 50 != 7), names, numbers[:2], effort=numbers[2:4], store=store)
        yield "/joints", time + 1, joint_state(time, ["wrist"], numbers[:1], store=store)
        point, turn = types["geometry_msgs/msg/Point"](0, 0, 0), types["geometry_msgs/msg/Quaternion"](*numbers[2:])
        pose = types["geometry_msgs/msg/PoseStamped"](header(time, store), types["geometry_msgs/msg/Pose"](point, turn))
        yield "/pose", time + 1, pose
        if k % 3 == 0:
            yield "/mode", time + 1, types["std_msgs/msg/String"](["light", "", "heavy"][k // 40 % 3])


def spelt(items):
    return [repr((*reading[:3], list(reading[3]), reading[4])) for reading in one_by_one(items)]


@pytest.mark.parametrize("label", [None, "/mode"])
@pytest.mark.parametrize(("storage", "store"), [("MCAP", ROS2), ("SQLITE3", ROS2), ("ROS1", ROS1)])
def test_blocks_hold_what_decoding_in_full_gives(tmp_path, monkeypatch, storage, store, label):
    monkeypatch.setattr(recording, "LONGEST", 201)
    bag = open_recording(
        write_bag(tmp_path / ("run.bag" if store is ROS1 else "run"), messages(store), storage, store=store)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        items = list(bag.blocks(SIGNALS, 0.01, label))
        with patch.object(layout, "learn", return_value=None):
            assert spelt(items) == spelt(bag.blocks(SIGNALS, 0.01, label))
    assert sum(len(item) for item in items if isinstance(item, Block)) > 100
