"""Labels in a file of their own, with the columns `recording,start,end,mode`."""

import bisect
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mode_detector.base.errors import InputError, InputWarning, hint
from mode_detector.base.files import PathLike
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.suffixes import TABLE_SUFFIXES
from mode_detector.recordings.tables.cells import as_typed, shown
from mode_detector.recordings.tables.columns import column_or_none
from mode_detector.recordings.tables.labels import Labels
from mode_detector.recordings.tables.sources import row_sources
from mode_detector.recordings.tables.table import Table
from mode_detector.recordings.tables.times import time_reader

MAX_INTERVALS = 1_000_000
_HEADINGS = {
    "start": ("start", "start_time", "begin", "from", "time", "timestamp"),
    "end": ("end", "end_time", "stop", "to"),
    "mode": ("mode", "label"),
    "recording": ("recording", "file"),
}
_CALENDAR = 10**17  # in ns: a later time is a date, and not the time since a start


class Interval(NamedTuple):
    """Times are nanoseconds. Without an end, it lasts until the next one starts."""

    start: int
    end: float
    mode: str
    line: int


def label_file(label: PathLike | None) -> Path | None:
    """The file that a label names, or None if it names a column or a topic."""
    return Path(label) if label and Path(label).suffix.lower() in TABLE_SUFFIXES else None


class Intervals:
    """The labels of one recording. An interval holds its start and not its end."""

    def __init__(self, path: Path, recording: Path, options: ReadOptions, dt: float) -> None:
        self._path, self._recording = path, recording
        self._slack = round(dt * 1e8)  # times are typed with few digits
        listed = sorted(_of_recording(_read(path, options), path, recording))
        self._intervals = list(_joined(listed, path, dt * 1e9))
        self._starts = [interval.start for interval in self._intervals]
        self._first: int | None = None
        self._last = self._origin = 0
        self._used = False

    def at(self, stamp: int) -> str:
        """The mode at a sample's stamp; empty outside every interval."""
        if self._first is None:
            self._first = stamp
            if stamp > _CALENDAR > self._starts[-1]:
                self._origin = stamp
                text = f"{self._path}: its times are taken as seconds from the first sample of {self._recording}"
                warnings.warn(f"{text}, which is at {stamp / 1e9:.3f} s.", InputWarning, stacklevel=1)
        self._last = stamp
        time = stamp - self._origin + self._slack
        position = bisect.bisect_right(self._starts, time) - 1
        if position < 0 or time >= self._intervals[position].end:
            return ""
        self._used = True
        return self._intervals[position].mode

    def account(self) -> None:
        """After the last sample."""
        if self._first is not None and not self._used:
            raise InputError(
                f"{self._path} labels no sample of {self._recording}, which runs from {self._first / 1e9:.3f} to "
                f"{self._last / 1e9:.3f} s. The intervals start from {self._starts[0] / 1e9:.3f} to "
                f"{self._starts[-1] / 1e9:.3f} s. Write them in seconds on the recording's clock."
            )


def _read(path: Path, options: ReadOptions) -> dict[str, list[Interval]]:
    """The intervals by the name of their recording, which is empty for those of every recording."""
    options = replace(options, time_unit=None, sheet=None)
    if not path.is_file():
        raise InputError(f"{path}: no such file of labels.")
    table = Table(row_sources(path, options)[0], {name for names in _HEADINGS.values() for name in names}, None)
    start, end, mode, recording = (column_or_none(table, names) for names in _HEADINGS.values())
    if start is None or mode is None:
        raise InputError(f"{table.name} needs the columns start, end and mode, but has {', '.join(table.columns)}.")
    parse: Callable[[str], int] = time_reader(table, start, options)
    modes = Labels(table, mode)
    found: dict[str, list[Interval]] = {}
    for count, (line, row) in enumerate(item for item in table.body() if "".join(item[1]) != "```"):
        if count == MAX_INTERVALS:
            raise InputError(f"{table.name} has more than the limit of {MAX_INTERVALS} intervals.")
        cells = [row[start], *([] if end is None or not row[end].strip() else [row[end]])]
        try:
            times = [*map(parse, cells), math.inf]
        except ValueError:
            raise InputError(f"{table.name}, line {line}: {' to '.join(map(shown, cells))} is not a time.") from None
        if times[1] < times[0]:
            raise InputError(
                f"{table.name}, line {line}: the interval ends before it starts. Correct its start or end."
            )
        name = "" if recording is None else as_typed(row[recording])
        found.setdefault(name, []).append(Interval(int(times[0]), times[1], modes.of(line, row) or "", line))
    return found


def _of_recording(found: dict[str, list[Interval]], path: Path, recording: Path) -> list[Interval]:
    """A name is the recording's path, from here or from the labels' folder, or else the end of a path that is gone."""
    target = recording.resolve()
    paths = {name: Path(name.replace("\\", "/")) for name in found if name}

    def is_moved(named: Path) -> bool:
        return target.name == named.name or target.stem == str(named)

    names = [name for name, named in paths.items() if named.resolve() == target]
    names = names or [name for name, named in paths.items() if (path.parent / named).resolve() == target]
    if not names:
        gone = {name: named for name, named in paths.items() if not (named.exists() or (path.parent / named).exists())}
        names = [name for name, named in gone.items() if is_moved(named)]
        if len(names) > 1:
            raise InputError(f"{path}: both '{names[0]}' and '{names[1]}' could mean {recording}. Write its path.")
    if not (intervals := [interval for name in ("", *names) for interval in found.get(name, ())]):
        raise InputError(f"{path} has no interval for the recording {recording}.{hint(str(recording), paths)}")
    return intervals


def _joined(intervals: list[Interval], path: Path, dt: float) -> Iterator[Interval]:
    """An interval that ends at its own last sample, or has no end, is extended to the start of the next."""
    reach = -math.inf
    for this, following in pairwise(intervals):
        reach = following.start if this.end == math.inf else max(this.end, reach)
        if reach - following.start > dt and following.mode != this.mode:
            raise InputError(
                f"{path}: the intervals of lines {this.line} and {following.line} overlap. End the first where the "
                "second starts."
            )
        yield this._replace(end=max(reach, following.start) if following.start - reach < 1.5 * dt else reach)
    yield intervals[-1]._replace(end=max(intervals[-1].end, reach))
