import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rosbags.highlevel import AnyReader

from mode_detector.base.errors import InputError
from mode_detector.recordings.writing import seconds_text, write_recording
from support.recordings import read, signals

SOURCES = ["/command.data[1]", "/joints.velocity[knee]", "/imu.orientation.yaw", "=speed"]
TIMES = [10**7, 2 * 10**7, 3 * 10**7]
VALUES = np.array([[1.234, -2, 0.5, 1e-9], [1 / 3, 4, -3, 7], [5, 6, 0, 8]])
LABELS = ["=idle", "=idle", "1"]


@pytest.mark.parametrize("name", ["run.csv", "run.TSV", "run.xlsx", "run", "run.mcap"])
def test_what_is_written_reads_back(tmp_path, name):
    for _ in range(2):  # the second time replaces the first
        write_recording(tmp_path / name, signals(*SOURCES), {}, TIMES, VALUES, LABELS)
    values, labels = np.full(VALUES.shape, math.nan), {}
    for stamp, arrival, indices, numbers, label in read(tmp_path / name, SOURCES, label="mode"):
        assert stamp in (None, arrival)
        values[TIMES.index(arrival), list(indices)] = numbers
        labels[arrival] = label
    np.testing.assert_allclose(values, VALUES, rtol=1e-15)
    assert list(labels.values()) == LABELS
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    write_recording(tmp_path / "run.csv", signals("=speed"), {}, [0], [[-1]], ["@idle"])
    assert (tmp_path / "run.csv").read_text() == "time,'=speed,mode\n0.0,-1.0,'@idle\n"


def test_another_reader_understands_the_bag(tmp_path):
    topics = {"/level": {"type": "std_msgs/msg/Int16"}}
    write_recording(tmp_path / "run", signals("/level.data"), topics, [5], [[-3.0]], ["idle"])
    with AnyReader([tmp_path / "run"]) as bag:
        found = [(item.topic, bag.deserialize(data, item.msgtype).data) for item, _, data in bag.messages()]
    assert found == [("/mode", "idle"), ("/level", -3)]


@pytest.mark.parametrize(
    ("name", "source", "topics", "cause"),
    [
        ("run.csv", "mode", {}, "Rename the signal"),
        ("run", "/mode.data", {}, "must all differ"),
        ("run", "/drive.amps", {}, "Name the type of /drive"),
        ("run", "/drive.amps", {"/drive": {"type": "acme/msg/Drive"}}, "acme/msg/Drive is not a standard one"),
        ("run", "/drive.data", {"/drive": {"type": "std_msgs/msg/Int8"}}, "does not fit"),
        ("run.bag", "y", {}, "written as MCAP"),
    ],
)
def test_what_cannot_be_written_leaves_nothing_behind(tmp_path, name, source, topics, cause):
    with pytest.raises(InputError, match=cause):
        write_recording(tmp_path / name, signals(source), topics, [0], [[1000.0]], ["idle"])
    assert not list(tmp_path.iterdir())


@settings(max_examples=100, derandomize=True)
@given(st.integers(-(2**62), 2**62))
def test_seconds_keep_every_nanosecond(nanoseconds):
    whole, fraction = seconds_text(nanoseconds).split(".")
    assert int(whole + fraction.ljust(9, "0")) == nanoseconds


def test_frames_are_written_by_name_with_their_stamps(tmp_path):
    sources = [f"/tf.transforms[{frame}].transform.translation.x" for frame in ("cart", "mast")]
    write_recording(tmp_path / "run", signals(*sources), {}, TIMES, VALUES[:, :2], LABELS)
    readings = read(tmp_path / "run", sources[::-1])
    assert [reading[0] for reading in readings] == [time or None for time in TIMES]
    np.testing.assert_array_equal([reading[3] for reading in readings], VALUES[:, 1::-1])
