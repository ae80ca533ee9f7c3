"""Reads an MCAP file, with or without its index (https://mcap.dev/spec)."""

import struct
import zlib
from collections.abc import Callable, Collection, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from backports.zstd import ZstdDecompressor
from lz4.frame import LZ4FrameDecompressor  # type: ignore[import-untyped]

from mode_detector.base.errors import InputError
from mode_detector.recordings.bags import storage
from mode_detector.recordings.bags.durability import is_latched
from mode_detector.recordings.bags.storage import Channel, Damaged, Record

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_START = struct.Struct("<BQH4xQ8x")  # opcode, length, channel, log time
_CHUNK_START = struct.Struct("<Q8xQI")  # earliest log time, size when decompressed, checksum
_DECOMPRESSORS = {"zstd": ZstdDecompressor, "lz4": LZ4FrameDecompressor}


class _Block(NamedTuple):
    """A chunk's content, or a run of messages outside chunks."""

    earliest: int
    offset: int
    end: int
    is_chunk: bool


class McapFile:
    def __init__(self, path: Path, shown: Path) -> None:
        self._shown = shown
        self._size = path.stat().st_size
        self._file = path.open("rb")
        self._schemas: dict[int, tuple[str, str]] = {0: ("", "")}
        self._channels: dict[int, Channel] = {}
        self._blocks: list[_Block] = []
        self._summarised = False
        self._walked = False

    def close(self) -> None:
        self._file.close()

    def channels(self) -> list[Channel]:
        if not self._walked:
            self._walked = True
            if not self._walk():
                storage.warn_cut_short(self._shown)
                self._summarised = False
            if not self._summarised:
                for block in self._blocks:
                    self._load(block, {})
        return list(self._channels.values())

    def batches(self, topics: Collection[str] | None) -> Iterator[list[Record]]:
        self.channels()
        wanted = {key: item for key, item in self._channels.items() if topics is None or item.topic in topics}
        chunks: list[tuple[int, Callable[[], list[Record]]]] = [
            (block.earliest, partial(self._load, block, wanted)) for block in self._blocks
        ]
        return storage.in_time_order(chunks if wanted else [])

    def _read(self, offset: int, size: int) -> bytes:
        storage.check_chunk_size(self._shown, size)
        self._file.seek(offset)
        return self._file.read(size)

    def _walk(self) -> bool:
        """Step over the outermost records, noting where the messages are. False if the footer is never reached."""
        offset = len(MAGIC)
        while len(start := self._read(offset, _MESSAGE_START.size)) >= _RECORD.size:
            opcode, length = _RECORD.unpack_from(start)
            end = offset + _RECORD.size + length
            if opcode == _CHUNK and len(start) == _MESSAGE_START.size:
                earliest = int.from_bytes(start[9:17], "little")
                self._blocks.append(_Block(earliest, offset + _RECORD.size, min(end, self._size), True))
                self._summarised = False
            if end > self._size or opcode in (0, _FOOTER):
                return opcode == _FOOTER
            if opcode == _MESSAGE:
                self._note_message(_MESSAGE_START.unpack(start)[3], offset, end)
            elif opcode in (_SCHEMA, _CHANNEL):
                self._declare(opcode, self._read(offset + _RECORD.size, length))
                self._summarised |= opcode == _CHANNEL and int.from_bytes(start[9:11], "little") in self._channels
            offset = end
        return False

    def _note_message(self, time: int, offset: int, end: int) -> None:
        last = self._blocks[-1] if self._blocks else None
        if last and not last.is_chunk and end - last.offset < storage.BATCH_BYTES:
            self._blocks[-1] = _Block(min(time, last.earliest), last.offset, end, False)
        else:
            self._blocks.append(_Block(time, offset, end, False))

    def _declare(self, opcode: int, body: bytes) -> None:
        key = int.from_bytes(body[:2], "little")
        if opcode == _SCHEMA:
            name, _, definition = _strings(body, 2, 3)
            self._schemas[key] = (storage.full_type_name(name), definition)
        elif schema := self._schemas.get(int.from_bytes(body[2:4], "little")):
            name, definition = schema
            topic, encoding = _strings(body, 4, 2)
            latched = is_latched(body.partition(b"offered_qos_profiles")[2].decode(errors="replace"))
            self._channels.setdefault(key, Channel(storage.absolute(topic), name, encoding, definition, latched))

    def _load(self, block: _Block, wanted: dict[int, Channel]) -> list[Record]:
        data = self._read(block.offset, block.end - block.offset)
        try:
            return self._messages(self._open_chunk(data) if block.is_chunk else data, wanted)
        except Damaged as error:
            storage.warn_damaged(self._shown, error)
            return []

    def _open_chunk(self, chunk: bytes) -> bytes:
        if len(chunk) < _CHUNK_START.size + 16:
            return b""
        _, size, checksum = _CHUNK_START.unpack_from(chunk)
        storage.check_chunk_size(self._shown, size)
        (compression,) = _strings(chunk, _CHUNK_START.size, 1)
        start = _CHUNK_START.size + 4 + len(compression) + 8
        data = chunk[start : start + int.from_bytes(chunk[start - 8 : start], "little")]
        if compression:
            if compression not in _DECOMPRESSORS:
                raise InputError(
                    f"{self._shown} is compressed with {compression[:20]!r}; zstd and lz4 can be read. Record or "
                    "export it with one of those."
                )
            data = storage.inflate(_DECOMPRESSORS[compression](), data, size)
        if checksum and len(data) == size and zlib.crc32(data) != checksum:
            raise Damaged("a chunk fails its checksum")
        return data

    def _messages(self, data: bytes, wanted: dict[int, Channel]) -> list[Record]:
        records: list[Record] = []
        unpack, header, size = _MESSAGE_START.unpack_from, _MESSAGE_START.size, len(data)
        offset = 0
        data += bytes(header)  # so that a short last record can be unpacked like a message
        while offset < size:
            opcode, length, key, time = unpack(data, offset)
            end = offset + 9 + length
            if end > size or not opcode:
                if self._summarised:
                    storage.warn_damaged(self._shown, "a record runs past the end of its chunk")
                break
            if opcode == _MESSAGE:
                if key in wanted:
                    records.append((time, wanted[key], data[offset + header : end]))
            elif opcode in (_SCHEMA, _CHANNEL):
                self._declare(opcode, data[offset + 9 : end])
            offset = end
        return records


def _strings(data: bytes, offset: int, count: int) -> list[str]:
    strings = []
    for _ in range(count):
        end = offset + 4 + int.from_bytes(data[offset : offset + 4], "little")
        strings.append(data[offset + 4 : end].decode(errors="replace"))
        offset = end
    return strings
