"""Puts every message on one clock, and sorts out late messages and jumps of that clock."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from mode_detector.pipeline.alarms import WARNING, Alarm
from mode_detector.pipeline.sampling.block import Block, Flags, Integers, leading, one_by_one
from mode_detector.pipeline.sampling.sampler import Sampler
from mode_detector.pipeline.sampling.samples import Samples
from mode_detector.pipeline.sampling.stream import Lane, Stream
from mode_detector.plant.signals import Reading
from mode_detector.plant.wiring import Wiring

MAX_STREAMS = 1024
MAX_UNPLACED = 10_000
PREVIEWED = 4000  # readings
TRANSPORT = 5_000_000  # ns. An output that takes longer to arrive was late at its source, and other topics are not.
LAG_EVIDENCE = 16  # messages
_FAR = 2**62  # within it, neither differences of times nor sums of values overflow


class Timeline:
    """Feeds a sampler. The clock is the outputs' stamps where they have any, and else the time of arrival.

    A message without a stamp is placed between the stamps of the outputs that arrived before and after it, so neither
    an offset between the two clocks nor a faster playback matters. But where the outputs always arrive a little after
    their stamps, the two clocks are one, unless the wiring says otherwise, and it keeps its time of arrival.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.sampler = Sampler(wiring)
        self.late = 0
        self.problems: list[str] = []
        """A sentence for each stream that comes in bursts or too late."""
        self._wiring = wiring
        self._streams: dict[tuple[int, ...], Stream] = {}
        self._now: int | None = None  # the time of the newest output
        self._anchor: tuple[int, int] | None = None  # the stamp and arrival of the newest stamped output
        self._latency = 0  # the least time from such a stamp to its arrival
        self._stamped = False
        self._by_arrival = False
        self._unplaced: deque[tuple[int | None, int, Stream, Sequence[float], str | None]] = deque(maxlen=MAX_UNPLACED)

    def previewed(self, recorded: Iterable[Reading | Block]) -> Iterator[Reading | Block]:
        """Return a recording's readings, after looking at the first ones for bursts."""
        recorded, ahead, count = iter(recorded), [], 0
        while count < PREVIEWED and (item := next(recorded, None)) is not None:
            ahead.append(item)
            count += len(item) if isinstance(item, Block) else 1
        first = list(islice(one_by_one(ahead), PREVIEWED))
        inputs = len(self._wiring.inputs)
        stamped = any(stamp is not None and indices and indices[-1] >= inputs for stamp, _, indices, _, _ in first)
        messages: dict[tuple[int, ...], list[tuple[int, Sequence[float]]]] = {}
        for stamp, arrival, indices, values, _ in first:
            if indices and (time := stamp if stamped else arrival) is not None:
                messages.setdefault(indices, []).append((time, values))
        for indices, listed in islice(messages.items(), MAX_STREAMS):
            self._new_stream(indices).bursts.preview(listed)
        return chain(ahead, recorded)

    def push(
        self,
        stamp: int | None,
        arrival: int,
        indices: tuple[int, ...],
        values: Sequence[float],
        label: str | None = None,
    ) -> None:
        """Take one reading."""
        stream = self._streams.get(indices) or self._new_stream(indices)
        if stream.outputs and stamp is not None:
            stamp = stream.bursts.spread(stamp, values)
            self._stamped, self._by_arrival = True, False
            now = self._now
            if now is None or 0 < stamp - now <= self.sampler.timeout or self._confirms_jump(stream, stamp, now):
                if not self._anchor or arrival - stamp < self._latency:
                    self._latency = arrival - stamp
                if self._unplaced:
                    self._place(stamp, arrival, bursty=bool(stream.bursts.period))
                self._anchor = (stamp, arrival)
            self._take(stream, stamp, values, label)
        elif self._by_arrival or (stream.outputs and not self._expects_stamps(arrival)):
            if not self._by_arrival:
                self._anchor, self._stamped, self._by_arrival = None, False, True
                self._place(arrival, arrival)
            self._take(stream, stream.bursts.spread(arrival, values), values, label)
        elif indices or label is not None:
            stamp = stamp if stamp is None else stream.bursts.spread(stamp, values)
            if self._stamped and stamp is not None:
                self._take(stream, stamp, values, label)
            else:
                self._unplaced.append((stamp, arrival, stream, values, label))
        if stream.bursts.is_certain or stream.too_late >= LAG_EVIDENCE:
            self._report(stream, indices)

    @property
    def is_steady(self) -> bool:
        """Whether a steady stretch could start with the next reading."""
        return not self._unplaced and self.sampler.steady_label is not None

    def lanes(self, block: Block) -> list[Lane]:
        """Sort the first readings by stream, as far as they are of known streams and ordinary values.

        The lane of the outputs comes first, and has the last row. Without one there are none.
        """
        streams = self._usual_streams(block)
        usual = np.array([stream is not None for stream in streams])[block.kind]
        for column in (block.stamps, block.arrivals, *block.values.T):
            usual &= (column > -_FAR) & (column < _FAR)
        is_output = np.array([bool(stream and stream.outputs) for stream in streams])[block.kind[: leading(usual)]]
        if not is_output.any():
            return []
        length = np.flatnonzero(is_output)[-1] + 1
        block, is_output = block[:length], is_output[:length]
        after = is_output.cumsum() - is_output
        stamped = np.array([stamped for _, _, stamped in block.kinds])[block.kind]
        times = block.arrivals if self._by_arrival else self._times_of(block, stamped, is_output, after)
        lanes = []
        for stream in sorted(dict.fromkeys(filter(None, streams)), key=lambda stream: not stream.outputs):
            if len(rows := np.flatnonzero(np.array([each is stream for each in streams])[block.kind])):
                intervals = np.diff(times[rows], prepend=stream.last or 0)
                values, spread = block.values[rows, : len(stream.indices)], self._by_arrival or stamped[rows[0]]
                lanes.append(Lane(stream, rows, after[rows], times[rows], intervals, values, bool(spread)))
        return lanes

    def count_steady(self, lanes: Sequence[Lane]) -> int:
        """Return the block's first row that is out of order, far from the present, in a burst, or otherwise unusual."""
        present, counts = np.append(self._now or 0, lanes[0].times), []
        for lane in lanes:
            in_order = lane.stream.bursts.leaves_alone(lane.intervals) if lane.spread else lane.intervals >= 0
            counts.append(lane.until(in_order & (np.abs(lane.times - present[lane.after]) <= self.sampler.timeout)))
        return min(counts) if min(counts) <= lanes[0].rows[-1] else self.sampler.count_steady(lanes)

    def skip(self, block: Block, lanes: Sequence[Lane]) -> Samples:
        """Take a block that is steady throughout, and return its samples."""
        outputs, samples = lanes[0], self.sampler.skip(lanes)
        outputs.stream.measure_all(outputs.intervals)
        for lane in lanes:
            lane.stream.last, lane.stream.offset = int(lane.times[-1]), 0
            if lane.spread:
                for time, values in zip(lane.times[-2:].tolist(), lane.values[-2:].tolist(), strict=True):
                    lane.stream.bursts.spread(time, values)
        self._now = int(outputs.times[-1])
        if not self._by_arrival:
            self._anchor = (self._now, int(block.arrivals[-1]))
            self._latency = min(self._latency, int((block.arrivals[outputs.rows] - outputs.times).min()))
        return samples

    def _usual_streams(self, block: Block) -> list[Stream | None]:
        """Return the stream of each kind of reading that may be in a steady stretch. No two have a signal in common."""
        streams: list[Stream | None] = []
        chosen: dict[Stream, bool] = {}
        for indices, label, stamped in block.kinds:
            stream = self._streams.get(indices)
            usual = (
                stream is not None
                and stream.last is not None
                and not (stream.held or stream.too_late)
                and label in (None, self.sampler.steady_label)
                and (self._by_arrival or self._anchor is not None)
                and (not stream.outputs or len(stream.outputs) == len(self._wiring.outputs))
                and (not stream.outputs or (stamped != self._by_arrival and stream.last == self._now))
                and (bool(indices) or label is not None)
                and all(other is stream or set(other.indices).isdisjoint(indices) for other in chosen)
                and chosen.setdefault(stream, stamped) == stamped
            )
            streams.append(stream if usual else None)
        return streams

    def _times_of(self, block: Block, stamped: Flags, is_output: Flags, after: Integers) -> Integers:
        """Return the stamps, with each reading that has none placed as `_place` would."""
        if stamped.all():
            return block.stamps
        stamps, arrivals = np.vstack(
            [[self._anchor or (0, 0)], np.column_stack([block.stamps, block.arrivals])[is_output]]
        ).T
        transits = arrivals[1:] - stamps[1:]
        latencies = np.minimum.accumulate(np.minimum(transits, self._latency))
        one_clock = (latencies > TRANSPORT) & (transits <= self.sampler.timeout) & (not self._wiring.separate_clock)
        steps, waits = np.diff(stamps)[after], np.diff(arrivals)[after]
        waited = np.maximum(block.arrivals - arrivals[after], 0)
        if (np.abs(steps * waited.astype(float)) > _FAR)[~stamped].any():
            raise OverflowError
        between = stamps[after] + steps * waited // np.maximum(waits, 1)
        placed = np.where(
            (steps > 0) & (steps <= self.sampler.timeout) & (waits > 0), between, block.arrivals - transits[after]
        )
        return np.where(stamped, block.stamps, np.where(one_clock[after], block.arrivals, placed))

    def flush(self) -> None:
        """Finish the samples that wait for messages, as none will come."""
        if self._anchor and self._unplaced:
            arrival = self._unplaced[-1][1]
            self._place(self._anchor[0] + arrival - self._anchor[1], arrival)
        for stream in self._streams.values():
            if stream.outputs and stream.held and self._now is not None and stream.held[0] > self._now:
                self._jump(stream.held[0])
            elif stream.outputs and stream.held:
                self.late, stream.held = self.late + 1, None
        self.sampler.flush()

    def clock_offset(self, index: int) -> int:
        """Return by how much an input's stamps were ahead of the outputs' when it last came, if that was far."""
        return next((stream.offset for stream in self._streams.values() if index in stream.inputs), 0)

    def concerns(self) -> list[str]:
        """Return the problems, and a sentence for each cause of messages that are in no sample."""
        dropped = {
            "for a stamp that repeats, is out of order or comes too late": self.late + self.sampler.late,
            "because the outputs come more often than every dt": self.sampler.thinned,
        }
        counted = [f"dropped {why}: {count} of the messages." for why, count in dropped.items() if count]
        if any(stream.period < self.sampler.dt / 50 for stream in self.sampler.output_streams) and self.sampler.thinned:
            counted[-1] += " If they are not that fast, check the unit of their times (--time-unit)."
        return self.problems + counted

    def _expects_stamps(self, arrival: int) -> bool:
        return self._anchor is not None and abs(arrival - self._anchor[1]) <= self.sampler.timeout

    def _new_stream(self, indices: tuple[int, ...]) -> Stream:
        if len(self._streams) >= MAX_STREAMS:
            del self._streams[min(self._streams, key=lambda key: self._streams[key].last or 0)]
        stream = self._streams[indices] = Stream(indices, len(self._wiring.inputs), self.sampler.dt)
        self.sampler.output_streams = [stream for stream in self._streams.values() if stream.outputs]
        return stream

    def _confirms_jump(self, stream: Stream, stamp: int, now: int) -> bool:
        """Say whether this is the second output far from the present. If so, forget how the clocks were related."""
        if stream.held and abs(stamp - now) > self.sampler.timeout and not self._lags(stream, stamp):
            self._anchor = None
            return True
        return False

    def _lags(self, stream: Stream, time: int) -> bool:
        """Say whether outputs that are behind the present have not gone back, but are behind other outputs."""
        if time > (self._now or 0) or (stream.last is not None and time < stream.last):
            return False
        others = self.sampler.output_streams
        return any(other.last is not None and set(other.outputs).isdisjoint(stream.outputs) for other in others)

    def _place(self, stamp: int, arrival: int, *, bursty: bool = False) -> None:
        """Give times to the waiting messages, now that an output with this stamp has arrived."""
        earlier, earlier_arrival = self._anchor or (stamp, arrival)
        between = 0 < stamp - earlier <= self.sampler.timeout and arrival > earlier_arrival
        least = -self.sampler.dt if bursty else TRANSPORT
        one_clock = self._latency > least and arrival - stamp <= self.sampler.timeout
        while self._unplaced:
            own, when, stream, values, label = self._unplaced.popleft()
            if own is not None and not self._by_arrival:
                time = own
            elif one_clock and not self._wiring.separate_clock:
                time = when
            elif between:
                time = earlier + (stamp - earlier) * max(when - earlier_arrival, 0) // (arrival - earlier_arrival)
            else:
                time = stamp - (arrival - when)
            self._take(stream, time, values, label)

    def _take(self, stream: Stream, time: int, values: Sequence[float], label: str | None) -> None:
        now, last, timeout = self._now, stream.last, self.sampler.timeout
        stream.offset = offset = time - now if now is not None and abs(time - now) > timeout else 0
        if offset and stream.outputs and self._lags(stream, time):
            self.late += 1
            stream.miss(-offset)
        # An input from long ago is still the newest that is known; its timeout judges it.
        elif offset and (stream.outputs or offset > 0 or (last is not None and time < last)):
            self._take_distant(stream, time, values, label)
        elif last is not None and time < last - 2 * self.sampler.dt and (stream.held or time <= self.sampler.started):
            self._take_distant(stream, time, values, label)  # a short trial may be followed by another
        elif last is not None and (time < last or (time == last and stream.outputs)):
            self.late += 1
        else:
            if stream.held:
                self.late += 1
                stream.held = None
            if stream.outputs:
                if last is not None and stream.measure(time - last):
                    self.sampler.check_rate(time)
                if now is None or time > now:
                    self._now = time
            elif stream.awaited and last is not None:
                stream.measure(time - last)
            stream.last = time
            self.sampler.take(stream, time, values, label)

    def _take_distant(self, stream: Stream, time: int, values: Sequence[float], label: str | None) -> None:
        """One message far from the present may be a leftover. A second that follows it shows that time has jumped."""
        held = stream.held
        if stream.outputs and held and time > held[0] and self._continues(held[0], time):
            if stream.last is not None and held[0] > stream.last and stream.measure(held[0] - stream.last):
                self.sampler.check_rate(held[0])
            self._jump(held[0])
            self._take(stream, time, values, label)
        else:
            self.late += bool(held and stream.outputs)
            stream.held = (time, list(values), label)

    def _continues(self, first: int, second: int) -> bool:
        return second - first <= self.sampler.timeout or first > (self._now or 0)

    def _jump(self, time: int) -> None:
        before = self._now or 0
        self.sampler.restart(before, time)
        self._now = time
        streams = sorted(self._streams.values(), key=lambda stream: bool(stream.outputs))
        for stream in streams:
            stream.last = stream.slot = None
        for stream in streams:
            held, stream.held = stream.held, None
            if held:
                self._take(stream, *held)

    def _report(self, stream: Stream, indices: tuple[int, ...]) -> None:
        """Say once for each stream that it comes in bursts, and once that it comes too late."""
        fault = "late" if stream.too_late >= LAG_EVIDENCE else "bursts"
        if fault in stream.reported:
            return
        stream.reported.add(fault)
        signals = [self._wiring.signals[index] for index in indices]
        names = ", ".join(dict.fromkeys(item.source.topic if item.explicit else f"'{item.name}'" for item in signals))
        if fault == "late":
            text = _too_late(names, stream.lag / 1e9, self._wiring)
        else:
            text = (
                f"The stamps of {names} come in bursts of {round(stream.bursts.size, 1):g}, as when samples are "
                f"stamped on arrival. They are spread evenly, {stream.bursts.period / 1e9:.3g} s apart."
            )
        self.problems.append(text)
        self.sampler.notices.append(Alarm("rate", WARNING, self._now or 0, self._now or 0, text))


def _too_late(names: str, lag: float, wiring: Wiring) -> str:
    wait = max(1.25 * lag, lag + 2 * wiring.dt)
    return (
        f"By its stamps, {names} arrives {lag:.2g} s after the newest outputs, too late for its samples. If its "
        f"clock is right, set sampling.max_wait to {wait:.2g} and sampling.timeout to "
        f"{max(2 * wait, wiring.timeout):.2g}; every estimate then waits for it."
    )
