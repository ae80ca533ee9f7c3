"""What the three kinds of storage file have in common.

They are read here, and not by rosbags' readers, because those give up on a file that has lost its index, skip a
database's write-ahead log, and hold a whole ROS 1 index in memory.
"""

import warnings
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from mode_detector.base.errors import InputError, InputWarning

MAX_CHUNK_BYTES = 2**30
BATCH_BYTES = 2**20


class Channel(NamedTuple):
    """A topic as one storage file declares it."""

    topic: str
    type: str  # package/msg/Name
    encoding: str  # "cdr", "ros1", or something that cannot be decoded
    definition: str  # empty when the file has none
    latched: bool = False


Record = tuple[int, Channel, bytes]  # log time in ns, channel, serialized message
log_time = itemgetter(0)


class Storage(Protocol):
    def channels(self) -> list[Channel]: ...

    def batches(self, topics: Collection[str] | None) -> Iterator[list[Record]]:
        """The messages of these topics (None for all) by log time, a non-empty list at a time."""

    def close(self) -> None: ...


class Damaged(Exception):
    """Part of a storage file cannot be read."""


def absolute(topic: str) -> str:
    """The name that the detector node, started outside any namespace, would subscribe to."""
    return "/mode_detector" + topic[1:] if topic.startswith("~/") else "/" + topic.lstrip("/")


def full_type_name(name: str) -> str:
    """sensor_msgs/Imu, as ROS 1 and early ROS 2 write it, is sensor_msgs/msg/Imu."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def warn_cut_short(path: Path) -> None:
    warnings.warn(
        f"{path} is cut short or was not closed, as after a power loss. The messages that are whole are used.",
        InputWarning,
        stacklevel=2,
    )


def warn_damaged(path: Path, cause: object) -> None:
    warnings.warn(f"{path} is damaged ({cause}). The messages in that part are left out.", InputWarning, stacklevel=2)


def check_chunk_size(path: Path, size: int) -> None:
    if size > MAX_CHUNK_BYTES:
        raise InputError(f"{path} declares a chunk of {size} bytes; the limit is {MAX_CHUNK_BYTES // 2**30} GiB.")


def inflate(decompressor: Any, data: bytes, size: int) -> bytes:
    """As much of a compressed chunk as is there, and never more than it declares."""
    try:
        return bytes(decompressor.decompress(data, size))
    except Exception as error:  # each codec has an error class of its own
        raise Damaged(f"a chunk does not decompress: {error}") from None


def in_time_order(chunks: Iterable[tuple[int, Callable[[], list[Record]]]]) -> Iterator[list[Record]]:
    """Merge chunks, given as (earliest log time, loader). Only those that overlap in time are in memory together."""
    waiting: list[Record] = []
    for start, load in sorted(chunks, key=log_time):
        if ready := bisect_left(waiting, start, key=log_time):
            yield waiting[:ready]
            del waiting[:ready]
        waiting += load()
        waiting.sort(key=log_time)
    if waiting:
        yield waiting
