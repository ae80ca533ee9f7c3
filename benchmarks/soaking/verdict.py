"""Judges the controller's gains against what the plant really did."""

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

ALLOWANCE = 1.0  # seconds from a change to its gains: detection, confirmation, dwell and transport
SHORT_GAP = 0.01  # a dropout up to this long excuses nothing

Span = tuple[float, float]


@dataclass
class Verdict:
    """`due` counts the stays with an undisturbed stretch of ALLOWANCE. `delays` are those of undisturbed changes."""

    wrong: list[tuple[float, str]] = field(default_factory=list)
    missed: list[tuple[float, str]] = field(default_factory=list)
    delays: list[float] = field(default_factory=list)
    due: int = 0
    followed: int = 0


def judge(
    stays: Sequence[tuple[float, float, str]], gaps: Sequence[Span], gains: Sequence[tuple[float, str | None]]
) -> Verdict:
    """`gaps` are dropouts and restarts. `gains` says, in order, when the controller got whose; None is its end."""
    verdict, times = Verdict(), [time for time, _ in gains]
    gaps = sorted(gap for gap in gaps if gap[1] - gap[0] > SHORT_GAP)
    for time, mode in gains:
        if mode is not None and not any(
            start <= time <= end + ALLOWANCE and mode == true for start, end, true in stays
        ):
            verdict.wrong.append((time, mode))
    for start, end, mode in stays:
        arrivals = [time for time, given in gains if given == mode and start <= time <= end]
        verdict.followed += bool(arrivals)
        stretches = list(_undisturbed(start, end, gaps))
        if arrivals and stretches and stretches[0][0] == start and arrivals[0] <= stretches[0][1]:
            verdict.delays.append(arrivals[0] - start)
        deadlines = [first + ALLOWANCE for first, last in stretches if last - first >= ALLOWANCE]
        verdict.due += bool(deadlines)
        for deadline in deadlines:
            position = bisect.bisect(times, deadline)
            if not position or gains[position - 1][1] != mode:
                verdict.missed.append((deadline - ALLOWANCE, mode))
    return verdict


def _undisturbed(start: float, end: float, gaps: Sequence[Span]) -> Iterator[Span]:
    for first, last in gaps:
        if first < end and last > start:
            if first > start:
                yield start, first
            start = last
    if start < end:
        yield start, end
