"""Reads a ROS 1 bag of version 2.0, with or without its index (https://wiki.ros.org/Bags/Format/2.0)."""

import struct
from bz2 import BZ2Decompressor
from collections.abc import Callable, Collection, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

from mode_detector.base.errors import InputError
from mode_detector.recordings.bags import storage
from mode_detector.recordings.bags.storage import Channel, Damaged, Record

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _BAG_HEADER, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x03", b"\x05", b"\x06", b"\x07"
_LENGTH, _TIME = struct.Struct("<I"), struct.Struct("<II")
_DECOMPRESSORS = {b"bz2": BZ2Decompressor, b"lz4": LZ4FrameDecompressor}


class _Entry(NamedTuple):
    """A record's header, and where its data lies."""

    position: int
    fields: dict[bytes, bytes]
    offset: int
    size: int


class Ros1File:
    def __init__(self, path: Path, shown: Path) -> None:
        self._shown = shown
        self._size = path.stat().st_size
        self._file = path.open("rb")
        self._channels: dict[bytes, Channel] = {}
        self._chunks: list[tuple[int, _Entry]] | None = None

    def close(self) -> None:
        self._file.close()

    def channels(self) -> list[Channel]:
        self._indexed_chunks()
        return list(self._channels.values())

    def batches(self, topics: Collection[str] | None) -> Iterator[list[Record]]:
        chunks: list[tuple[int, Callable[[], list[Record]]]] = [
            (earliest, partial(self._load, chunk, topics)) for earliest, chunk in self._indexed_chunks()
        ]
        return storage.in_time_order(chunks)

    def _indexed_chunks(self) -> list[tuple[int, _Entry]]:
        """The chunks with their earliest log times; those that the index lacks are read to find out."""
        if self._chunks is None:
            chunks, earliest, closed = self._walk()
            unlisted = [chunk for chunk in chunks if chunk.position not in earliest]
            if unlisted or not closed:
                storage.warn_cut_short(self._shown)
            for chunk in unlisted:
                earliest[chunk.position] = min((record[0] for record in self._load(chunk, None)), default=0)
            self._chunks = [(earliest[chunk.position], chunk) for chunk in chunks]
        return self._chunks

    def _walk(self) -> tuple[list[_Entry], dict[int, int], bool]:
        chunks, earliest, closed = [], {}, False
        for entry in _entries(self._file, len(MAGIC), self._size):
            kind, whole = entry.fields[b"op"], entry.offset + entry.size <= self._size
            if kind == _BAG_HEADER:
                if entry.fields.get(b"encryptor", b"rosbag/NoEncryptor") != b"rosbag/NoEncryptor":
                    raise InputError(f"{self._shown} is encrypted. Decrypt it with `rosbag decrypt`.")
                closed = 0 < int.from_bytes(entry.fields[b"index_pos"], "little") <= self._size
            elif kind == _CHUNK and not entry.size:  # the recorder fills in the size when it ends the chunk
                chunks.append(entry._replace(size=self._size - entry.offset))
                break
            elif kind == _CHUNK:
                chunks.append(entry)
            elif kind == _CONNECTION and whole:
                self._declare(entry.fields, self._file.read(entry.size))
            elif kind == _CHUNK_INFO:
                earliest[int.from_bytes(entry.fields[b"chunk_pos"], "little")] = _time(entry.fields[b"start_time"])
        return chunks, earliest, closed

    def _declare(self, header: dict[bytes, bytes], data: bytes) -> None:
        fields = _fields(data)
        topic, name, definition = (
            text.decode(errors="replace") for text in (header[b"topic"], fields[b"type"], fields[b"message_definition"])
        )
        latched = fields.get(b"latching") == b"1"
        channel = Channel(storage.absolute(topic), storage.full_type_name(name), "ros1", definition, latched)
        self._channels.setdefault(header[b"conn"], channel)

    def _load(self, chunk: _Entry, topics: Collection[str] | None) -> list[Record]:
        records: list[Record] = []
        try:
            data = self._open_chunk(chunk)
            for _, fields, offset, size in _entries(BytesIO(data), 0, len(data)):
                if offset + size > len(data):
                    break
                if fields[b"op"] == _CONNECTION:
                    self._declare(fields, data[offset : offset + size])
                elif fields[b"op"] == _MESSAGE:
                    channel = self._channels[fields[b"conn"]]
                    if topics is None or channel.topic in topics:
                        records.append((_time(fields[b"time"]), channel, data[offset : offset + size]))
        except (Damaged, KeyError, struct.error) as error:
            storage.warn_damaged(self._shown, error if isinstance(error, Damaged) else "a record is malformed")
        return records

    def _open_chunk(self, chunk: _Entry) -> bytes:
        size = int.from_bytes(chunk.fields[b"size"], "little") or storage.MAX_CHUNK_BYTES
        storage.check_chunk_size(self._shown, max(size, chunk.size))
        self._file.seek(chunk.offset)
        data, compression = self._file.read(chunk.size), chunk.fields[b"compression"]
        return data if compression == b"none" else storage.inflate(_DECOMPRESSORS[compression](), data, size)


def _entries(file: BinaryIO, position: int, end: int) -> Iterator[_Entry]:
    """Each record whose header is whole, with the file placed at its data."""
    while position + 8 <= end:
        file.seek(position)
        (length,) = _LENGTH.unpack(file.read(4))
        offset = position + length + 8
        if offset > end or not length:
            return
        header = file.read(length + 4)
        (size,) = _LENGTH.unpack_from(header, length)
        yield _Entry(position, _fields(header[:length]), offset, size)
        position = offset + size


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, offset, size = {}, 0, len(header)
    while offset < size:
        end = offset + 4 + _LENGTH.unpack_from(header, offset)[0]
        name, _, value = header[offset + 4 : end].partition(b"=")
        fields[name] = value
        offset = end
    return fields


def _time(data: bytes) -> int:
    seconds, nanoseconds = _TIME.unpack(data)
    return int(seconds * 10**9 + nanoseconds)
