"""The labels that were found as intervals, and as the file that `--label` reads."""

import csv
import io
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mode_detector.base.errors import InputError
from mode_detector.base.files import PathLike, write_text
from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import runs
from mode_detector.recordings.suffixes import SEPARATORS


class Interval(NamedTuple):
    """A stay in one mode, in seconds on the recording's clock. It holds its start and not its end."""

    recording: str
    start: float
    end: float
    mode: str


def intervals_of(data: Sequence[Series], dt: float) -> list[Interval]:
    """Return the labelled stretches."""
    return [
        Interval(s.name, round(float(s.times[run.start]), 6), round(float(s.times[run.stop - 1]) + dt, 6), str(mode))
        for s in data
        for run in runs(s.labels)
        if len(s.labels) and (mode := s.labels[run.start])
    ]


def rewinding(data: Sequence[Series]) -> list[str]:
    """Return the recordings whose clock goes back, so that an interval does not say which samples it means."""
    pairs = pairwise(series for series in data if len(series.times))
    return list(dict.fromkeys(a.name for a, b in pairs if a.name == b.name and b.times[0] < a.times[-1]))


def refuse_existing(path: PathLike) -> None:
    """A file of labels may hold a person's corrections."""
    if Path(path).exists():
        raise InputError(f"{path}: exists, and may have been edited, so it is not overwritten. Choose another name.")


def write_labels(path: PathLike, data: Sequence[Series], dt: float, typed: Mapping[str, str]) -> None:
    """Write a new file of intervals. `typed` gives each recording's path as the user wrote it."""
    rows = intervals_of(data, dt)
    labelled = {row.recording for row in rows}
    # `--label` refuses a recording that the file does not mention, so one without a label gets a row without a mode.
    rows += [Interval(s.name, s.times[0], s.times[-1] + dt, "") for s in data if s.name not in labelled]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=SEPARATORS[Path(path).suffix.lower()], lineterminator="\n")
    writer.writerow(Interval._fields)
    for name, start, end, mode in rows:
        writer.writerow([typed[name], *(f"{time:.6f}".rstrip("0").rstrip(".") for time in (start, end)), mode])
    refuse_existing(path)
    write_text(path, text.getvalue().encode(errors="replace").decode())  # a file's name need not be valid text
