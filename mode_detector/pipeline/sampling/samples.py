"""What the sampler gives out: one sample, or a steady stretch of them."""

from collections.abc import Iterator
from dataclasses import dataclass

from mode_detector.pipeline.sampling.block import Integers, rows_of
from mode_detector.plant.parsing.matrices import Array


class Sample:
    """One step. `y` is NaN where an output is missing; a step with no output message at all is not `measured`.

    `u_before` was in force since the previous sample, and `u` at this one's stamp. `silent` lists the signals that
    have timed out. `restart` says that the sample does not follow on the previous one. `label` is a recording's
    true mode at the stamp, or empty.
    """

    __slots__ = ("label", "measured", "restart", "silent", "stamp", "u", "u_before", "y")
    u: list[float]
    u_before: list[float]
    silent: tuple[int, ...]
    restart: bool
    label: str

    def __init__(self, stamp: int, y: list[float], *, measured: bool = True) -> None:
        self.stamp, self.y, self.measured = stamp, y, measured


@dataclass(frozen=True, eq=False)
class Samples:
    """Samples that follow on one another, a row each. All are measured and finite, and no signal is silent."""

    stamps: Integers
    u_before: Array
    u: Array
    y: Array
    label: str

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: slice) -> "Samples":
        return Samples(self.stamps[rows], self.u_before[rows], self.u[rows], self.y[rows], self.label)

    def __iter__(self) -> Iterator[Sample]:
        for stamp, u_before, u, y in rows_of(self.stamps, self.u_before, self.u, self.y):
            sample = Sample(stamp, y)
            sample.u_before, sample.u, sample.label = u_before, u, self.label
            sample.silent, sample.restart = (), False
            yield sample
