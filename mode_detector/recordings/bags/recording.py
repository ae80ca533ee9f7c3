"""A bag as readings."""

import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError, InputWarning, hint
from mode_detector.pipeline.sampling.block import LONGEST, Block, one_by_one
from mode_detector.plant.signals import DEFAULT_TOPIC, Reading, Signal, Source
from mode_detector.recordings.bags.bag import Bag
from mode_detector.recordings.bags.blocks import Readers, block_of, inner_instants
from mode_detector.recordings.bags.extracting import Extractor, label_reader
from mode_detector.recordings.bags.layout import Extracted
from mode_detector.recordings.bags.storage import Channel, Record, absolute
from mode_detector.recordings.bags.survey import survey
from mode_detector.recordings.bags.types import MessageTypes, Undecodable
from mode_detector.recordings.options import ReadOptions

_NOTHING: Extracted = (None, (), ())


class BagRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self._options = options
        self._bag = Bag(path)

    def describe(self) -> dict[str, Any]:
        return survey(self._bag, MessageTypes(self._options.msg_paths))

    def readings(self, signals: Sequence[Signal], dt: float, label: str | None = None) -> Iterator[Reading]:
        return one_by_one(self.blocks(signals, dt, label))

    def blocks(self, signals: Sequence[Signal], dt: float, label: str | None = None) -> Iterator[Reading | Block]:
        resolved = [replace(item, source=Source(absolute(item.source.topic), item.source.path)) for item in signals]
        source = None if label is None else Source.parse(label) if "." in label else Source(label, ())
        source = source and Source(absolute(source.topic), source.path)
        self._require({item.source.topic for item in resolved} | ({source.topic} if source else set()))
        return _Pass(self._bag, resolved, source, MessageTypes(self._options.msg_paths)).readings()

    def topic_types(self) -> dict[str, str]:
        """Each topic's message type, as package/msg/Name."""
        return {channel.topic: channel.type for channel in self._bag.channels()}

    def latched_topics(self) -> set[str]:
        """The topics on which a publisher kept its last message for late subscribers."""
        return {channel.topic for channel in self._bag.channels() if channel.latched}

    def raw_messages(self, topics: Collection[str] | None = None) -> Iterator[tuple[str, str, int, bytes]]:
        """(topic, type, log time in ns, CDR bytes) of all topics or the given ones. ROS 1 messages are converted."""
        wanted = None if topics is None else {absolute(topic) for topic in topics}
        self._require(wanted or set())
        types = MessageTypes(self._options.msg_paths)
        left_out: set[str] = set()
        for batch in self._bag.batches(wanted):
            for time, channel, data in batch:
                try:
                    yield channel.topic, channel.type, time, types.as_cdr(channel, data)
                except Undecodable as error:
                    if channel.topic not in left_out:
                        left_out.add(channel.topic)
                        text = f"{self.path}: messages on {channel.topic} are left out: {error}."
                        warnings.warn(text, InputWarning, stacklevel=2)

    def _require(self, topics: set[str]) -> None:
        present = sorted({channel.topic for channel in self._bag.channels(topics)})
        for topic in sorted(topics.difference(present)):
            advice = hint(topic, present)
            if topic == absolute(DEFAULT_TOPIC):
                advice = " It is where signals without a source are read; give each its topic.field in the plant file."
            raise InputError(f"{self.path} has no topic {topic}.{advice}")


class _Pass:
    """One reading of a bag, which ends by accounting for whatever gave no value."""

    def __init__(self, bag: Bag, signals: Sequence[Signal], label: Source | None, types: MessageTypes) -> None:
        self._bag, self._signals, self._label, self._types = bag, signals, label, types
        self._topics = {signal.source.topic for signal in signals}
        self._extractors: list[Extractor] = []
        self._failures: Counter[tuple[str, str]] = Counter()
        self._labelled = False
        self._readers: dict[Channel, Readers] = {}
        self._waiting: list[Reading] = []  # those of the latest instant, which a label of that instant must precede

    def readings(self) -> Iterator[Reading | Block]:
        for batch in self._bag.batches(self._topics | ({self._label.topic} if self._label else set())):
            for first in range(0, len(batch), LONGEST):
                records = batch[first : first + LONGEST]
                start, stop = inner_instants(records)
                yield from self._one_by_one(records[:start])
                if block := block_of(records[start:stop], self._readers, labels_first=self._label is not None):
                    self._labelled = self._labelled or any(label for _, label, _ in block.kinds)
                    yield from self._release()
                    yield block
                    start = stop
                yield from self._one_by_one(records[start:])
        yield from self._release()
        self._account()

    def _release(self) -> list[Reading]:
        waiting, self._waiting = self._waiting, []
        return waiting

    def _one_by_one(self, records: list[Record]) -> Iterator[Reading]:
        for time, channel, data in records:
            if self._waiting and time != self._waiting[0][1]:
                yield from self._release()
            extractor, read_label = self._readers.get(channel) or self._new_readers(channel)
            try:
                label = (read_label(data) or "") if read_label else None
                stamp, indices, values = extractor.extract(data) if extractor else _NOTHING
            except Undecodable as error:
                self._failures[channel.topic, str(error)] += 1
                continue
            except InputError as error:
                raise InputError(f"{self._bag.path}: {error}") from None
            self._labelled = self._labelled or bool(label)
            if indices and self._label and label is None:
                self._waiting.append((stamp, time, indices, values, None))
            elif indices or label is not None:
                yield stamp, time, indices, values, label

    def _new_readers(self, channel: Channel) -> Readers:
        extractor = read_label = None
        try:
            if channel.topic in self._topics:
                self._extractors.append(extractor := Extractor(self._signals, channel, self._types))
            if self._label and channel.topic == self._label.topic:
                read_label = label_reader(channel, self._label.path, self._types)
        except Undecodable as error:
            raise InputError(f"{self._bag.path}: {channel.topic} cannot be decoded: {error}.") from None
        return self._readers.setdefault(channel, (extractor, read_label))

    def _account(self) -> None:
        path = self._bag.path
        for index, signal in enumerate(self._signals):
            if not signal.optional and not any(index in extractor.found for extractor in self._extractors):
                causes = [item.absences[index] for item in self._extractors if index in item.absences]
                cause = causes[0] if causes else self._why_silent(signal.source.topic)
                raise InputError(f"{path}: the signal '{signal.name}' never has a value. {cause}")
        if self._label and not self._labelled:
            raise InputError(f"{path}: there is never a label. {self._why_silent(self._label.topic)}")
        for (topic, cause), count in self._failures.items():
            warnings.warn(f"{path}: {count} on {topic} left out: {cause}.", InputWarning, stacklevel=2)

    def _why_silent(self, topic: str) -> str:
        causes = [f"On {topic}, {cause}." for failed, cause in self._failures if failed == topic]
        return causes[0] if causes else f"Nothing was recorded on {topic}."
