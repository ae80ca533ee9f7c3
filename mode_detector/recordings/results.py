"""Writes what `replay` finds, sample by sample. The file appears only once it is complete."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol, TextIO

import numpy as np
import orjson

from mode_detector.base.errors import InputError
from mode_detector.base.files import PathLike, atomic_path
from mode_detector.base.text import spreadsheet_safe
from mode_detector.detection.estimate import STATUSES, Legend, Result
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.outputs import Output
from mode_detector.plant.parsing.matrices import Array
from mode_detector.recordings.suffixes import SEPARATORS
from mode_detector.recordings.writing import seconds_text

_BATCH_ROWS = 128
_COLUMNS = ("time", "status", "mode", "confirmed_mode", "confidence", "alarm")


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
            table.flush()
    elif suffix not in ("", ".mcap"):
        raise InputError(f"{path}: results are written as .csv, .tsv, .mcap, or a bag's folder without a suffix.")
    elif several:
        raise InputError(f"{path}: a bag holds the results of one recording. Write a .csv, or replay them one by one.")
    else:
        from mode_detector.recordings.bags.results import ResultBag
        from mode_detector.recordings.bags.writer import new_bag

        with new_bag(path) as bag:
            yield ResultBag(bag, design)


def is_result_table(path: Path) -> bool:
    """Whether a file begins as the tables of `open_results` do."""
    if not (path.is_file() and (separator := SEPARATORS.get(path.suffix.lower()))):
        return False
    with path.open("rb") as file:
        return separator.join(_COLUMNS).encode() in file.readline(100)


class _Cells(dict[str, str]):
    """Maps a name to its cell."""

    def __missing__(self, name: str) -> str:
        text = spreadsheet_safe(str(name))
        needs_quotes = any(mark in text for mark in ',;\t"\r\n')
        cell = self[name] = '"' + text.replace('"', '""') + '"' if needs_quotes else text
        return cell


class _ResultTable:
    """Rows are written a batch at a time, since Python takes longer to print a sample's numbers than to find them."""

    def __init__(self, file: TextIO, separator: str, modes: tuple[str, ...], several: bool) -> None:
        self._file, self._separator, self._modes, self._several = file, separator, modes, several
        self._cells = _Cells()
        self._batch: list[tuple[Output, str, str]] = []
        self._has_header = False

    def write(self, output: Output, confirmed_mode: str, recording: str = "") -> None:
        self._batch.append((output, confirmed_mode, recording))
        if len(self._batch) == _BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        batch, self._batch = self._batch, []
        if not self._has_header:
            self._write_header(batch[0][0].estimate.legend if batch else Legend((), (), (), (), {}))
        if not batch:
            return
        outputs, confirmed, recordings = zip(*batch, strict=True)
        stamps, statuses, modes, _, estimates, alarms, _ = zip(*outputs, strict=True)
        rows = np.frombuffer(b"".join([estimate.row for estimate in estimates])).reshape(len(batch), -1)
        result, cell = Result(rows, estimates[0].legend), self._cells.__getitem__
        columns: list[Iterable[str]] = [map(cell, recordings)] if self._several else []
        columns += [
            map(seconds_text, stamps),
            map(STATUSES.__getitem__, statuses),
            map(cell, map(self._modes.__getitem__, modes)),
            map(cell, confirmed),
            self._texts(result.confidence[:, None]),
            ["+".join(dict.fromkeys(alarm.kind for alarm in raised)) if raised else "" for raised in alarms],
            self._texts(
                np.hstack([result.probabilities, result.residuals, result.state[:, : len(result.legend.states)]])
            ),
        ]
        self._file.write("\n".join(map(self._separator.join, zip(*columns, strict=True))) + "\n")

    def _texts(self, numbers: Array) -> list[str]:
        """Each row's numbers as cells, with every digit. orjson prints them several times faster than Python."""
        text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY).decode()
        return text[2:-2].replace("null", "nan").replace(",", self._separator).split(f"]{self._separator}[")

    def _write_header(self, legend: Legend) -> None:
        names = ["recording"] * self._several + list(_COLUMNS)
        names += (
            [f"p_{mode}" for mode in self._modes] + [f"r_{name}" for name in legend.residuals] + list(legend.states)
        )
        self._file.write(self._separator.join(self._cells[name] for name in names) + "\n")
        self._has_header = True
