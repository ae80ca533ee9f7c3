"""The readings of one table, and those of several joined by time."""

import heapq
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.pipeline.sampling.block import Block, one_by_one
from mode_detector.plant.signals import Reading
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.tables.labels import Labels
from mode_detector.recordings.tables.layouts import oldest_first
from mode_detector.recordings.tables.order import FirstRows
from mode_detector.recordings.tables.rows import TimedGrid, timed_rows_and_grids
from mode_detector.recordings.tables.table import Table
from mode_detector.recordings.tables.times import Clock, find_clock
from mode_detector.recordings.tables.values import Values

_FEW_ROWS = 16  # a table of no more, such as one of set points, may lie wholly before the others


@dataclass
class Part:
    """A table, the column of each signal that it holds, by the signal's index, and that of the label."""

    table: Table
    signals: dict[int, int] = field(default_factory=dict)
    optional: list[bool] = field(default_factory=list)  # for each signal, whether it may have no numbers
    label: int | None = None
    clock: Clock | None = None

    def find_time(self, options: ReadOptions, dt: float | None, like: Clock | None = None) -> None:
        """Set the clock, and the rows in its order. Without `dt` the table is only looked at, not refused."""
        signals = list(self.signals.values())
        taken = [*signals, *([] if self.label is None else [self.label])]
        self.clock = find_clock(self.table, options, dt, taken, like)
        if not self.clock:
            return
        filled = taken or range(len(self.table.columns))
        first = FirstRows(self.table, self.clock, filled)
        if first.run_backwards:
            self.table = oldest_first(self.table)
            self.clock = find_clock(self.table, options, dt, taken, like) or self.clock
            first = FirstRows(self.table, self.clock, filled)
        if dt is None and (advice := first.mixture(taken, dt)):
            warnings.warn(advice, InputWarning, stacklevel=2)
        elif dt and signals:
            if advice := first.mixture(taken, dt):
                raise InputError(advice)
            if not Values(self.table, signals).shares_rows:
                first.check_repeats(dt)

    def readings(self, options: ReadOptions, dt: float) -> Iterator[Reading | Block]:
        columns, positions = list(self.signals.values()), tuple(self.signals)
        table = self.table.without_units(columns)
        values = Values(table, columns) if columns else None
        holds = options.hold_labels or not values or values.shares_rows
        labels = None if self.label is None else Labels(table, self.label)
        renumbered = positions != tuple(range(len(positions)))
        unlabelled = None if holds or labels is None else ""
        for item in timed_rows_and_grids(table, self.clock, dt):
            if (
                isinstance(item, TimedGrid)
                and values
                and (block := _block(item, positions, values, labels, unlabelled))
            ):
                yield block
                continue
            for line, time, row in item if isinstance(item, TimedGrid) else [item]:
                label = None if labels is None else labels.of(line, row) or unlabelled
                indices, numbers = values.read(line, row) if values else ((), [])
                if indices or label:
                    yield time, time, tuple([positions[k] for k in indices]) if renumbered else indices, numbers, label
        if values:
            values.account(self.optional)
        if labels is not None:
            labels.account(holds=holds)


def _block(
    timed: TimedGrid, indices: tuple[int, ...], values: Values, labels: Labels | None, unlabelled: str | None
) -> Block | None:
    """None unless every row has all the signals, and a label that has been seen before."""
    if (numbers := values.read_grid(timed.grid)) is None:
        return None
    if not (runs := [(None, len(numbers))] if labels is None else labels.of_grid(timed.grid)):
        return None
    modes = {mode: number for number, mode in enumerate(dict.fromkeys(mode for mode, _ in runs))}
    kind = np.repeat([modes[mode] for mode, _ in runs], [rows for _, rows in runs])
    return Block([(indices, mode or unlabelled, True) for mode in modes], kind, timed.times, timed.times, numbers)


def joined(parts: Sequence[Part], options: ReadOptions, dt: float) -> Iterator[Reading | Block]:
    """At one instant, a table of labels comes first, then the inputs, then the outputs."""
    # Only a table at the rate of dt shows the unit of its times. The last signal is an output.
    pace, *others = sorted(
        parts, key=lambda part: (-len(part.table.head) * bool(part.signals), -max([0, *part.signals]))
    )
    pace.find_time(options, dt)
    if not others:
        return pace.readings(options, dt)
    for part in others:
        part.find_time(options, dt, pace.clock)
        if bool(part.clock) != bool(pace.clock):
            timed, untimed = (part, pace) if part.clock else (pace, part)
            raise InputError(
                f"{untimed.table.name} has no time column by which to join it to {timed.table.name}. Add one, or name "
                "it with --time-column."
            )
    return _merged(sorted(parts, key=lambda part: max([-1, *part.signals])), options, dt)


def _merged(parts: Sequence[Part], options: ReadOptions, dt: float) -> Iterator[Reading]:
    spans: list[tuple[int, int, str]] = []

    def keyed(part: Part) -> Iterator[tuple[tuple[int, int], Reading]]:
        """Trials that each start at the first time again are merged one after the other."""
        trial = count = first = last = 0
        for count, reading in enumerate(one_by_one(part.readings(options, dt))):
            first, last = (first, last) if count else (reading[1], reading[1])
            trial += reading[1] <= first < last
            last = reading[1]
            yield (trial, last), reading
        if count > _FEW_ROWS:
            spans.append((first, last, part.table.name))

    yield from map(itemgetter(1), heapq.merge(*map(keyed, parts), key=itemgetter(0)))
    if spans and (latest := max(spans))[0] > (earliest := min(spans, key=itemgetter(1)))[1]:
        raise InputError(
            f"{earliest[2]} ends at {earliest[1] / 1e9:.3f} s, before {latest[2]} starts at {latest[0] / 1e9:.3f} s. "
            "Tables that are joined need one clock."
        )
