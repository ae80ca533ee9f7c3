"""What a bag holds: every message is counted, and some of each topic are decoded to list its signals."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from mode_detector.base.text import label_name
from mode_detector.plant.messages.reading import ANGLES, NAME_FIELDS, field_names, naming_field, quaternion_angle
from mode_detector.plant.signals import ByName, Source, Step
from mode_detector.recordings.bags.bag import Bag
from mode_detector.recordings.bags.storage import Channel
from mode_detector.recordings.bags.types import MessageTypes, Undecodable
from mode_detector.recordings.summaries import FewValues, Spread, Timing

_LONGEST_ARRAY = 32  # longer ones without names are images, scans and covariances
_MOST_SIGNALS = 256
_DECODED_PER_TOPIC = 64  # all of the first so many; then about as many again each time that the count doubles


class _Topic:
    def __init__(self, channel: Channel) -> None:
        self.channel = channel
        self.timing = Timing()
        self.signals: defaultdict[tuple[Step, ...], Spread] = defaultdict(Spread)
        self.labels = FewValues()
        self.problem = ""

    def look_at(self, message: Any) -> None:
        for path, value in _numbers(message, (), None):
            if path in self.signals or len(self.signals) < _MOST_SIGNALS:
                self.signals[path].add(value)
        if isinstance(data := getattr(message, "data", None), str | int):
            self.labels.add(label_name(data))

    def summary(self) -> dict[str, Any]:
        signals = {str(Source(self.channel.topic, path)): item.summary() for path, item in self.signals.items()}
        facts = {"type": self.channel.type, "count": self.timing.count, "rate": self.timing.rate, "signals": signals}
        return facts | self.labels.summary() | ({"problem": self.problem} if self.problem else {})


def survey(bag: Bag, types: MessageTypes) -> dict[str, Any]:
    topics = {channel.topic: _Topic(channel) for channel in sorted(bag.channels())}
    decoders: dict[Channel, Callable[[bytes], Any]] = {}
    whole = Timing()
    for batch in bag.batches():
        for time, channel, data in batch:
            topic = topics[channel.topic]
            whole.add(time)
            topic.timing.add(time)
            count = topic.timing.count
            sampled = count % (1 + count // _DECODED_PER_TOPIC) == 0 or channel.type.startswith("std_msgs/")
            if sampled and (not topic.problem or topic.signals):
                try:
                    if channel not in decoders:
                        decoders[channel] = types.decoder(channel)
                    topic.look_at(decoders[channel](data))
                except Undecodable as error:
                    topic.problem = str(error)
    summaries = {name: topic.summary() for name, topic in topics.items()}
    return {"path": str(bag.path), "kind": "bag", "count": whole.count, **whole.span(), "topics": summaries}


def _numbers(value: Any, path: tuple[Step, ...], names: list[str] | None) -> Iterator[tuple[tuple[Step, ...], float]]:
    """Each number that could be a signal. `names` are those of the nearest enclosing message that lists some."""
    if fields := field_names(value):
        listed = (getattr(value, field, None) for field in NAME_FIELDS)
        names = next((item for item in listed if isinstance(item, list)), names)
        for field in fields:
            if field not in ("header", "layout", "stamp", "structure_needs_at_least_one_member"):
                yield from _numbers(getattr(value, field), (*path, field), names) if "covariance" not in field else ()
        if sorted(fields) == ["w", "x", "y", "z"]:
            for angle in ANGLES:
                yield (*path, angle), quaternion_angle(angle, value.x, value.y, value.z, value.w)
    elif isinstance(value, str):
        return
    elif not hasattr(value, "__len__"):
        yield from [(path, float(value))] if hasattr(value, "__float__") else ()
    elif names and len(names) == len(value):
        for name, element in zip(names, value, strict=True):
            yield from _numbers(element, (*path, ByName(name)), None)
    elif len(value) and (naming := naming_field(value[0])):
        for element in value:
            yield from _numbers(element, (*path, ByName(getattr(element, naming).lstrip("/"))), None)
    elif len(value) <= _LONGEST_ARRAY:
        for index, element in enumerate(value):
            yield from _numbers(element, (*path, index), names)
