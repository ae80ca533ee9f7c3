"""Reads the signals' cells of each row, and accounts for those that are not numbers."""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import compress
from operator import itemgetter

import numpy as np
import orjson

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.plant.parsing.matrices import Array
from mode_detector.recordings.tables.cells import Ambiguous, decimal_marks, number, shown
from mode_detector.recordings.tables.grid import Grid
from mode_detector.recordings.tables.table import Table

_MOST_COLUMNS_SURVEYED = 512


class Values:
    """In a sparse table an empty cell means that nothing was sent. In a dense one it is a missing value, NaN."""

    def __init__(self, table: Table, columns: Sequence[int]) -> None:
        self._table, self._columns = table, columns
        self._all = tuple(range(len(columns)))
        self._pick: Callable[[list[str]], Sequence[str]] = (
            itemgetter(*columns) if len(columns) > 1 else itemgetter(slice(columns[0], columns[0] + 1))
        )
        self._marks = [table.decimal_mark(column) for column in columns]
        self._floats = [_FLOATS[mark] for mark in self._marks]
        self._float = self._floats[0] if len(set(self._marks)) == 1 else _undecided
        self.sparse = any(map(table.is_gappy, columns)) or "__time" in table.columns
        others = range(min(len(table.columns), _MOST_COLUMNS_SURVEYED))
        self.shares_rows = self.sparse or any(table.is_gappy(column) and table.column(column) for column in others)
        self._unseen = set(self._all)
        self._missing = 0
        self._example = ""

    def read(self, line: int, row: list[str]) -> tuple[tuple[int, ...], list[float]]:
        """The indices of the signals that the row carries, and their values."""
        cells = self._pick(row)
        if not self._unseen and "" not in cells:
            try:
                return self._all, list(map(self._float, cells))
            except ValueError:
                pass
        indices = self._all
        if self.sparse or (self.shares_rows and not "".join(cells).strip()):
            indices = tuple([index for index, cell in enumerate(cells) if cell and not cell.isspace()])
        return indices, [self._cell(line, index, cells[index]) for index in indices]

    def read_grid(self, grid: Grid) -> Array | None:
        """A row of values for each line, if `read` would find all the signals in each without further ado."""
        if self._unseen:
            return None
        try:
            return np.column_stack([_floats(grid.column(column), self._float) for column in self._columns])
        except ValueError:
            return None

    def _cell(self, line: int, index: int, cell: str) -> float:
        try:
            value = self._floats[index](cell)
        except ValueError:
            try:
                value = number(cell, self._marks[index])
            except Ambiguous as error:
                raise InputError(f"{self._table.name}, {self._place(line, index)}: {error}") from None
            # Once a column has used both marks, the likes of 1,234 are ambiguous again.
            if self._marks[index] and decimal_marks([cell]) - {self._marks[index]}:
                self._marks[index], self._floats[index], self._float = None, _undecided, _undecided
            if math.isnan(value):
                self._missing += 1
                self._example = self._example or f"{shown(cell)} at {self._place(line, index)}"
        if self._unseen and not math.isnan(value):
            self._unseen.discard(index)
        return value

    def _place(self, line: int, index: int) -> str:
        return f"line {line}, column {shown(self._table.columns[self._columns[index]])}"

    def account(self, optional: Sequence[bool] = ()) -> None:
        """After the last row."""
        for index in sorted(self._unseen - set(compress(self._all, optional))):
            column = self._columns[index]
            example = "".join(f", only cells such as {shown(cell)}" for cell in self._table.column(column)[:1])
            raise InputError(
                f"{self._table.name}: the column {shown(self._table.columns[column])} has no numbers{example}."
            )
        if self._missing:
            text = f"cells that are not numbers count as missing: {self._missing}, the first being {self._example}."
            warnings.warn(f"{self._table.name}: {text}", InputWarning, stacklevel=2)


def _floats(cells: list[str], read: Callable[[str], float]) -> Array:
    """Where the cells are numbers as JSON spells them, orjson gives the same as `float`, several times faster."""
    if read is float:
        with suppress(ValueError):
            numbers = orjson.loads(f"[{','.join(cells)}]")
            if len(numbers) == len(cells) and set(map(type, numbers)) <= {float, int}:
                values = np.array(numbers, float)
                zeros = np.flatnonzero(values == 0)  # JSON has no whole number -0
                values[zeros] = [float(cells[index]) for index in zeros.tolist()]
                return values
    return np.fromiter(map(read, cells), float)


def _with_comma(cell: str) -> float:
    if "." in cell:
        raise ValueError(cell)
    return float(cell.replace(",", "."))


def _undecided(cell: str) -> float:
    """Reads what needs no decimal mark to be known; the rest takes the slow way."""
    if cell.rstrip()[-4:-3] == "." and type(cell) is str:
        raise ValueError(cell)
    return float(cell)


_FLOATS: dict[str | None, Callable[[str], float]] = {".": float, ",": _with_comma, None: _undecided}
