"""A PX4 ULog file, whose topics are read as tables and joined."""

import io
import warnings
from collections.abc import Generator, Sequence
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mode_detector.base.errors import InputError, InputWarning, hint
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.summaries import FewValues, usual_rate
from mode_detector.recordings.tables.cells import Row, Typed
from mode_detector.recordings.tables.columns import words
from mode_detector.recordings.tables.recording import TableRecording, Wanted
from mode_detector.recordings.tables.table import RowSource

MAX_BYTES = 2**31
MAX_FIELDS = 4096  # of one topic, with its arrays and nested types written out
_BLOCK = 4096  # rows
_STAMP = "timestamp"


class UlogRecording(TableRecording):
    """`--time-column` names a field, such as `timestamp_sample`, for the topics that have it."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, ReadOptions(hold_labels=True))
        self._time = options.time_column or _STAMP

    def describe(self) -> dict[str, Any]:
        topics = _read(self.path, None)
        start = min(int(fields[_STAMP][0]) for fields in topics.values())
        end = max(int(fields[_STAMP][-1]) for fields in topics.values())
        facts = {topic: _summary(topic, fields) for topic, fields in sorted(topics.items())}
        count = sum(topic["count"] for topic in facts.values())
        span = {"start": start / 1e6, "duration": (end - start) / 1e6}
        return {"path": str(self.path), "kind": "bag", "count": count, **span, "topics": facts}

    def _sources(self, wanted: Wanted) -> Sequence[RowSource]:
        topics = _read(self.path, wanted)
        known = {f"{topic}.{field}": (topic, field) for topic, fields in topics.items() for field in _signals(fields)}
        by_words = {words(name): place for name, place in known.items()}
        columns: dict[str, dict[str, Any]] = {}
        for names in wanted:
            name = next((name for name in names if words(name) in by_words), None)
            if name is None:
                source = next((name for name in names if name.startswith("/")), names[0])
                advice = hint(source, known) or " Give its source as /topic.field; `inspect` lists them."
                raise InputError(f"{self.path} has no '{source}'.{advice}")
            topic, field = by_words[words(name)]
            fields = topics[topic]
            columns.setdefault(topic, {"timestamp [us]": fields.get(self._time, fields[_STAMP])})[name] = fields[field]
        return [_Topic(f"{self.path}, topic {topic}", fields) for topic, fields in columns.items()]


class _Topic:
    separator = topic = ""
    ends_mid_line = False

    def __init__(self, name: str, columns: dict[str, Any]) -> None:
        self.name, self._columns = name, columns

    def rows(self) -> Generator[Row, None, None]:
        yield 0, list(self._columns)
        columns = list(self._columns.values())
        for start in range(0, len(columns[0]), _BLOCK):
            block = zip(*(column[start : start + _BLOCK].tolist() for column in columns), strict=True)
            for line, values in enumerate(block, start + 1):
                yield line, [Typed(value) for value in values]


class _Watched(io.BufferedReader):
    """Notices a file that ends within a message, and one in which pyulog's search for a message goes in circles."""

    cut_short = False
    budget = 0

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self.cut_short |= 0 < len(data) < (size or 0)
        self.budget -= 1 + len(data) // 4096
        if self.budget < 0:
            raise ValueError("its messages cannot be told apart")
        return data


def _read(path: Path, wanted: Wanted | None) -> dict[str, dict[str, Any]]:
    """The fields of the topics that `wanted` mentions. A further instance is called /topic_1, and so on."""
    from pyulog import ULog

    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES >> 30} GiB.")

    def parse(names: list[str] | None, *, header: bool) -> tuple[Any, bool]:
        with _Watched(io.FileIO(path)) as file, redirect_stdout(io.StringIO()):
            file.budget = 4 * size + 16
            log = ULog(file, names, parse_header_only=header)
            return log, file.cut_short or log.file_corruption

    try:
        formats = parse(None, header=True)[0].message_formats
        _check_widths(formats)
        mentioned = [words(name) for names in wanted or () for name in names]
        names = [name for name in formats if wanted is None or any(each.startswith(words(name)) for each in mentioned)]
        log, damaged = parse(names or None, header=False)
    except Exception as error:  # pyulog passes on whatever struct and numpy raise
        raise InputError(f"{path} is too damaged to read as ULog: {str(error)[:200]}.") from None
    if damaged:
        warnings.warn(f"{path} is cut short or damaged. Its whole messages are read.", InputWarning, stacklevel=2)
    if log.dropouts:
        lost = sum(dropout.duration for dropout in log.dropouts) / 1e3
        warnings.warn(f"{path}: the logger notes that it lost {lost:g} s of messages.", InputWarning, stacklevel=2)
    topics = {
        f"/{each.name}" + f"_{each.multi_id}" * bool(each.multi_id): each.data
        for each in log.data_list
        if _STAMP in each.data and each.data[_STAMP].dtype.kind == "u" and len(each.data[_STAMP])
    }
    if not topics:
        raise InputError(f"{path} holds no messages{'' if wanted is None else ' of the signals'}.")
    return topics


def _check_widths(formats: dict[str, Any]) -> None:
    @cache
    def width(name: str) -> int:
        return sum(width(kind) * max(count, 1) for kind, count, _ in formats[name].fields) if name in formats else 1

    if max(map(width, formats), default=0) > MAX_FIELDS:
        raise ValueError(f"a topic has more than the limit of {MAX_FIELDS} fields")


def _signals(fields: dict[str, Any]) -> list[str]:
    return [name for name in fields if not name.startswith(_STAMP) and "_padding" not in name]


def _summary(topic: str, fields: dict[str, Any]) -> dict[str, Any]:
    signals: dict[str, dict[str, Any]] = {}
    for name in _signals(fields):
        finite = fields[name][np.isfinite(fields[name])]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (None, None)
        few = FewValues()
        for value in finite[:_BLOCK].tolist() if finite.dtype.kind != "f" or len(np.unique(finite)) < 3 else ():
            few.add(f"{value:g}")
        signals[f"{topic}.{name}"] = {"min": low, "max": high, **few.summary()}
    steps = np.diff(fields[_STAMP][: _BLOCK + 1].astype(float)) * 1e3
    return {"type": "", "count": len(fields[_STAMP]), "rate": usual_rate(steps.tolist()), "signals": signals}
