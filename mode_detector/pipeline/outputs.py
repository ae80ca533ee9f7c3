"""What the monitor gives out: the output for one sample, or those for a stretch in which nothing happens."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mode_detector.detection.estimate import Estimate, Result
from mode_detector.pipeline.alarms import Alarm
from mode_detector.pipeline.sampling.block import Integers


class Output(NamedTuple):
    """What is published for one sample. `status` and `mode` are the estimate's, as indices.

    `label` is the true mode, if the readings carry one.
    """

    stamp: int
    status: int
    mode: int
    confidence: float
    estimate: Estimate
    alarms: tuple[Alarm, ...]
    label: str = ""


@dataclass(frozen=True, eq=False)
class QuietOutputs:
    """Outputs in a row that have one status, mode and label, and no alarm. The status is not `unknown` or `stale`."""

    stamps: Integers
    status: int
    mode: int
    result: Result
    label: str

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: slice) -> "QuietOutputs":
        result = Result(self.result.rows[rows], self.result.legend)
        return QuietOutputs(self.stamps[rows], self.status, self.mode, result, self.label)

    def __iter__(self) -> Iterator[Output]:
        for row, stamp in enumerate(map(int, self.stamps)):
            estimate = self.result[row]
            yield Output(stamp, self.status, self.mode, estimate.confidence, estimate, (), self.label)
