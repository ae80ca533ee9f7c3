"""Turns messages at their own rates into one sample every `dt`."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from mode_detector.pipeline.alarms import WARNING, Alarm
from mode_detector.pipeline.sampling.block import Integers
from mode_detector.pipeline.sampling.inputs import InputHistory
from mode_detector.pipeline.sampling.labels import LabelHistory
from mode_detector.pipeline.sampling.samples import Sample, Samples
from mode_detector.pipeline.sampling.stream import Lane, Stream
from mode_detector.plant.wiring import Wiring

RATE_TOLERANCE = 0.08
RATE_EVIDENCE = 16  # intervals
WAIT_EVIDENCE = 8  # late messages of an input, after which samples wait for it
PHASE_MEMORY = 8  # messages over which the grid follows their phase
RATE_CALM = 5  # timeouts at the right rate after which a rate problem is over


class Sampler:
    """Collects outputs on a grid of period `dt` that follows the data's phase. Times are nanoseconds.

    Finished samples are appended to `ready`, and what the user should be told to `notices`.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.dt = round(wiring.dt * 1e9)
        self._timeouts = [(signal.timeout or wiring.timeout) * 1e9 for signal in wiring.signals]
        self.timeout = round(wiring.timeout * 1e9)
        self.ready: list[Sample] = []
        self.notices: list[Alarm] = []
        self.output_streams: list[Stream] = []
        self.late = self.missing = self.thinned = 0
        self.rate_problem = ""
        self._slow_at = 0
        self._wiring = wiring
        self._max_wait = round(wiring.max_wait * 1e9)
        self._blank = [math.nan] * len(wiring.outputs)
        self._inputs = InputHistory(wiring.inputs)
        self._labels = LabelHistory()
        self._awaited: list[Stream] = []
        self._open: dict[int, Sample] = {}
        self._forget()

    def _forget(self) -> None:
        self._origin: int | None = None  # the time of slot 0
        self._closed: tuple[int, int] | None = None  # the slot and stamp of the last finished sample
        self.started = self._newest = 0
        self._outputs_at = [math.inf if output.optional else -math.inf for output in self._wiring.outputs]
        self._fresh_until = -math.inf

    def take(self, stream: Stream, time: int, values: Sequence[float], label: str | None) -> None:
        """Take a message that is in order within its stream."""
        if label is not None:
            self._labels.add(time, label)
        if stream.inputs:
            self._inputs.add(time, stream.inputs, values)
        if stream.outputs:
            if self._origin is None:
                self._origin = self.started = self._newest = time
            self._newest = max(self._newest, time)
            slot = self._slot_for(stream, time, self._origin)
            if slot is None:
                self.thinned += 1
            else:
                stream.slot = slot
                self._fill(slot, time, stream, values[len(stream.inputs) :] if stream.inputs else values)
        elif stream.inputs:
            self._time_input(stream, time)
        while self._open and self._complete(oldest := min(self._open)):
            self._close(oldest)

    @property
    def steady_label(self) -> str | None:
        """The label with which a steady stretch could start now. None if anything is unfinished or amiss."""
        busy = self._open or self.ready or self._awaited or self.rate_problem or not self._closed
        return None if busy else self._labels.settled

    def count_steady(self, lanes: Sequence[Lane]) -> int:
        """Return the block's first row at which an input is late or silent, or an output is not the next sample."""
        (outputs, *others), dt = lanes, self.dt
        stream = outputs.stream
        if self._closed != (stream.slot, stream.last) or self._newest != stream.last:
            return 0
        periods = stream.periods_after(outputs.intervals)
        steady = (periods >= dt * (1 - RATE_TOLERANCE / 2)) & (periods < dt * (1 + RATE_TOLERANCE / 2))
        phases, origins = self._phases(outputs)
        steady &= (phases - origins[:-1] + dt // 2) // dt == 0
        if not steady.all():
            return outputs.until(steady)
        closed = np.append(self._newest, outputs.times)
        fresh = outputs.until(self._inputs.fresh(lanes, outputs.times, self._timeouts))
        return min([fresh, *(lane.until(closed[lane.after] - lane.times <= dt // 2) for lane in others)])

    def skip(self, lanes: Sequence[Lane]) -> Samples:
        """Take a steady stretch, and return its samples."""
        outputs, stream = lanes[0], lanes[0].stream
        before, now = self._inputs.advance_all(lanes, self._newest, outputs.times)
        self._origin, self._newest = int(self._phases(outputs)[1][-1]), int(outputs.times[-1])
        stream.slot = (stream.slot or 0) + len(outputs.rows)
        self._closed, self._outputs_at = (stream.slot, self._newest), [self._newest] * len(self._blank)
        y = outputs.values[:, len(stream.inputs) :]
        return Samples(outputs.times, before, now, y, self._labels.at(self._newest))

    def _phases(self, outputs: Lane) -> tuple[Integers, Integers]:
        """Return the origin that each message suggests if it is the next sample, and the grid's as it follows them."""
        phases = outputs.times - self.dt * ((outputs.stream.slot or 0) + 1 + np.arange(len(outputs.rows)))
        start = self._origin or 0
        if not ((phases - start) // PHASE_MEMORY).any():
            return phases, np.full(len(phases) + 1, start)
        followed = accumulate(phases.tolist(), lambda old, new: old + (new - old) // PHASE_MEMORY, initial=start)
        return phases, np.fromiter(followed, np.int64)

    def flush(self) -> None:
        """Finish every open sample."""
        for slot in sorted(self._open):
            self._close(slot)

    def restart(self, before: int, time: int) -> None:
        """Start again at `time`, which is too far from `before` to predict across."""
        self.flush()
        self._forget()
        seconds = (time - before) / 1e9
        if seconds < 0:
            # An input that never times out, such as a latched set point, may not be sent again.
            kept = [index for index, value in enumerate(self._inputs.values) if self._timeouts[index] == math.inf]
            values = [self._inputs.values[index] for index in kept]
            self._inputs = InputHistory(self._wiring.inputs)
            self._inputs.add(time, tuple(kept), values)
            self._labels.restart()
        cause = f"Time jumped back by {-seconds:.6g} s" if seconds < 0 else f"No outputs came for {seconds:.6g} s"
        self.notices.append(Alarm("restart", WARNING, time, min(before, time), f"{cause}, so the detector restarts."))

    def check_rate(self, time: int, evidence: int = RATE_EVIDENCE) -> None:
        """Say once when even the fastest outputs come more slowly than the design needs."""
        periods = [min(each.period, each.median) for each in self.output_streams if each.measured >= evidence]
        slow = bool(periods) and min(periods) > self.dt * (1 + RATE_TOLERANCE)
        if slow:
            self._slow_at = time
        if slow and not self.rate_problem:
            self.rate_problem = (
                f"The outputs come at {1e9 / min(periods):.4g} Hz, but the design is for {1e9 / self.dt:.4g} Hz "
                f"(dt = {self._wiring.dt:g} s). The missing samples are predicted across. "
                "Check dt, and whether messages are lost."
            )
            self.notices.append(Alarm("rate", WARNING, time, time, self.rate_problem))
        elif periods and abs(time - self._slow_at) > RATE_CALM * self.timeout:
            self.rate_problem = ""

    def _time_input(self, stream: Stream, time: int) -> None:
        """Wait for an input that keeps coming after the samples on which it acted."""
        if not self._closed or not self.dt // 2 < self._closed[1] - time <= self.timeout:
            stream.too_late -= bool(stream.too_late)
            return
        stream.miss(self._newest - time)
        if stream.too_late >= WAIT_EVIDENCE and not stream.awaited:
            stream.awaited, stream.too_late = True, 0
            self._awaited.append(stream)

    def _slot_for(self, stream: Stream, time: int, origin: int) -> int | None:
        """Return the sample that a message belongs to, or None for one too many from a faster stream."""
        dt = self.dt
        slot = (time - origin + dt // 2) // dt
        error = time - origin - slot * dt
        if stream.period < dt * (1 - RATE_TOLERANCE / 2) and stream.measured:
            return slot if -2 * error <= stream.period and (stream.slot is None or slot > stream.slot) else None
        if stream.slot is not None and slot <= stream.slot:
            if error < 0 or not stream.measured:
                return None
            slot, error = stream.slot + 1, error - dt  # jitter: the message before it was late, or this one is early
            if error < -dt * 0.75:
                return None
        if stream.period < dt * (1 + RATE_TOLERANCE / 2) and slot not in self._open:
            self._origin = origin + error // PHASE_MEMORY
        return slot

    def _fill(self, slot: int, time: int, stream: Stream, values: Sequence[float]) -> None:
        if self._closed and (slot <= self._closed[0] or time <= self._closed[1]):
            self.late += 1
            stream.miss(self._newest - time)
            return
        stream.too_late -= bool(stream.too_late)
        if len(values) == len(self._blank):
            self._open[slot] = Sample(time, list(values))
            self._outputs_at = [time] * len(values)
            return
        sample = self._open.get(slot) or self._open.setdefault(slot, Sample(time, self._blank.copy()))
        # The earliest stamp, so that the order in which topics arrive makes no difference.
        sample.stamp = min(sample.stamp, time)
        for index, value in zip(stream.outputs, values, strict=True):
            sample.y[index], self._outputs_at[index] = value, time

    def _complete(self, slot: int) -> bool:
        """Say whether every stream that is due has delivered, or has been waited for long enough."""
        sample = self._open[slot]
        stamp = sample.stamp
        if self._newest - stamp >= self._max_wait:
            return True
        for stream in self._awaited:
            if stream.last is not None and stream.last + stream.period < stamp - self.dt / 2:
                return False
        if not math.isnan(sum(sample.y)):
            return True
        if self._closed is None and -math.inf in self._outputs_at:
            return False
        for stream in self.output_streams:
            if stream.last is None or (stream.slot is not None and stream.slot >= slot):
                continue
            due = stream.last + 0.8 * stream.period <= stamp + self.dt / 2
            patience = max(3 * stream.period, self._max_wait) if stream.measured else self.timeout
            if due and stamp - stream.last < patience:
                return False
        return True

    def _close(self, slot: int) -> None:
        sample = self._open.pop(slot)
        last_slot, last_stamp = self._closed or (slot - 1, sample.stamp)
        steps, start = slot - last_slot, last_stamp
        if self._closed and sample.stamp <= last_stamp:
            self.late += 1
            return
        for step in range(1, steps):
            gap = Sample(last_stamp + (sample.stamp - last_stamp) * step // steps, self._blank, measured=False)
            self._finish(gap, start, restart=False)
            start = gap.stamp
            self.missing += 1
        self._finish(sample, start, restart=self._closed is None)
        self._closed = (slot, sample.stamp)

    def _finish(self, sample: Sample, start: int, *, restart: bool) -> None:
        sample.u_before = self._inputs.advance(start, sample.stamp)
        sample.u = self._inputs.values.copy()
        sample.restart = restart
        sample.label = self._labels.at(sample.stamp)
        sample.silent = () if sample.stamp <= self._fresh_until else self._silent(sample.stamp)
        self.ready.append(sample)

    def _silent(self, stamp: int) -> tuple[int, ...]:
        """Return the signals that have timed out. One that has not come at all is given its timeout from the start."""
        seen = self._inputs.set_at + self._outputs_at
        deadlines = [
            time + timeout if time > -math.inf else self.started + min(timeout, self.timeout)
            for time, timeout in zip(seen, self._timeouts, strict=True)
        ]
        self._fresh_until = -math.inf if -math.inf in seen else min(deadlines)
        return tuple(index for index, deadline in enumerate(deadlines) if deadline < stamp)
