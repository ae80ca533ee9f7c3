"""Unpacks a few numbers from serialized messages without decoding the rest.

Messages whose strings and sequences have the same lengths keep each number at the same offset. So one message is
decoded in full, each number in it is replaced by its place in the bytes, and the ordinary field reader is asked which
places it wants. Later messages take one `struct` call to compare the lengths and joint names, and one for the values.
Many such messages side by side are a table, of which numpy picks the columns.
"""

import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys.store import Typestore

from mode_detector.base.errors import InputError
from mode_detector.pipeline.sampling.block import Integers
from mode_detector.plant.messages.reading import (
    ANGLES,
    ELEMENT_NAMES,
    NAME_FIELDS,
    MessageReader,
    header_of,
    quaternion_angle,
)
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.signals import Signal, Source
from mode_detector.recordings.bags.storage import Channel

Extracted = tuple[int | None, tuple[int, ...], Sequence[float]]  # stamp, signal indices, values
ExtractedAll = tuple[Integers, tuple[int, ...], Array]  # the same with a row per message; a stamp of 0 is none

_Wanted = tuple[str | None, list[int]]  # the name of an angle if it is one, and its numbers

_CODES = {
    "bool": "?", "byte": "b", "char": "B", "int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i",
    "uint32": "I", "int64": "q", "uint64": "Q", "float32": "f", "float64": "d",
}  # fmt: skip
_NAMING = (*NAME_FIELDS, *ELEMENT_NAMES)
_PER_BYTE = 256  # a place is offset * 256 + the character of its struct code


class _Places:
    """Walks a decoded message beside its bytes, and overwrites each number with its place."""

    def __init__(self, store: Typestore, data: bytes, is_cdr: bool) -> None:
        self._store, self._data, self._is_cdr = store, data, is_cdr
        self.order = ">" if is_cdr and not data[1] else "<"
        self.offset = 4 if is_cdr else 0
        self.fixed = [(0, 2)] if is_cdr else []  # the spans of bytes that decide the layout

    def mark(self, message: Any, type_name: str) -> Any:
        for name, kind in self._store.get_msgdef(type_name).fields:
            setattr(message, name, self._field(getattr(message, name), kind, name in _NAMING))
        return message

    def _field(self, value: Any, kind: Any, is_name: bool) -> Any:
        node, detail = kind
        if node == Nodetype.NAME:
            return self.mark(value, detail)
        if node == Nodetype.BASE and detail[0] == "string":
            length = self._length()
            if is_name:
                self.fixed[-1] = (self.fixed[-1][0], self.offset + length)
            self.offset += length
            return value
        if node == Nodetype.BASE:
            return self._numbers(detail[0], 1)[0]
        element = detail[0]
        count = self._length() if node == Nodetype.SEQUENCE else detail[1]
        if element[0] == Nodetype.BASE and element[1][0] != "string":
            return self._numbers(element[1][0], count)
        return [self._field(item, element, is_name) for item in value]

    def _numbers(self, base_type: str, count: int) -> range:
        code = _CODES[base_type]
        size = struct.calcsize(code)
        if self._is_cdr and count:
            self.offset += -(self.offset - 4) % size
        first = self.offset * _PER_BYTE + ord(code)
        self.offset += count * size
        return range(first, self.offset * _PER_BYTE, size * _PER_BYTE)

    def _length(self) -> int:
        start = self._numbers("uint32", 1)[0] // _PER_BYTE
        self.fixed.append((start, start + 4))
        return int(struct.unpack_from(self.order + "I", self._data, start)[0])


class Layout:
    """Unpacks messages of the size of `data`. It gives None for one that is laid out otherwise."""

    def __init__(
        self, places: _Places, data: bytes, indices: tuple[int, ...], stamp: list[int], wanted: list[_Wanted]
    ) -> None:
        ordered = sorted({*stamp, *(place for _, group in wanted for place in group)})
        self._order, self._indices = places.order, indices
        self._items = [(place // _PER_BYTE, chr(place % _PER_BYTE)) for place in ordered]
        self._read = _reader(places.order, self._items)
        self._read_fixed = _reader("<", [(start, f"{end - start}s") for start, end in places.fixed])
        self._fixed = self._read_fixed(data)
        self._fixed_offsets = [offset for start, end in places.fixed for offset in range(start, end)]
        self._wanted = [(angle, [ordered.index(place) for place in group]) for angle, group in wanted]
        self._pick = _picker(self._wanted, ordered)
        self._stamp = [ordered.index(place) for place in stamp]

    def unpack(self, data: bytes) -> Extracted | None:
        if self._read_fixed(data) != self._fixed:
            return None
        numbers, stamp = self._read(data), self._stamp
        time = numbers[stamp[0]] * 1_000_000_000 + numbers[stamp[1]] if stamp else 0
        return time or None, self._indices, self._pick(numbers)

    def unpack_all(self, messages: list[bytes]) -> ExtractedAll | None:
        data, count, size = b"".join(messages), len(messages), len(messages[0])
        fixed = np.frombuffer(data, np.uint8).reshape(count, size)[:, self._fixed_offsets]
        if self._read_fixed(data) != self._fixed or (fixed != fixed[0]).any():
            return None
        numbers = [np.ndarray(count, self._order + code, data, offset, [size]) for offset, code in self._items]
        seconds, nanoseconds = [numbers[index] for index in self._stamp] or np.zeros((2, count), np.int32)
        if any(self._items[index][1] not in "iI" for index in self._stamp):
            return None
        values = np.empty((count, len(self._wanted)))
        for column, (angle, group) in zip(values.T, self._wanted, strict=True):
            parts = [numbers[index].tolist() for index in group]
            column[:] = list(map(partial(quaternion_angle, angle), *parts)) if angle else parts[0]
        return seconds.astype(np.int64) * 1_000_000_000 + nanoseconds, self._indices, values


def learn(
    signals: Sequence[Signal], indices: tuple[int, ...], channel: Channel, store: Typestore, data: bytes, message: Any
) -> Layout | None:
    """Where `signals[indices]` are in messages laid out like this one, whose decoded form it uses up."""
    places = _Places(store, data, channel.encoding == "cdr")
    try:
        places.mark(message, channel.type)
    except (KeyError, struct.error):
        return None
    if not 0 <= len(data) - places.offset < 4:
        return None
    wanted = [_places_of(signals[index], message) for index in indices]
    header = header_of(message)
    stamp = [header.stamp.sec, header.stamp.nanosec] if hasattr(header, "stamp") and header is not None else []
    return Layout(places, data, indices, stamp, wanted)


def _places_of(signal: Signal, marked: Any) -> _Wanted:
    """The place of a signal's number; for an angle, its name and the places of the quaternion's four."""
    topic, (*parent, last) = signal.source.topic, signal.source.path

    def places(*paths: tuple[Any, ...]) -> list[int]:
        probes = [replace(signal, source=Source(topic, path)) for path in paths]
        return [int(place) for place in MessageReader(probes, topic).read(marked)[1]]

    if isinstance(last, str) and last in ANGLES:
        try:
            return last, places(*((*parent, axis) for axis in "xyzw"))
        except InputError:  # an ordinary field that is called roll, pitch or yaw
            pass
    return None, places(signal.source.path)


def _reader(order: str, items: list[tuple[int, str]]) -> Callable[[bytes], tuple[Any, ...]]:
    """Reads items, given as ascending (offset, struct code), and skips what lies between."""
    layout, position = order, 0
    for offset, code in items:
        layout += f"{offset - position}x{code}"
        position = offset + struct.calcsize(code)
    return struct.Struct(layout).unpack_from


def _picker(wanted: list[_Wanted], ordered: list[int]) -> Callable[[Any], Sequence[float]]:
    """Turns the unpacked numbers into the signals' values."""
    if all(angle is None and chr(ordered[group[0]] % _PER_BYTE) in "fd" for angle, group in wanted) and wanted:
        first = wanted[0][1][0]
        return (
            itemgetter(*(group[0] for _, group in wanted)) if len(wanted) > 1 else itemgetter(slice(first, first + 1))
        )
    getters = [(angle, itemgetter(*group)) for angle, group in wanted]
    return lambda numbers: [
        quaternion_angle(angle, *get(numbers)) if angle else float(get(numbers)) for angle, get in getters
    ]
