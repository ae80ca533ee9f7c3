"""Runs a recording through the pipeline of the nodes."""

import gc
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import groupby, repeat
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError, InputWarning, require_type
from mode_detector.base.files import PathLike, check_outputs
from mode_detector.detection.estimate import OK, STATUSES, UNKNOWN
from mode_detector.offline.labelling import LabelledRecording, recorded_label, split_mode
from mode_detector.offline.replaying.scoring import Scores, Track, foreign_labels, score
from mode_detector.offline.replaying.trace import Trace, Tracer
from mode_detector.pipeline.alarms import Alarm
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.monitor import Monitor
from mode_detector.pipeline.outputs import Output, QuietOutputs
from mode_detector.pipeline.sampling.block import Block, one_by_one, runs
from mode_detector.pipeline.sampling.samples import Samples
from mode_detector.plant.signals import Reading
from mode_detector.recordings.intervals import label_file
from mode_detector.recordings.reading import ReadOptions, open_recording
from mode_detector.recordings.results import Results, is_result_table, open_results

MAX_ALARMS = 1000
MAX_THINNED = 100_000


@dataclass
class Replay:
    """What happened in one recording.

    `switches` lists the confirmed changes as (seconds, mode). `alarms` keeps the first thousand; `alarm_counts` counts
    all by kind. `statuses` counts samples, and `counters` also messages that were dropped as
    `late` or `thinned`, `missing` samples and `invalid` values. `misfit` says why no mode fitted, as `--json` does.
    """

    name: str
    track: Track = field(repr=False, metadata={"internal": True})
    switches: list[tuple[float, str]] = field(default_factory=list)
    alarms: list[Alarm] = field(default_factory=list, repr=False)
    alarm_counts: Counter[str] = field(default_factory=Counter)
    statuses: dict[str, int] = field(default_factory=dict)
    counters: dict[str, int] = field(default_factory=dict)
    trace: Trace | None = field(default=None, repr=False, metadata={"internal": True})
    misfit: dict[str, Any] | None = None

    @property
    def scores(self) -> Scores | None:
        """The scores, if the recording is labelled."""
        return score([self.track])

    def as_dict(self) -> dict[str, Any]:
        """Return a summary as JSON data."""
        return {
            "recording": self.name,
            **self.counters,
            "statuses": self.statuses,
            "alarms": dict(self.alarm_counts),
            "misfit": self.misfit,
            "confirmed": [{"time": time, "mode": mode} for time, mode in self.switches],
            **(scores.as_dict() if (scores := self.scores) else {}),
        }


def replay(
    design: Design,
    recording: PathLike,
    label: PathLike | None = None,
    *,
    output: PathLike | None = None,
    reading: ReadOptions | None = None,
    allow_code: bool = False,
) -> Replay:
    """Replay a recording, or `MODE=RECORDING`, and write a row per sample to `output`, a table or a bag."""
    require_type(design, Design, "load_design(path)")
    check_outputs([output], [split_mode(recording)[1], label_file(label)])
    check_not_a_recording(output, design, reading)
    return Replayer(design, label, reading, allow_code)(recording, output)


def check_not_a_recording(output: PathLike | None, design: Design, reading: ReadOptions | None) -> None:
    """Refuse to put results in place of the design's signals, as `-o run*.csv` would."""
    if not (output and Path(output).exists()) or is_result_table(Path(output)):
        return
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            next(open_recording(Path(output), reading).readings(design.wiring.signals, design.dt), None)
    except InputError:
        return
    raise InputError(f"{output}: is a recording of the design's signals, and would be lost. Choose another name.")


@dataclass(frozen=True)
class Replayer:
    """The settings of a replay, which can be sent to another process. `named` adds the column `recording`."""

    design: Design
    label: PathLike | None = None
    reading: ReadOptions | None = None
    allow_code: bool = False
    traced: bool = False
    named: bool = False

    def __call__(self, recording: PathLike, output: PathLike | None = None) -> Replay:
        """Replay one recording."""
        source = LabelledRecording(self.design.wiring, recording, self.label, self.reading)
        with open_results(output, self.design, self.named) if output else nullcontext() as results, _frozen_heap():
            replay = _Run(self, source.name, results, source.true_mode).consume(source.readings)
            source.account()
        return replay

    def consume(self, name: str, readings: Iterable[Reading | Block]) -> Replay:
        """Replay readings that are not in a file."""
        return _Run(self, name, None, recorded_label).consume(readings)


@contextmanager
def _frozen_heap() -> Iterator[None]:
    """A bag's messages set off full collections, and walking all of numba each time takes a third of a replay."""
    if gc.get_freeze_count():  # the caller manages this itself
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


class _Run:
    def __init__(
        self, settings: Replayer, name: str, results: Results | None, true_mode: Callable[[int, str], str]
    ) -> None:
        self._design = design = settings.design
        self._monitor, self._policy = Monitor(design, allow_code=settings.allow_code), design.policy()
        self._monitor.detector.set_applied_mode(design.supervision.initial_mode)
        self._confirmed = design.supervision.initial_mode
        self._results = results
        self._tracer = Tracer(design.wiring.signals, self._monitor.detector.legend) if settings.traced else None
        self._replay = Replay(name, Track(design.dt))
        self._statuses = [0] * len(STATUSES)
        self._true_mode, self._label = true_mode, ""
        self._thinned: deque[Reading] = deque(maxlen=MAX_THINNED)  # they wait for the samples up to their time

    def consume(self, recorded: Iterable[Reading | Block]) -> Replay:
        monitor, tracer, sampler = self._monitor, self._tracer, self._monitor.timeline.sampler
        for item in one_by_one(monitor.timeline.previewed(recorded)) if tracer else monitor.in_stretches(recorded):
            if isinstance(item, Samples):
                self._take_stretch(item)
                continue
            if tracer:
                tracer.note(item[2], item[3])
            thinned = sampler.thinned
            for output in monitor.push(item):
                self._take(output)
            if sampler.thinned > thinned:
                self._thinned.append(item)
        for output in monitor.flush():
            self._take(output)
        self._score_thinned(None)
        return self._finish()

    def _take_stretch(self, samples: Samples) -> None:
        for outputs in self._monitor.push_samples(samples):
            if isinstance(outputs, Output):
                self._take(outputs)
                continue
            for start, stop in runs(outputs.result.confidence >= self._design.supervision.min_confidence):
                for taken, output in enumerate(outputs[start:stop], start + 1):
                    self._take(output)
                    if taken < stop and not self._thinned and self._policy.skip_to(int(outputs.stamps[stop - 1])):
                        self._take_skipped(outputs[taken:stop])
                        break

    def _take_skipped(self, outputs: QuietOutputs) -> None:
        """Count, score and write outputs that the policy has passed over."""
        self._statuses[outputs.status] += len(outputs)
        stamps, track, start = outputs.stamps.tolist(), self._replay.track, 0
        for truth, alike in groupby(map(self._true_mode, stamps, repeat(outputs.label))):
            rows = len(list(alike))
            if truth or track.spans:
                track.add(stamps[start] / 1e9, truth, self._confirmed)
                track.extend(stamps[start + rows - 1] / 1e9, rows - 1)
            start += rows
        if self._results:
            for output in outputs:
                self._results.write(output, self._confirmed, self._replay.name)

    def _take(self, output: Output) -> None:
        stamp, status, mode, confidence, _, alarms, label = output
        policy = self._policy
        if self._thinned:
            self._score_thinned(stamp)
        self._statuses[status] += 1
        if policy.update(stamp, status, mode, confidence) and policy.modes[policy.mode] != self._confirmed:
            self._confirmed = policy.modes[policy.mode]
            self._replay.switches.append((stamp / 1e9, self._confirmed))
            self._monitor.detector.set_applied_mode(self._confirmed)
        self._score(stamp, label)
        if alarms or policy.alarms:
            output = output._replace(alarms=(*alarms, *policy.alarms))
            policy.alarms.clear()
            self._keep(output.alarms)
        if self._results:
            self._results.write(output, self._confirmed, self._replay.name)
        if self._tracer:
            self._tracer.add(output)

    def _score(self, time: int, label: str) -> None:
        self._label = label
        if (truth := self._true_mode(time, label)) or self._replay.track.spans:
            self._replay.track.add(time / 1e9, truth, self._confirmed)

    def _score_thinned(self, before: int | None) -> None:
        """Score the rows that lie between two samples, by the mode that was confirmed at the first."""
        while self._thinned:
            stamp, arrival, _, _, label = self._thinned[0]
            time = arrival if stamp is None else stamp
            if before is not None and 0 <= time - before <= self._monitor.timeline.sampler.timeout:
                return
            self._thinned.popleft()
            self._score(time, self._label if label is None else label)

    def _keep(self, alarms: Sequence[Alarm]) -> None:
        self._replay.alarm_counts.update(alarm.kind for alarm in alarms)
        self._replay.alarms += alarms[: MAX_ALARMS - len(self._replay.alarms)]

    def _finish(self) -> Replay:
        replay = self._replay
        self._keep(self._monitor.take_notices())
        replay.counters = self._monitor.counters
        replay.statuses = dict(zip(STATUSES, self._statuses, strict=True))
        if not replay.counters["samples"]:
            raise InputError(
                f"{replay.name}: holds no sample of the outputs. Check their names and sources with `mode-detector "
                "inspect`."
            )
        replay.misfit = misfit.as_dict(self._design.wiring) if (misfit := self._monitor.misfit) else None
        replay.trace = self._tracer.finish() if self._tracer else None
        for concern in self._concerns():
            warnings.warn(f"{replay.name}: {concern}", InputWarning, stacklevel=1)
        return replay

    def _concerns(self) -> list[str]:
        replay, timeline = self._replay, self._monitor.timeline
        concerns = []
        for kind in ("rate", "stale", "restart"):
            alarms = [alarm for alarm in replay.alarms if alarm.kind == kind]
            if others := [alarm for alarm in alarms if alarm.text not in timeline.problems]:
                count = replay.alarm_counts[kind] - len(alarms) + len(others)
                times = f" ({count} times in all.)" if count > 1 else ""
                concerns.append(f"at {others[0].stamp / 1e9:.3f} s: {others[0].text}{times}")
        concerns += [*timeline.concerns(), *self._monitor.wrap_problems]
        concerns += foreign_labels({span.truth for span in replay.track.spans}, self._design.modes)
        if 2 * (unknown := self._statuses[UNKNOWN]) > sum(self._statuses):
            rate, dt = self._monitor.output_rate, self._design.dt
            timing = f" The outputs come at {rate:.4g} Hz, and dt is {dt:g} s." if rate * dt > 1.5 else ""
            concerns.append(
                f"no mode fitted {unknown / sum(self._statuses):.0%} of the samples.{timing} Check the signals' units "
                "and signs, and that the design is for this machine."
            )
        elif not self._statuses[OK]:
            usual = max(replay.statuses, key=replay.statuses.__getitem__)
            contact = next((f" {alarm.text}" for alarm in replay.alarms if alarm.kind == "contact"), "")
            concerns.append(f"no sample was ok, so nothing was confirmed; most were {usual}.{contact}")
        return concerns
