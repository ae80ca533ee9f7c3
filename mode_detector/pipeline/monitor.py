"""The detector's side of the pipeline: readings in, estimates and alarms out."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mode_detector.detection.estimate import HEAD, OK, STALE, UNKNOWN, WARMING_UP, Estimate, Result
from mode_detector.pipeline.alarms import WARNING, Alarm
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.events import AlarmGenerator
from mode_detector.pipeline.misfit.findings import Misfit, consensus
from mode_detector.pipeline.outputs import Output, QuietOutputs
from mode_detector.pipeline.sampling.block import Block, runs
from mode_detector.pipeline.sampling.sampler import RATE_EVIDENCE
from mode_detector.pipeline.sampling.samples import Sample, Samples
from mode_detector.pipeline.sampling.steady import in_stretches
from mode_detector.pipeline.sampling.timeline import Timeline
from mode_detector.pipeline.sampling.turns import TurnCheck
from mode_detector.plant.actuation import held_back
from mode_detector.plant.signals import Reading


class Monitor:
    """Sampler, detector and alarms. It is driven by stamps, and never reads a clock."""

    def __init__(self, design: Design, *, allow_code: bool = False) -> None:
        self.design = design
        self.detector = design.detector(allow_code=allow_code)
        self.samples = self.invalid = 0
        self.timeline = Timeline(design.wiring)
        self._sampler = self.timeline.sampler
        self._alarms = AlarmGenerator(design, self.detector.magnitude_names)
        self._misfits = self._alarms.misfits
        self._turns = TurnCheck(design.wiring.signals)
        self._waits = design.feedthrough or any(signal.delay < 0 for signal in design.wiring.inputs)
        self._waiting: Sample | None = None  # for its own input
        self._held = deque([True] * held_back(design.wiring, design.feedthrough))  # whether each sample was measured
        self._stamp = 0
        self._interrupted = False

    @property
    def counters(self) -> dict[str, int]:
        """Samples given out, messages dropped as late or as too many, steps without one, and values not finite."""
        sampler = self._sampler
        dropped = {"late": self.timeline.late + sampler.late, "thinned": sampler.thinned}
        return {"samples": self.samples, **dropped, "missing": sampler.missing, "invalid": self.invalid}

    @property
    def rate_problem(self) -> str:
        """A sentence that names both rates while the data is too slow for the design; else empty."""
        return self._sampler.rate_problem

    @property
    def wrap_problems(self) -> Sequence[str]:
        """A sentence for each angle that has jumped by more than its `wrap` allows."""
        return self._turns.problems

    @property
    def misfit(self) -> Misfit | None:
        """Why no mode has fitted, as far as that is known."""
        return consensus(self._misfits.findings)

    @property
    def output_rate(self) -> float:
        """The messages a second of the fastest outputs, by their stamps."""
        return max((1e9 / stream.period for stream in self._sampler.output_streams), default=0.0)

    @property
    def silent_topics(self) -> tuple[str, ...]:
        """The topics that make the status `stale` now."""
        return self._alarms.silent_topics

    def push(self, reading: Reading) -> Sequence[Output]:
        """Take one message, in the order of arrival. Return the outputs of the samples that it completes."""
        stamp, arrival, indices, values, label = reading
        if not math.isfinite(sum(values)):
            self.invalid += sum(not math.isfinite(value) for value in values)
        if self._turns.watched and (problem := self._turns.take(indices, values)):
            self._sampler.notices.append(Alarm("no_fit", WARNING, self._stamp, self._stamp, problem))
        self.timeline.push(stamp, arrival, indices, values, label)
        return self._drain() if self._sampler.ready else ()

    def in_stretches(self, recorded: Iterable[Reading | Block]) -> Iterator[Reading | Samples]:
        """Split a recording into readings for `push` and steady stretches for `push_samples`. Pass each on at once."""
        return in_stretches(recorded, self.timeline, self._turns)

    def push_samples(self, samples: Samples) -> Iterator[Output | QuietOutputs]:
        """Yield the outputs that `push` would have returned for the readings of a steady stretch."""
        done = 0
        if not self._is_running or self._waits:
            for done, sample in enumerate(samples, 1):  # noqa: B007
                self._sampler.ready.append(sample)
                yield from self._drain()
                if self._is_running:
                    break
        if done == len(samples):
            return
        u = samples.u[done:]
        if self._waits:
            (self._waiting,) = samples[-1:]
            samples, u, done = samples[:-1], samples.u_before[done:], done - 1
        samples = samples[done:]
        result = self.detector.run_after(samples.stamps, samples.u_before, u, samples.y)
        status, mode, _, event = result.rows[:, :4].T.astype(np.int64)
        for start, stop in runs(np.where(event, -1 - np.arange(len(event)), status * len(self.design.modes) + mode)):
            yield from self._judge_alike(samples[start:stop], Result(result.rows[start:stop], result.legend))

    @property
    def _is_running(self) -> bool:
        """Whether the next samples need only the detector, and it needs to be told nothing between them."""
        pending = self._interrupted or self._sampler.notices or not all(self._held)
        return not pending and not self.detector.follows_controller

    def _judge_alike(self, samples: Samples, result: Result) -> Iterator[Output | QuietOutputs]:
        """Unless something is amiss, only the first and last of like estimates can cause an alarm or date one."""
        recent, last = self._misfits.recent, len(samples) - 1
        for row, sample in enumerate(samples):
            recent.append(sample)
            yield (output := self._judge(sample, result[row]))
            if row + 1 < last and output.status not in (UNKNOWN, STALE) and not self._misfits.episode:
                break
        else:
            return
        quiet = samples[row + 1 : last]
        recent.extend(quiet[max(len(quiet) - (recent.maxlen or 0), 0) :])
        self.samples += len(quiet)
        estimates = Result(result.rows[row + 1 : last], result.legend)
        yield QuietOutputs(quiet.stamps, output.status, output.mode, estimates, quiet.label)
        recent.extend(samples[last:])
        yield self._judge(next(iter(samples[last:])), result[last])

    def flush(self) -> Sequence[Output]:
        """Return the outputs of the samples that wait for messages, as at the end of a recording."""
        outputs = self._complete_samples()
        owed = self._misfits.finish(self._stamp)
        if outputs:
            outputs[-1] = outputs[-1]._replace(alarms=outputs[-1].alarms + owed)
        else:
            self._sampler.notices += owed
        return outputs

    def _complete_samples(self) -> list[Output]:
        self.timeline.flush()
        short = self.samples < 2 * RATE_EVIDENCE  # so that even a few rows at the wrong rate are reported
        self._sampler.check_rate(self._stamp, RATE_EVIDENCE // 4 if short else RATE_EVIDENCE)
        outputs = self._drain()
        if sample := self._waiting:
            self._waiting = None
            self._process(sample, sample.u, outputs)
        return outputs

    def silence(self, seconds: float, topics: Sequence[str]) -> Sequence[Output]:
        """Report that no sample has been completed for `seconds`, because `topics` are silent.

        The node's timer calls this, again and again, once `seconds` is past the design's timeout.
        """
        outputs = self._complete_samples()
        stamp = self._stamp + round(seconds * 1e9)
        alarms = self._misfits.finish(self._stamp) + self._alarms.silence(stamp, self._stamp, topics, "")
        self._interrupted = True
        return [*outputs, self._output(stamp, self.detector.stale_estimate(), alarms)]

    def reset(self) -> None:
        """Restart the detector at the next sample."""
        self._interrupted = True

    def take_notices(self) -> tuple[Alarm, ...]:
        """Return the alarms about timing that no sample has carried yet."""
        notices = self._sampler.notices
        taken = tuple(notices)
        notices.clear()
        return taken

    def _drain(self) -> list[Output]:
        outputs: list[Output] = []
        for sample in self._sampler.ready:
            if not self._waits:
                self._process(sample, sample.u, outputs)
                continue
            if waiting := self._waiting:
                self._process(waiting, waiting.u if sample.restart else sample.u_before, outputs)
            self._waiting = sample
        self._sampler.ready.clear()
        return outputs

    def _process(self, sample: Sample, u: Sequence[float], outputs: list[Output]) -> None:
        if sample.silent or math.isnan(sum(sample.u_before)):
            self._pass_over(sample, outputs)
            return
        if sample.restart or self._interrupted:
            self.detector.reset()
            self._sampler.notices += self._misfits.finish(self._stamp)
            self._misfits.recent.clear()
            self._interrupted = False
        self._misfits.recent.append(sample)
        if self.detector.stamp:
            self.detector.stamp[0] = sample.stamp / 1e9
        estimate = self.detector.step_after(sample.u_before, u, sample.y)
        measured = sample.measured
        if self._held:
            self._held.append(measured)
            measured = self._held.popleft()
        if measured:
            outputs.append(self._judge(sample, estimate))

    def _judge(self, sample: Sample, estimate: Estimate) -> Output:
        self.samples += 1
        self._stamp = stamp = sample.stamp
        status, mode, confidence, event, _, _ = HEAD.unpack_from(estimate.row)
        if status == OK and mode == self._alarms.settled and not event and not self._sampler.notices:
            alarms: tuple[Alarm, ...] = ()
        else:
            alarms = self._notices_for(sample) + self._alarms.observe(stamp, estimate, sample.y)
        return Output(stamp, int(status), int(mode), confidence, estimate, alarms, sample.label)

    def _pass_over(self, sample: Sample, outputs: list[Output]) -> None:
        """Answer a sample for which a signal has timed out, or an input has yet to come for the first time."""
        self._interrupted = True
        if not sample.measured:
            return
        self.samples += 1
        self._stamp = sample.stamp
        alarms = self._misfits.finish(sample.stamp) + self._notices_for(sample)
        if sample.silent:
            signals = [self.design.wiring.signals[index] for index in sample.silent]
            topics = [signal.source.topic for signal in signals]
            detail = f" Missing: {', '.join(signal.name for signal in signals)}.{self._other_clock(sample)}"
            alarms += self._alarms.silence(sample.stamp, sample.stamp - self._sampler.timeout, topics, detail)
        estimate = self.detector.stale_estimate(STALE if sample.silent else WARMING_UP)
        outputs.append(self._output(sample.stamp, estimate, alarms)._replace(label=sample.label))

    def _notices_for(self, sample: Sample) -> tuple[Alarm, ...]:
        """A restart is announced with the first sample after it, not with the last ones before."""
        notices = self._sampler.notices
        return self.take_notices() if sample.restart or all(alarm.kind != "restart" for alarm in notices) else ()

    def _other_clock(self, sample: Sample) -> str:
        offset = max(map(self.timeline.clock_offset, sample.silent), key=abs)
        return f" Its stamps are {offset / 1e9:+.4g} s from the outputs'; check the clocks." if offset else ""

    @staticmethod
    def _output(stamp: int, estimate: Estimate, alarms: tuple[Alarm, ...]) -> Output:
        status, mode, confidence = HEAD.unpack_from(estimate.row)[:3]
        return Output(stamp, int(status), int(mode), confidence, estimate, alarms)
