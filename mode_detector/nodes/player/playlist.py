"""What to publish, on which topic and when, for a bag or a table."""

import itertools
import math
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mode_detector.base.errors import InputError, InputWarning, MissingDependency
from mode_detector.nodes.common.message_types import message_class
from mode_detector.plant.messages.writing import MessageWriter, message_type
from mode_detector.plant.wiring import Wiring, latched_topics
from mode_detector.recordings.bags.recording import BagRecording
from mode_detector.recordings.bags.storage import absolute
from mode_detector.recordings.reading import Recording

Item = tuple[int, str, Any]
"""The recording's time in nanoseconds, the topic, and a message or its serialized bytes."""


@dataclass(frozen=True)
class Playlist:
    types: Mapping[str, type]
    items: Iterator[Item]
    latched: Collection[str]


def playlist_of(recording: Recording, wiring: Wiring | None) -> Playlist:
    """The topics that `wiring` reads; without it, all topics of a bag."""
    if isinstance(recording, BagRecording):
        return _whole_bag(recording) if wiring is None else _part_of_bag(recording, wiring)
    if wiring is None:
        raise InputError(f"{recording.path} is a table. Pass --design, which says on which topic each column goes.")
    types = {topic: message_class(message_type(wiring.signals, topic, wiring.topics)) for topic in wiring.topics}
    items = _table_items(recording, wiring, types)
    first = list(itertools.islice(items, 1))  # refuses a table that lacks a column now, not after the wait
    return Playlist(types, itertools.chain(first, items), latched_topics(wiring.topics))


def _whole_bag(bag: BagRecording) -> Playlist:
    types = {}
    for topic, name in bag.topic_types().items():
        try:
            types[topic] = message_class(name)
        except MissingDependency as error:
            warnings.warn(f"{topic} is left out. {error}", InputWarning, stacklevel=2)
    if not types:
        raise InputError(
            f"{bag.path} has no topic whose message type is installed. Source the workspace that defines its types."
        )
    return Playlist(
        types, ((time, topic, data) for topic, _, time, data in bag.raw_messages(types)), bag.latched_topics()
    )


def _part_of_bag(bag: BagRecording, wiring: Wiring) -> Playlist:
    next(bag.readings(wiring.signals, wiring.dt), None)  # refuses a bag that lacks a topic, as replay does
    recorded = bag.topic_types()
    topic_of = {absolute(topic): topic for topic in wiring.topics}
    types = {topic: message_class(recorded[name]) for name, topic in topic_of.items()}
    latched = latched_topics(wiring.topics) | {topic_of[name] for name in bag.latched_topics() if name in topic_of}
    return Playlist(
        types, ((time, topic_of[name], data) for name, _, time, data in bag.raw_messages(topic_of)), latched
    )


def _table_items(table: Recording, wiring: Wiring, types: Mapping[str, type]) -> Iterator[Item]:
    """A row's outputs go first, since a controller publishes its command after the measurement that it answers.

    The first row, and the first after a gap, go the other way round, or their outputs would find no input in force.
    """
    with_outputs = {signal.source.topic for signal in wiring.outputs}
    topics = sorted(types, key=lambda topic: topic not in with_outputs)
    fillers = {topic: MessageWriter(wiring.signals, topic) for topic in topics}
    previous = -math.inf
    for _, time, indices, values, _ in table.readings(wiring.signals, wiring.dt):
        stamp = time or 1  # a stamp of zero means "no stamp"
        follows, previous = abs(time - previous) <= wiring.timeout * 1e9, time
        for topic in topics if follows else reversed(topics):
            message = types[topic]()
            if fillers[topic].fill(message, indices, values, stamp):
                yield stamp, topic, message
