"""Writes what `replay` finds, sample by sample. The file appears only once it is complete."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol, TextIO

from mode_detector.base.errors import InputError
from mode_detector.base.files import PathLike, atomic_path
from mode_detector.base.text import spreadsheet_safe
from mode_detector.methods.estimate import STATUSES, Legend
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.monitor import Output
from mode_detector.recordings.writing import SEPARATORS, seconds_text


class Results(Protocol):
    def write(self, output: Output, confirmed_mode: str, recording: str = "") -> None:
        """Add one sample, with the name of the supervisor's mode after it."""


@contextmanager
def open_results(path: PathLike, design: Design, several: bool = False) -> Iterator[Results]:
    """A table for .csv or .tsv; a bag for .mcap or no suffix. `several` recordings are told apart by a first column."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in SEPARATORS:
        with (
            atomic_path(path) as temporary,
            temporary.open("w", encoding="utf-8", errors="replace", newline="") as file,
        ):
            table = _ResultTable(file, SEPARATORS[suffix], design.modes, several)
            yield table
            table.finish()
    elif suffix not in ("", ".mcap"):
        raise InputError(f"{path}: results are written as .csv, .tsv, .mcap, or a bag's folder without a suffix.")
    elif several:
        raise InputError(f"{path}: a bag holds the results of one recording. Write a .csv, or replay them one by one.")
    else:
        from mode_detector.recordings.bags.results import ResultBag
        from mode_detector.recordings.bags.writer import new_bag

        with new_bag(path) as bag:
            yield ResultBag(bag, design)


class _Cells(dict[str, str]):
    """Maps a name to its cell."""

    def __missing__(self, name: str) -> str:
        text = spreadsheet_safe(str(name))
        needs_quotes = any(mark in text for mark in ',;\t"\r\n')
        cell = self[name] = '"' + text.replace('"', '""') + '"' if needs_quotes else text
        return cell


class _ResultTable:
    """A row is one `%` format of numbers unpacked straight from the estimate's bytes, several times faster than csv."""

    def __init__(self, file: TextIO, separator: str, modes: tuple[str, ...], several: bool) -> None:
        self._file, self._separator, self._modes, self._several = file, separator, modes, several
        self._cells = _Cells()
        self._format = ""

    def write(self, output: Output, confirmed_mode: str, recording: str = "") -> None:
        stamp, status, mode, confidence, estimate, alarms = output
        if not self._format:
            self._start(estimate.legend)
        cells = self._cells
        if self._several:
            self._file.write(cells[recording] + self._separator)
        alarm = "+".join(dict.fromkeys(alarm.kind for alarm in alarms)) if alarms else ""
        first = (
            seconds_text(stamp),
            STATUSES[status],
            cells[self._modes[mode]],
            cells[confirmed_mode],
            confidence,
            alarm,
        )
        self._file.write(self._format % (first + self._numbers(estimate.row)))

    def finish(self) -> None:
        if not self._format:
            self._write_header(())

    def _start(self, legend: Legend) -> None:
        self._write_header(legend.residuals)
        scores, residuals = legend.spans["probabilities"], legend.spans["residuals"]
        counts = len(legend.modes), len(legend.residuals)
        layout = f"{8 * scores.start}x{counts[0]}d{8 * (residuals.start - scores.stop)}x{counts[1]}d"
        self._numbers = struct.Struct(layout).unpack_from
        self._format = self._separator.join(["%s"] * 4 + ["%.9g", "%s"] + ["%.9g"] * sum(counts)) + "\n"

    def _write_header(self, residuals: tuple[str, ...]) -> None:
        names = ["recording"] * self._several + ["time", "status", "mode", "confirmed_mode", "confidence", "alarm"]
        names += [f"p_{mode}" for mode in self._modes] + [f"r_{name}" for name in residuals]
        self._file.write(self._separator.join(self._cells[name] for name in names) + "\n")
