"""Puts every message on one clock, and sorts out late messages and jumps of that clock."""

from collections import deque
from collections.abc import Sequence

from mode_detector.pipeline.sampling.sampler import Sampler
from mode_detector.pipeline.sampling.stream import Stream
from mode_detector.plant.wiring import Wiring

MAX_STREAMS = 1024
MAX_UNPLACED = 10_000


class Timeline:
    """Feeds a sampler. The clock is the outputs' stamps where they have any, and else the time of arrival.

    A message without a stamp is placed between the stamps of the outputs that arrived before and after it, so neither
    an offset between the two clocks nor a faster playback matters.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.sampler = Sampler(wiring)
        self.late = 0
        self._input_count = len(wiring.inputs)
        self._streams: dict[tuple[int, ...], Stream] = {}
        self._now: int | None = None  # the time of the newest output
        self._anchor: tuple[int, int] | None = None  # the stamp and arrival of the last stamped output
        self._stamped = False
        self._by_arrival = False
        self._unplaced: deque[tuple[int | None, int, Stream, Sequence[float], str | None]] = deque(maxlen=MAX_UNPLACED)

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
            if self._unplaced:
                self._place(stamp, arrival)
            self._anchor, self._stamped, self._by_arrival = (stamp, arrival), True, False
            self._take(stream, stamp, values, label)
        elif stream.outputs and not self._by_arrival and not self._expects_stamps(arrival):
            self._anchor, self._stamped, self._by_arrival = None, False, True
            self._place(arrival, arrival)
            self._take(stream, arrival, values, label)
        elif self._by_arrival:
            self._take(stream, arrival, values, label)
        elif self._stamped and stamp is not None:
            self._take(stream, stamp, values, label)
        elif indices or label is not None:
            self._unplaced.append((stamp, arrival, stream, values, label))

    def flush(self) -> None:
        """Finish the samples that wait for messages, as none will come."""
        if self._anchor and self._unplaced:
            arrival = self._unplaced[-1][1]
            self._place(self._anchor[0] + arrival - self._anchor[1], arrival)
        for stream in self._streams.values():
            if stream.outputs and stream.held and self._now is not None and stream.held[0] > self._now:
                self._jump(stream.held[0])
        self.sampler.flush()

    def clock_offset(self, index: int) -> int:
        """Return by how much an input's stamps were ahead of the outputs' when it last came, if that was far."""
        return next((stream.offset for stream in self._streams.values() if index in stream.inputs), 0)

    def _expects_stamps(self, arrival: int) -> bool:
        return self._anchor is not None and abs(arrival - self._anchor[1]) <= self.sampler.timeout

    def _new_stream(self, indices: tuple[int, ...]) -> Stream:
        if len(self._streams) >= MAX_STREAMS:
            del self._streams[min(self._streams, key=lambda key: self._streams[key].last or 0)]
        stream = self._streams[indices] = Stream(indices, self._input_count, self.sampler.dt)
        self.sampler.output_streams = [stream for stream in self._streams.values() if stream.outputs]
        return stream

    def _place(self, stamp: int, arrival: int) -> None:
        """Give times to the waiting messages, now that an output with this stamp has arrived."""
        earlier, earlier_arrival = self._anchor or (stamp, arrival)
        between = 0 < stamp - earlier <= self.sampler.timeout and arrival > earlier_arrival
        while self._unplaced:
            own, when, stream, values, label = self._unplaced.popleft()
            if own is not None and not self._by_arrival:
                time = own
            elif between:
                time = earlier + (stamp - earlier) * max(when - earlier_arrival, 0) // (arrival - earlier_arrival)
            else:
                time = stamp - (arrival - when)
            self._take(stream, time, values, label)

    def _take(self, stream: Stream, time: int, values: Sequence[float], label: str | None) -> None:
        now, last, timeout = self._now, stream.last, self.sampler.timeout
        stream.offset = offset = time - now if now is not None and abs(time - now) > timeout else 0
        # An input from long ago is still the newest that is known; its timeout judges it.
        if offset and (stream.outputs or offset > 0 or (last is not None and time < last)):
            self._take_distant(stream, time, values, label)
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
