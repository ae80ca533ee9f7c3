import math
import shutil
import sqlite3
import struct
import warnings
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.plant.messages.reading import MessageReader, stamp_of
from mode_detector.recordings.bags.extracting import Extractor
from mode_detector.recordings.bags.storage import Channel
from mode_detector.recordings.bags.types import MessageTypes
from mode_detector.recordings.reading import open_recording
from support.recordings import ROS1, ROS2, header, joint_state, read, signals, standard, write_bag

pytestmark = pytest.mark.filterwarnings("error::mode_detector.base.errors.InputWarning")

SPEED = ["/joints.velocity[knee]"]
FORMATS = [
    *[("MCAP", compression) for compression in ("NONE", "STORAGE", "FILE", "MESSAGE")],
    *[("SQLITE3", compression) for compression in ("NONE", "FILE", "MESSAGE")],
    *[("ROS1", compression) for compression in ("NONE", "BZ2", "LZ4")],
]


def ramp(path, steps=range(1, 301), storage="MCAP", compression="NONE", frame="base"):
    store = ROS1 if storage == "ROS1" else ROS2
    messages = (
        ("/joints", step * 100 + 1, joint_state(step * 100, ["hip", "knee"], [], [0, step], store=store, frame=frame))
        for step in steps
    )
    return write_bag(path, messages, storage, compression, store)


def ramp_readings(steps=range(1, 301)):
    return [(step * 100, step * 100 + 1, (0,), [step], None) for step in steps]


def storage_file(bag):
    return bag if bag.is_file() else next(path for path in bag.iterdir() if path.name != "metadata.yaml")


def run_sql(bag, statement):
    with closing(sqlite3.connect(storage_file(bag))) as database, database:
        database.execute(statement)


@pytest.mark.parametrize(("storage", "compression"), FORMATS)
def test_every_format_gives_every_message_with_or_without_metadata(tmp_path, storage, compression):
    bag = ramp(tmp_path / "plain", storage=storage, compression=compression).rename(tmp_path / "a bag #1")
    assert read(bag, SPEED) == read(storage_file(bag), SPEED) == ramp_readings()
    if bag.is_dir():
        assert read(bag / "metadata.yaml", SPEED) == ramp_readings()
        (bag / "metadata.yaml").unlink()
        assert read(bag, SPEED) == ramp_readings()


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_messages_come_by_log_time_however_they_were_written(tmp_path, storage):
    steps = [*range(1, 301, 2), *range(2, 301, 2)]
    assert read(ramp(tmp_path / "bag", steps, storage, frame="f" * 8000), SPEED) == ramp_readings()


def test_an_mcap_file_without_chunks(tmp_path):
    data = storage_file(ramp(tmp_path / "bag")).read_bytes()
    chunk = 17 + int.from_bytes(data[9:17], "little")
    (size,) = struct.unpack_from("<Q", data, chunk + 41)
    (tmp_path / "flat.mcap").write_bytes(data[:chunk] + data[chunk + 49 : chunk + 49 + size] + data[-37:])
    assert read(tmp_path / "flat.mcap", SPEED) == ramp_readings()


def test_split_files_are_read_in_the_order_of_their_numbers(tmp_path):
    (folder := tmp_path / "split").mkdir()
    for part in range(12):
        storage_file(ramp(tmp_path / f"part{part}", [part + 1])).rename(folder / f"run_{part}.mcap")
    assert read(folder, SPEED) == ramp_readings(range(1, 13))
    shutil.copy(folder / "run_0.mcap", folder / "other.mcap")
    with pytest.raises(InputError, match="several recordings"):
        read(folder, SPEED)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("sensor_msgs/msg/JointState", "sensor_msgs/Other", None),
        ("bag.mcap", "renamed.mcap", None),
        ("message_count: 300", "message_count: 400", "declares 400 messages, but the storage holds 300"),
        ("  - bag.mcap", "  - bag.mcap\n  - bag_1.mcap", "lists bag_1.mcap, which the folder lacks"),
        ("rosbag2_bagfile_information:", "[", "metadata.yaml is unreadable"),
    ],
)
def test_the_storage_is_believed_over_the_metadata(tmp_path, old, new, warning):
    metadata = ramp(tmp_path / "bag") / "metadata.yaml"
    assert old in metadata.read_text()
    metadata.write_text(metadata.read_text().replace(old, new))
    with pytest.warns(InputWarning, match=warning) if warning else warnings.catch_warnings():
        assert read(metadata.parent, SPEED) == ramp_readings()


@pytest.mark.parametrize(("storage", "compression"), [("MCAP", "NONE"), ("SQLITE3", "NONE"), ("ROS1", "LZ4")])
def test_a_bag_cut_anywhere_gives_its_whole_messages_or_the_cause(tmp_path, storage, compression):
    file = storage_file(ramp(tmp_path / "bag", range(1, 1001), storage, compression))
    data, counts = file.read_bytes(), []
    for size in [*range(1, 130, 13), *range(130, len(data), len(data) // 23)]:
        file.write_bytes(data[:size])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                readings = read(file, SPEED)
            except InputError:
                continue
        assert readings == ramp_readings(range(1, len(readings) + 1))
        assert "cut short" in str(caught[0].message)
        counts.append(len(readings))
    assert len(set(counts)) > 10
    assert max(counts) > 900


def test_a_database_that_lost_the_way_to_its_messages_says_so(tmp_path):
    file = storage_file(ramp(tmp_path / "bag", range(1, 4), "SQLITE3", "NONE"))
    with closing(sqlite3.connect(file)) as database, database:  # enough for a second level of pages, near the end
        database.executemany("INSERT INTO messages VALUES (NULL, 1, ?, ?)", [(k, bytes(3000)) for k in range(600)])
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match="is cut short, and has lost the pages that lead to its messages"):
        read(file, SPEED)


def test_a_write_ahead_log_is_read_and_left_as_it_is(tmp_path):
    file = storage_file(ramp(tmp_path / "bag", range(1, 3), "SQLITE3"))
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages(topic_id, timestamp, data) SELECT 1, timestamp + 500, data FROM messages"
        )
        database.commit()
        crashed = shutil.copytree(file.parent, tmp_path / "crashed")
    before = {path: path.read_bytes() for path in crashed.iterdir()}
    with pytest.warns(InputWarning, match="not closed"):
        assert [reading[1] for reading in read(crashed, SPEED)] == [101, 201, 601, 701]
    assert {path: path.read_bytes() for path in crashed.iterdir()} == before


def test_a_message_that_does_not_decode_is_counted(tmp_path):
    bag = ramp(tmp_path / "bag", range(1, 4), "SQLITE3")
    run_sql(bag, "UPDATE messages SET data = x'00010000ff' WHERE id = 2")
    with pytest.warns(InputWarning, match="1 on /joints left out: a message does not fit"):
        assert read(bag, SPEED) == ramp_readings([1, 3])


def test_a_custom_type_needs_its_definition_only_when_it_is_used(tmp_path):
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(get_types_from_msg("float32 amps", "acme/msg/Drive"))
    messages = [("/drive", 1, store.types["acme/msg/Drive"](2.5)), ("/level", 2, standard("Float64", 4.0))]
    bag = write_bag(tmp_path / "bag", messages, "SQLITE3", store=store)
    assert read(bag, ["/drive.amps"]) == [(None, 1, (0,), [2.5], None)]
    run_sql(bag, "DROP TABLE message_definitions")
    assert read(bag, ["/level.data"]) == [(None, 2, (0,), [4.0], None)]
    with pytest.raises(InputError, match=r"/drive cannot be decoded: .*acme/msg/Drive is not in the bag.*--msg"):
        read(bag, ["/drive.amps"])
    (file := tmp_path / "acme" / "msg" / "Drive.msg").parent.mkdir(parents=True)
    file.write_text("# Motor current\nfloat32 amps\n")
    for given_path in (file, tmp_path / "acme"):
        assert read(bag, ["/drive.amps"], msg_paths=(given_path,))[0][3] == [2.5]
    file.write_text("float64[4] amps\n")
    with pytest.raises(InputError, match="does not fit the definition of acme/msg/Drive"):
        read(bag, ["/drive.amps[0]"], msg_paths=(file,))


def test_a_bag_without_definitions_has_the_types_of_its_time(tmp_path):
    humble = get_typestore(Stores.ROS2_HUMBLE)  # Range has since gained a field
    message = humble.types["sensor_msgs/msg/Range"](header(5), 0, 0.1, 0.0, 4.0, 2.5)
    bag = write_bag(tmp_path / "bag", [("/sonar", 6, message)], "SQLITE3", store=humble)
    run_sql(bag, "DROP TABLE message_definitions")
    assert read(bag, ["/sonar.range"]) == [(5, 6, (0,), [2.5], None)]


@pytest.mark.parametrize(
    ("source", "label", "cause"),
    [
        ("/joint.velocity[knee]", None, "no topic /joint. Did you mean '/joints'"),
        ("/joints.velocty[knee]", None, "Did you mean 'velocity'"),
        ("/joints.velocity[kne]", None, "never has a value.*Did you mean 'knee'"),
        ("/joints.effort[knee]", None, "never has a value.*0 elements for 2 names"),
        ("speed", None, "signals without a source"),
        (SPEED[0], "/terrain", "no topic /terrain"),
        (SPEED[0], "/joints", "say which field holds the label"),
        (SPEED[0], "/joints.header.frame", "Did you mean 'frame_id'"),
    ],
)
def test_a_signal_or_label_without_values_is_an_error(tmp_path, source, label, cause):
    with pytest.raises(InputError, match=cause):
        read(ramp(tmp_path / "bag", [1, 2]), [source], label=label)


def test_joints_are_found_by_name_in_each_message(tmp_path):
    states = [
        (["a", "b"], [1, 2]),
        (["b", "a"], [4, 3]),
        (["b"], [5]),
        (["c"], [9]),
        (["a"], [6]),
        (["a", "b"], [7, 8]),
    ]
    bag = write_bag(tmp_path / "bag", [("j", n, joint_state(n, *state)) for n, state in enumerate(states)])
    assert [(reading[0], *reading[2:4]) for reading in read(bag, ["/j.position[a]", "/j.position[b]"])] == [
        (None, (0, 1), [1, 2]),
        (1, (0, 1), [3, 4]),
        (2, (1,), [5]),
        (4, (0,), [6]),
        (5, (0, 1), [7, 8]),
    ]


def test_a_label_holds_from_its_own_instant_even_across_batches(tmp_path):
    messages = [("/y", time, standard("Float64", 0.0)) for time in range(1100)]
    messages.insert(1024, ("/mode", 1023, standard("Float32", 1.0)))
    messages.append(("/mode", 1050, standard("Float32", 2.0)))
    readings = read(write_bag(tmp_path / "bag", messages, "SQLITE3"), ["/y.data"], label="mode")
    assert [reading[4] for reading in readings] == [None] * 1023 + ["1"] * 27 + ["2"] * 50


def test_a_label_may_be_a_field_of_a_signal_topic(tmp_path):
    assert read(ramp(tmp_path / "bag", [1]), SPEED, label="/joints.header.frame_id")[0][4] == "base"


def test_raw_messages_of_ros_1_are_converted(tmp_path):
    recording = open_recording(ramp(tmp_path / "old.bag", [7], "ROS1"))
    ((topic, name, time, data),) = recording.raw_messages()
    assert recording.topic_types() == {topic: name} == {"/joints": "sensor_msgs/msg/JointState"}
    message = ROS2.deserialize_cdr(data, name)
    assert (time, stamp_of(message), message.name, list(message.velocity)) == (701, 700, ["hip", "knee"], [0, 7])


MIXED = """std_msgs/Header header
uint8 flags
string[] name
float32[] gain
bool on
geometry_msgs/Pose[] poses
int16[3] counts
string note
float64 yaw
"""
MIXED_STORE = get_typestore(Stores.ROS2_JAZZY)
MIXED_STORE.register(get_types_from_msg(MIXED, "acme/msg/Mixed"))
MIXED_PATHS = [
    "flags",
    "gain[b]",
    "gain[0]",
    "on",
    "poses[1].orientation.yaw",
    "poses[a].position.x",
    "counts[2]",
    "yaw",
]


@st.composite
def mixed_messages(draw):
    types, numbers = MIXED_STORE.types, st.floats(-4, 4, width=32) | st.just(math.nan)
    names = draw(st.permutations(["a", "b", "cc"]))[: draw(st.integers(0, 3))]
    poses = [
        types["geometry_msgs/msg/Pose"](
            types["geometry_msgs/msg/Point"](draw(numbers), 0, 0),
            types["geometry_msgs/msg/Quaternion"](0, 0, draw(numbers), 1),
        )
        for _ in range(draw(st.integers(0, 2)))
    ]
    return types["acme/msg/Mixed"](
        header(draw(st.integers(0, 10**18)), frame=draw(st.text("aé", max_size=3))),
        draw(st.integers(0, 255)),
        names,
        np.array([draw(numbers) for _ in names], np.float32),
        draw(st.booleans()),
        poses,
        np.array([1, 2, draw(st.integers(-9, 9))], np.int16),
        draw(st.text("x", max_size=5)),
        draw(numbers),
    )


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(mixed_messages(), min_size=2, max_size=6), st.sets(st.sampled_from(MIXED_PATHS), min_size=1), st.booleans()
)
def test_unpacking_by_layout_equals_decoding_in_full(messages, paths, little_endian):
    wanted = signals(*(f"/m.{path}" for path in sorted(paths)))
    definition = MIXED_STORE.generate_msgdef("acme/msg/Mixed", ros_version=2)[0]
    extractor = Extractor(wanted, Channel("/m", "acme/msg/Mixed", "cdr", definition), MessageTypes())
    for repeat in (False, True):
        if repeat:
            extractor._decode = None  # every layout is known by now
        for message in messages:
            data = bytes(MIXED_STORE.serialize_cdr(message, "acme/msg/Mixed", little_endian=little_endian))
            stamp, indices, values = extractor.extract(data)
            assert repr((stamp, indices, list(values))) == repr(
                (stamp_of(message), *MessageReader(wanted, "/m").read(message))
            )


REAL_COUNTS = {
    "bagel/bagel_mcap_zstd": 6,
    "bagel/bagel_sample.bag": 34,
    "husky/test1.bag": 16806,
    "mobile_robot/rosbag2_2026_01_08-17_22_58": 2245,
    "rosbag2/eloquent_cdr_test": 7,
    "rosbag2/foxy_cdr_test": 7,
    "rosbag2/galactic_talker": 20,
    "rosbag2/humble_wbag_split": 6074,
    "rosbag2/humble_zstd_file": 775,
    "rosbag2/humble_zstd_message": 1127,
    "rosbag2/rolling_empty": 0,
    "rosbag2/rolling_mcap_cdr_test": 7,
    "rosbag2/rolling_mcap_service_events": 10,
    "rosbag2/rolling_mcap_talker": 20,
    "rosbag2/rolling_no_metadata": 3177,
    "rosbag2/rolling_sqlite3_cdr_test": 7,
    "rosbag2/rolling_sqlite3_service_events": 10,
}


@pytest.mark.parametrize("name", REAL_COUNTS)
def test_other_peoples_bags_give_all_their_messages(shared_data, name):
    topics = open_recording(shared_data / "bags" / name).describe()["topics"]
    assert sum(topic["count"] for topic in topics.values()) == REAL_COUNTS[name]


def test_a_real_ros_1_bag_reads_as_rosbags_reads_it(shared_data):
    from rosbags.highlevel import AnyReader

    path = shared_data / "bags/husky/test1.bag"
    sources = ["/imu/data.orientation.yaw", "/imu/data.linear_acceleration.z"]
    reader, expected = MessageReader(signals(*sources), "/imu/data"), []
    with AnyReader([path]) as bag:
        for connection, time, data in bag.messages([item for item in bag.connections if item.topic == "/imu/data"]):
            message = bag.deserialize(data, connection.msgtype)
            expected.append((stamp_of(message), time, *reader.read(message), None))
    assert read(path, sources) == expected
