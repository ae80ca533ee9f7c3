"""Small recordings for tests. Bags are written by rosbags itself, not by the package."""

import numpy as np
from rosbags.rosbag1 import Writer as Ros1Writer
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from mode_detector.plant.signals import Signal, Source, default_source
from mode_detector.recordings.reading import ReadOptions, open_recording

ROS2 = get_typestore(Stores.ROS2_JAZZY)
ROS1 = get_typestore(Stores.ROS1_NOETIC)


def signals(*entries):
    """Each entry is a name, or a source that is also the name."""
    return [Signal(text, Source.parse(text) if text[0] == "/" else default_source(text)) for text in entries]


def read(path, entries, dt=0.01, label=None, **options):
    """The readings of the signals, each with the label that is in force."""
    readings = open_recording(path, ReadOptions(**options)).readings(signals(*entries), dt, label)
    found, in_force = [], None
    for stamp, arrival, indices, values, named in readings:
        in_force = in_force if named is None else named or None
        found += [(stamp, arrival, indices, list(values), in_force)] * bool(indices)
    return found


def header(stamp, store=ROS2, frame="base"):
    time = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
    return store.types["std_msgs/msg/Header"](*([0] if store is ROS1 else []), time, frame)


def joint_state(stamp, names, position=(), velocity=(), effort=(), store=ROS2, frame="base"):
    arrays = (np.array(values, float) for values in (position, velocity, effort))
    return store.types["sensor_msgs/msg/JointState"](header(stamp, store, frame), list(names), *arrays)


def standard(name, value):
    return ROS2.types[f"std_msgs/msg/{name}"](value)


def write_bag(path, messages, storage="MCAP", compression="NONE", store=ROS2):
    """`messages` are (topic, log time, message). The storage is MCAP, SQLITE3 or ROS1."""
    if storage == "ROS1":
        writer, serialize = Ros1Writer(path), store.serialize_ros1
        writer.chunk_threshold = 4096
        if compression != "NONE":
            writer.set_compression(Ros1Writer.CompressionFormat[compression])
    else:
        writer, serialize = Writer(path, version=9, storage_plugin=StoragePlugin[storage]), store.serialize_cdr
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, message in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(connections[topic], time, serialize(message, message.__msgtype__))
    return path
