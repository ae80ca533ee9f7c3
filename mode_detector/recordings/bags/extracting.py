"""Gets signals and labels out of one channel's serialized messages."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from mode_detector.base.errors import InputError, hint
from mode_detector.base.text import label_name
from mode_detector.plant.messages.reading import MessageReader, field_names, stamp_of
from mode_detector.plant.signals import Signal, Step
from mode_detector.recordings.bags import layout
from mode_detector.recordings.bags.layout import Extracted, ExtractedAll, Layout
from mode_detector.recordings.bags.storage import Channel
from mode_detector.recordings.bags.types import MessageTypes

_MOST_LAYOUTS = 64  # a topic with more than this, such as one that carries free text, is decoded in full
_LABEL_FIELDS = ("data", "mode_name")


class Extractor:
    """Remembers which signals it has found, and why it has not found the others."""

    def __init__(self, signals: Sequence[Signal], channel: Channel, types: MessageTypes) -> None:
        self._signals, self._channel = signals, channel
        self._decode = types.decoder(channel)
        self._store = types.store(channel.type, channel.definition)
        self._reader = MessageReader(signals, channel.topic)
        self._by_size: dict[int, list[Layout]] = {}
        self._attempts = 0
        self.found: set[int] = set()
        self.absences: dict[int, str] = {}

    def extract(self, data: bytes) -> Extracted:
        for known in self._by_size.get(len(data), ()):
            if extracted := known.unpack(data):
                return extracted
        return self._decode_in_full(data)

    def extract_all(self, messages: list[bytes]) -> ExtractedAll | None:
        """None unless the messages, which are of one size, share a layout that has been learnt."""
        return next(
            filter(None, (known.unpack_all(messages) for known in self._by_size.get(len(messages[0]), ()))), None
        )

    def _decode_in_full(self, data: bytes) -> Extracted:
        message = self._decode(data)
        indices, values = self._reader.read(message)
        stamp = stamp_of(message)
        self.found.update(indices)
        for index in set(self._reader.indices) - self.found - self.absences.keys():
            self.absences[index] = self._reader.why_absent(index, message)
        if self._attempts < _MOST_LAYOUTS:
            self._attempts += 1
            new = layout.learn(self._signals, indices, self._channel, self._store, data, message)
            # Compared as text, so that NaN equals NaN.
            if new and (trial := new.unpack(data)) and repr((trial[0], list(trial[2]))) == repr((stamp, values)):
                self._by_size.setdefault(len(data), []).append(new)
        return stamp, indices, values


def label_reader(channel: Channel, path: Sequence[Step], types: MessageTypes) -> Callable[[bytes], str | None]:
    """Reads the label at `path`, or else in the message's one obvious field. Empty text means no label."""
    decode = types.decoder(channel)

    @functools.lru_cache(maxsize=64)
    def read(data: bytes) -> str | None:
        value = decode(data)
        for step in path or (_obvious_field(value, channel.topic),):
            value = _descend(value, step, channel.topic)
        if field_names(value) or (hasattr(value, "__len__") and not isinstance(value, str)):
            raise InputError(f"the label on {channel.topic} must be one text or number.{hint('', field_names(value))}")
        return label_name(value) or None

    return read


def _obvious_field(message: Any, topic: str) -> str:
    fields = [name for name in field_names(message) if name != "header"]
    obvious = [name for name in _LABEL_FIELDS if name in fields] or fields
    if len(obvious) != 1:
        raise InputError(f"say which field holds the label, as {topic}.FIELD.{hint('', fields)}")
    return obvious[0]


def _descend(value: Any, step: Step, topic: str) -> Any:
    if isinstance(step, str):
        if step not in field_names(value):
            raise InputError(f"the label topic {topic} has no field '{step}'.{hint(step, field_names(value))}")
        return getattr(value, step)
    if not isinstance(step, int) or not hasattr(value, "__len__") or isinstance(value, str) or step >= len(value):
        raise InputError(f"the label on {topic} has no such element. Give an array and an index within it.")
    return value[step]
