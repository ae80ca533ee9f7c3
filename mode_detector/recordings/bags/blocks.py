"""Turns many messages into a block at once, where their layouts are known and none is at fault."""

from collections.abc import Callable, Iterator, Mapping
from operator import itemgetter

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.pipeline.sampling.block import Block, Integers, Kind
from mode_detector.recordings.bags.extracting import Extractor
from mode_detector.recordings.bags.storage import Channel, Record

Readers = tuple[Extractor | None, Callable[[bytes], str | None] | None]
"""What reads a channel's signals, and its label."""

_LEADING = 32  # messages that are read one by one first, to learn their layouts


def inner_instants(records: list[Record]) -> tuple[int, int]:
    """The start and stop of the records for a block. It splits no instant, and leaves some out at each end."""
    start, stop = min(_LEADING, len(records)), len(records) - 1
    while start < stop and records[start][0] == records[start - 1][0]:
        start += 1
    while start < stop and records[stop][0] == records[stop - 1][0]:
        stop -= 1
    return start, max(start, stop)


def block_of(records: list[Record], readers: Mapping[Channel, Readers], *, labels_first: bool) -> Block | None:
    """None if the records must be read one by one. With `labels_first`, a label precedes the rest of its instant."""
    if not records:
        return None
    times, channels, messages = (list(map(itemgetter(part), records)) for part in range(3))
    if max(times) >= 2**63:
        return None
    kinds: dict[Kind, int] = {}
    kind, stamps, parts = np.full(len(records), -1), np.zeros(len(records), np.int64), []
    for rows in _alike(channels, messages):
        extractor, read_label = readers.get(channels[rows[0]], (None, None))
        alike = [messages[row] for row in rows.tolist()]
        if read_label and not extractor:
            try:
                kind[rows] = [kinds.setdefault(((), read_label(data) or "", False), len(kinds)) for data in alike]
            except InputError:
                return None
        elif not extractor or read_label or not (extracted := extractor.extract_all(alike)):
            return None
        elif indices := extracted[1]:
            stamps[rows] = extracted[0]
            for stamped in np.unique(extracted[0] != 0).tolist():
                kind[rows[(extracted[0] != 0) == stamped]] = kinds.setdefault((indices, None, stamped), len(kinds))
            parts.append((rows, extracted[2]))
    values = np.zeros((len(records), max((len(indices) for indices, _, _ in kinds), default=0)))
    for rows, part in parts:
        values[rows, : part.shape[1]] = part
    arrivals, order = np.array(times, np.int64), np.flatnonzero(kind >= 0)
    if labels_first and kinds:
        instants = np.cumsum(np.diff(arrivals, prepend=0) != 0)
        is_signal = np.array([label is None for _, label, _ in kinds])[kind]
        order = order[np.lexsort((is_signal[order], instants[order]))]
    return Block(list(kinds), kind[order], stamps[order], arrivals[order], values[order])


def _alike(channels: list[Channel], messages: list[bytes]) -> Iterator[Integers]:
    """The rows of each channel's messages of each size."""
    owners, sizes = np.fromiter(map(id, channels), np.uint64), np.fromiter(map(len, messages), np.int64)
    for owner in np.unique(owners):
        for size in np.unique(sizes[owners == owner]):
            yield np.flatnonzero((owners == owner) & (sizes == size))
