"""A table as readings."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.plant.signals import Reading, Signal
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.tables.cells import fold, is_undecoded
from mode_detector.recordings.tables.columns import MissingColumn, find_column, spellings
from mode_detector.recordings.tables.labels import Labels
from mode_detector.recordings.tables.rows import check_order, timed_rows
from mode_detector.recordings.tables.sources import row_sources
from mode_detector.recordings.tables.survey import survey
from mode_detector.recordings.tables.table import RowSource, Table
from mode_detector.recordings.tables.text_file import TextFile
from mode_detector.recordings.tables.times import TIME_NAMES, find_clock
from mode_detector.recordings.tables.values import Values


class TableRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self._options = options

    def describe(self) -> dict[str, Any]:
        found = self._tables_with([])
        table = max((table for table, _ in found), key=lambda table: len(table.head))
        if len(found) > 1:
            warnings.warn(f"Showing {table.name}. --sheet chooses another.", InputWarning, stacklevel=2)
        texts = (cell for row in (table.columns, *table.head) for cell in row)
        if isinstance(source := table.source, TextFile) and any(map(is_undecoded, texts)):
            page = source.likely_code_page()
            text = f"{self.path} is not UTF-8, and is shown as {page}. If names look wrong, give --encoding."
            warnings.warn(text, InputWarning, stacklevel=2)
            table = self._table(TextFile(self.path, page), [])
        return {"path": str(self.path), "kind": "table", **survey(table, self._options)}

    def readings(self, signals: Sequence[Signal], dt: float, label: str | None = None) -> Iterator[Reading]:
        wanted = [spellings(signal) for signal in signals]
        if label is not None:
            wanted.append([label, f"{label}/data"])
        try:
            (table, columns), *others = self._tables_with(wanted)
        except MissingColumn:
            kept = [index for index, signal in enumerate(signals) if not signal.optional]
            if len(kept) in (0, len(signals)):
                raise
            fewer = self.readings([signals[index] for index in kept], dt, label)
            return ((stamp, time, tuple(kept[i] for i in some), row, mode) for stamp, time, some, row, mode in fewer)
        if others:
            raise InputError(f"{table.name} and {others[0][0].name} both hold the signals. Choose with --sheet.")
        return self._stream(table, signals, columns[: len(signals)], columns[-1] if label is not None else None, dt)

    def _stream(
        self, table: Table, signals: Sequence[Signal], columns: list[int], label_column: int | None, dt: float
    ) -> Iterator[Reading]:
        clock = find_clock(table, self._options, dt, [*columns, *([] if label_column is None else [label_column])])
        values = Values(table, columns)
        if clock:
            check_order(table, clock, values.shares_rows)
        labels = None if label_column is None else Labels(table, label_column)
        read, label, labelled = values.read, None, False
        blank = None if values.shares_rows else ""
        for line, time, row in timed_rows(table, clock, dt):
            if labels is not None:
                label = labels.of(line, row) or blank
                labelled = labelled or bool(label)
            indices, numbers = read(line, row)
            if indices or label:
                yield time, time, indices, numbers, label
        values.account([signal.optional for signal in signals])
        if label_column is not None and not labelled:
            raise InputError(f"{table.name}: the label column '{table.columns[label_column]}' is empty.")

    def _tables_with(self, wanted: Sequence[Sequence[str]]) -> list[tuple[Table, list[int]]]:
        """Each sheet that has the wanted columns, with their positions; a text file counts as one sheet."""
        found, errors = [], []
        for source in row_sources(self.path, self._options):
            try:
                found.append(self._decoded_with(source, wanted))
            except InputError as error:
                errors.append(error)
        if not found:
            errors.sort(key=lambda error: not isinstance(error, MissingColumn))
            raise errors[0]
        return found

    def _decoded_with(self, source: RowSource, wanted: Sequence[Sequence[str]]) -> tuple[Table, list[int]]:
        """A code page under which the header has the wanted names is the file's."""
        try:
            return self._located(source, wanted)
        except MissingColumn:
            for page in source.code_pages() if isinstance(source, TextFile) else ():
                try:
                    return self._located(TextFile(self.path, page), wanted)
                except MissingColumn:
                    continue
            raise

    def _located(self, source: RowSource, wanted: Sequence[Sequence[str]]) -> tuple[Table, list[int]]:
        table = self._table(source, wanted)
        # The time of a table is often `t`, which must not pass for a missing signal `T`.
        exact = [names[0] for names in wanted] + ["t"]
        return table, [find_column(table, names, exact) for names in wanted]

    def _table(self, source: RowSource, wanted: Sequence[Sequence[str]]) -> Table:
        expected = {fold(name) for names in (*wanted, TIME_NAMES, [self._options.time_column or "t"]) for name in names}
        return Table(source, expected, self._options.decimal)
