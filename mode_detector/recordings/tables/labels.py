"""Reads the mode names in a label column."""

import warnings
from collections import Counter
from contextlib import suppress
from itertools import groupby

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.base.text import label_name
from mode_detector.recordings.tables.cells import Ambiguous, as_typed, fold, is_undecoded, shown
from mode_detector.recordings.tables.grid import Grid
from mode_detector.recordings.tables.table import Table
from mode_detector.recordings.tables.text_file import TextFile

_MOST_REMEMBERED = 4096
_NO_LABEL = ("", "nan", "#n/a", "n/a")


class Labels(dict[str, str | None]):
    """Maps a cell to the mode that it names. Spellings that differ only in case name the same mode."""

    def __init__(self, table: Table, index: int) -> None:
        super().__init__()
        self._table, self._index = table, index
        self._usual: dict[str, str] = {}
        self._rows = self._filled = self._changes = self._in_a_row = self._last_row = 0
        self._last: str | None = None
        for cell, _ in Counter(table.column(index)).most_common(_MOST_REMEMBERED):
            with suppress(Ambiguous):  # raised again, with its line, when the row is read
                self[cell]

    def of(self, line: int, row: list[str]) -> str | None:
        """The mode that a row names, if any."""
        try:
            mode = self[row[self._index]]
        except Ambiguous as error:
            raise InputError(f"{self._table.name}, line {line}: {error}") from None
        self._count(mode, 1)
        return mode

    def of_grid(self, grid: Grid) -> list[tuple[str | None, int]] | None:
        """Each run of rows that name one mode, with its length. None if a cell has not been seen before."""
        runs = [(cell, len(list(alike))) for cell, alike in groupby(grid.column(self._index))]
        if not all(cell in self for cell, _ in runs):
            return None
        for cell, rows in runs:
            self._count(self[cell], rows)
        return [(self[cell], rows) for cell, rows in runs]

    def _count(self, mode: str | None, rows: int) -> None:
        if mode:
            self._filled += rows
            self._in_a_row += rows - (mode != self._last or self._last_row != self._rows)
            self._changes += mode != self._last
            self._last, self._last_row = mode, self._rows + rows
        self._rows += rows

    def account(self, *, holds: bool) -> None:
        """After the last row. Unless a label `holds`, a row without one is unlabelled."""
        column = f"{self._table.name}: the label column '{self._table.columns[self._index]}'"
        if not self._filled:
            raise InputError(f"{column} is empty.")
        if holds or self._in_a_row or 3 * self._filled > self._rows:
            return
        counts = f"{self._filled} of {self._rows} rows. Give --hold-labels to hold each label until the next."
        if self._changes == self._filled:
            raise InputError(f"{column} marks only the changes, in {counts}")
        warnings.warn(f"{column} is filled in only {counts}", InputWarning, stacklevel=2)

    def __missing__(self, cell: str) -> str | None:
        if is_undecoded(cell) and isinstance(source := self._table.source, TextFile):
            raise Ambiguous(
                f"the label {shown(cell)} is not UTF-8, and the file does not name its code page. "
                f"Give it with --encoding; {source.likely_code_page(cell)} is likely."
            )
        if len(self) > _MOST_REMEMBERED:
            self.clear()
            self._usual.clear()
        text = as_typed(cell)
        whole, comma, zeros = text.partition(",")
        name = label_name(whole if comma and whole.lstrip("-").isdigit() and zeros in ("0", "00") else text)
        key = fold(name).removesuffix(".")
        usual = None if key in _NO_LABEL else self._usual.setdefault(key, name)
        if usual and usual != name:
            warnings.warn(f"{self._table.name}: the label '{name}' is read as '{usual}'.", InputWarning, stacklevel=2)
        self[cell] = usual
        return usual
