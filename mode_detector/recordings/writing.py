"""Writes labelled samples as a table or a bag."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError
from mode_detector.base.files import PathLike, atomic_path
from mode_detector.base.text import spreadsheet_safe
from mode_detector.plant.messages.writing import MessageWriter, message_type
from mode_detector.plant.signals import Signal
from mode_detector.plant.wiring import latched_topics
from mode_detector.recordings.suffixes import SEPARATORS, WORKBOOK_SUFFIX

TIME_COLUMN, LABEL_COLUMN, LABEL_TOPIC = "time", "mode", "/mode"
MAX_SHEET_ROWS = 1_048_576

_Sample = tuple[int, list[float], str | None]


def seconds_text(nanoseconds: int) -> str:
    """A time in seconds, with every digit and no zeros to spare."""
    if nanoseconds < 0:
        return "-" + seconds_text(-nanoseconds)
    digits = str(nanoseconds).zfill(10)
    return f"{digits[:-9]}.{digits[-9:].rstrip('0') or '0'}"


def write_recording(
    path: PathLike,
    signals: Sequence[Signal],
    topics: Mapping[str, Mapping[str, Any]],
    times_ns: Iterable[int],
    values: Iterable[Iterable[float]],
    labels: Iterable[str | None],
) -> None:
    """Write a sample per time, atomically. The suffix .csv, .tsv or .xlsx gives a table, and any other a bag."""
    path = Path(path)
    samples = (
        (int(time), list(map(float, row)), None if label is None else str(label))
        for time, row, label in zip(times_ns, values, labels, strict=True)
    )
    suffix = path.suffix.lower()
    if suffix in SEPARATORS:
        _write_text(path, _header(signals), samples)
    elif suffix == WORKBOOK_SUFFIX:
        _write_workbook(path, _header(signals), samples)
    else:
        _write_bag(path, signals, topics, samples)


def _header(signals: Sequence[Signal]) -> list[str]:
    names = [signal.name for signal in signals]
    for reserved in {TIME_COLUMN, LABEL_COLUMN}.intersection(names):
        raise InputError(f"The signal '{reserved}' has the name of a column that the table needs. Rename the signal.")
    return [TIME_COLUMN, *map(spreadsheet_safe, names), LABEL_COLUMN]


def _write_text(path: Path, header: list[str], samples: Iterator[_Sample]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=SEPARATORS[path.suffix.lower()], lineterminator="\n")
        writer.writerow(header)
        writer.writerows([seconds_text(time), *row, spreadsheet_safe(label or "")] for time, row, label in samples)


def _write_workbook(path: Path, header: list[str], samples: Iterator[_Sample]) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet("recording")
    sheet.append(header)
    for line, (time, row, label) in enumerate(samples, 2):
        if line > MAX_SHEET_ROWS:
            sheet.close()
            raise InputError(f"{path}: a sheet holds at most {MAX_SHEET_ROWS} rows. Write a CSV file instead.")
        numbers = [value if math.isfinite(value) else str(value) for value in row]
        sheet.append([time / 1e9, *numbers, label and spreadsheet_safe(label)])
    with atomic_path(path) as temporary:
        book.save(temporary)


def _write_bag(
    path: Path, signals: Sequence[Signal], topics: Mapping[str, Mapping[str, Any]], samples: Iterator[_Sample]
) -> None:
    from mode_detector.recordings.bags.storage import absolute
    from mode_detector.recordings.bags.writer import new_bag

    names = list(dict.fromkeys(signal.source.topic for signal in signals))
    if len({LABEL_TOPIC, *map(absolute, names)}) <= len(names):
        raise InputError(f"The topics {', '.join(names)} and the label's, {LABEL_TOPIC}, must all differ in a bag.")
    indices, latched = range(len(signals)), latched_topics(topics)
    with new_bag(path) as bag:
        writers = [
            bag.topic(absolute(topic), message_type(signals, topic, topics), latched=topic in latched)
            for topic in names
        ]
        fillers = [
            MessageWriter(signals, topic, writer.new_element) for topic, writer in zip(names, writers, strict=True)
        ]
        label_writer = bag.topic(LABEL_TOPIC, "std_msgs/msg/String")
        in_force = None
        for time, row, label in samples:
            if label != in_force:
                message = label_writer.new_message()
                message.data, in_force = label or "", label
                label_writer.write(time, message)
            for writer, filler in zip(writers, fillers, strict=True):
                message = writer.new_message()
                filler.fill(message, indices, row, time)
                writer.write(time, message)
