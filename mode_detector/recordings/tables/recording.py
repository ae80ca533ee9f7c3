"""A table, a workbook or a folder of tables as readings."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.pipeline.sampling.block import Block, one_by_one
from mode_detector.plant.signals import Reading, Signal
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.tables import layouts
from mode_detector.recordings.tables.cells import fold, is_undecoded
from mode_detector.recordings.tables.columns import MissingColumn, column_or_none, locate, spellings
from mode_detector.recordings.tables.parts import Part, joined
from mode_detector.recordings.tables.sources import row_sources
from mode_detector.recordings.tables.survey import survey
from mode_detector.recordings.tables.table import RowSource, Table
from mode_detector.recordings.tables.text_file import TextFile
from mode_detector.recordings.tables.times import TIME_NAMES

Wanted = Sequence[Sequence[str]]  # for each signal, and then for the label, the headings that it may have


class TableRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self._options = options
        self._unread = ""  # why sheets or files were passed over

    def describe(self) -> dict[str, Any]:
        tables = self._tables([], self._shown)
        if len(tables) > 1 and not self.path.is_dir():
            tables = [max(tables, key=lambda table: len(table.head))]
            warnings.warn(f"Showing {tables[0].name}. --sheet or --where chooses another.", InputWarning, stacklevel=2)
        tables = [part for table in tables for part in self._split(table)]
        return {"path": str(self.path), "kind": "table", **survey(tables, self._options)}

    def readings(self, signals: Sequence[Signal], dt: float, label: str | None = None) -> Iterator[Reading]:
        return one_by_one(self.blocks(signals, dt, label))

    def blocks(self, signals: Sequence[Signal], dt: float, label: str | None = None) -> Iterator[Reading | Block]:
        labels = [] if label is None else [[label, f"{label}/data"]]
        tables = self._tables([*map(spellings, signals), *labels], self._decoded)
        indices = list(range(len(signals)))
        try:
            found = self._runs(tables, [*map(spellings, signals), *labels])
        except MissingColumn:
            indices = [index for index in indices if not signals[index].optional] or indices
            found = self._runs(tables, [*(spellings(signals[index]) for index in indices), *labels])
        runs = []
        for places in found:
            parts = {id(table): Part(table) for table, _ in places}
            for index, (table, column) in zip(indices, places, strict=False):
                parts[id(table)].signals[index] = column
                parts[id(table)].optional.append(signals[index].optional)
            for table, column in places[len(indices) :]:
                parts[id(table)].label = column
            runs.append(joined(list(parts.values()), self._options, dt))
        return runs[0] if len(runs) == 1 else chain(*runs)

    def _sources(self, _wanted: Wanted) -> Sequence[RowSource]:
        return row_sources(self.path, self._options)

    def _tables(self, wanted: Wanted, make: Callable[[RowSource, Wanted], Table]) -> list[Table]:
        """A sheet or a file that holds no table, such as one of notes, is passed over if there are others."""
        tables, errors = [], []
        for source in self._sources(wanted):
            try:
                tables.append(make(source, wanted))
            except InputError as error:
                errors.append(error)
        self._unread = "".join(f" {error}" for error in errors[:3])
        if not tables:
            raise errors[0]
        for name, _ in map(layouts.split_condition, self._options.where):
            if all(column_or_none(table, [name]) is None for table in tables):
                locate(tables, [[name]], str(self.path))
        return [part for table in tables for part in layouts.selected(table, self._options.where)]

    def _runs(self, tables: list[Table], wanted: Wanted) -> list[list[tuple[Table, int]]]:
        """Where the wanted columns are: in one table that has them all, else spread over several."""
        runs, errors = [], []
        for table in tables:
            try:
                runs.append(self._located([table], wanted))
            except MissingColumn as error:
                errors.append(error)
        if len(runs) > 1 and "*" not in "".join([self._options.sheet or "", *self._options.where]):
            both = f"{runs[0][0][0].name} and {runs[1][0][0].name} both hold the signals."
            if self.path.is_dir():
                raise InputError(f"{both} If each file is a run, name them all, as in {self.path / '*.csv'}.")
            raise InputError(f"{both} Choose with --sheet; --sheet '*' reads one after the other.")
        if runs:
            return runs
        try:
            return [self._located(tables, wanted)]
        except MissingColumn as error:
            raise MissingColumn(f"{error}{self._unread}") from None

    def _located(self, tables: list[Table], wanted: Wanted) -> list[tuple[Table, int]]:
        if not self._options.time_column:
            tables = [part for table in tables for part in layouts.by_clock(table) or [table]]
        try:
            return locate(tables, wanted, str(self.path))
        except MissingColumn:
            return locate(
                [part for table in tables for part in layouts.by_tag(table) or [table]], wanted, str(self.path)
            )

    def _split(self, table: Table) -> list[Table]:
        return layouts.by_tag(table) or ([] if self._options.time_column else layouts.by_clock(table)) or [table]

    def _decoded(self, source: RowSource, wanted: Wanted) -> Table:
        """The code page under which the header has most of the wanted names is the file's."""
        pages = source.code_pages() if isinstance(source, TextFile) else ()
        if all(names[0].isascii() for names in wanted) or not isinstance(source, TextFile):
            return self._table(source, wanted)
        tables = (self._table(each, wanted) for each in (source, *(TextFile(source.path, page) for page in pages)))
        return max(tables, key=lambda table: sum(column_or_none(table, names) is not None for names in wanted))

    def _shown(self, source: RowSource, wanted: Wanted) -> Table:
        table = self._table(source, wanted)
        texts = (cell for row in (table.columns, *table.head) for cell in row)
        if not (isinstance(source, TextFile) and any(map(is_undecoded, texts))):
            return table
        page = source.likely_code_page()
        text = f"{source.name} is not UTF-8, and is shown as {page}. If names look wrong, give --encoding."
        warnings.warn(text, InputWarning, stacklevel=2)
        return self._table(TextFile(source.path, page), wanted)

    def _table(self, source: RowSource, wanted: Wanted) -> Table:
        expected = {fold(name) for names in (*wanted, TIME_NAMES, [self._options.time_column or "t"]) for name in names}
        return Table(source, expected, self._options.decimal, self._options.columns)
