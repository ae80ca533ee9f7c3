"""Finds the table among the rows of a file: its header, units and first rows, past titles and blank lines."""

import re
import warnings
from collections.abc import Collection, Generator, Iterator
from contextlib import closing
from functools import cached_property
from itertools import pairwise
from typing import Protocol

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.recordings.tables import cells
from mode_detector.recordings.tables.cells import Row, fold, is_number
from mode_detector.recordings.tables.dates import is_moment

MAX_COLUMNS = 16384
MAX_TITLE_ROWS = 100
_HEAD_ROWS, _HEAD_CELLS = 1000, 200_000
_MOST_UNIT_ROWS = 5
_UNIT = re.compile(r"(.+?) ?[\[(]([^\[\]()]*[^\[\]()\d][^\[\]()]*)[\])]")
_NO_VALUE = {"bad", "nan", "n/a", "na", "#n/a", "null", "none", "true", "false"}


class RowSource(Protocol):
    name: str
    separator: str  # empty for a sheet
    ends_mid_line: bool

    def rows(self) -> Generator[Row, None, None]: ...


def split_unit(name: str) -> tuple[str, str]:
    """The folded name and unit of a heading such as `Speed [rad/s]`."""
    match = _UNIT.fullmatch(name := fold(name))
    return (match[1], match[2].strip()) if match else (name, "")


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_moment(cell)


class Table:
    """`expected` are folded names that the header is likely to hold."""

    def __init__(self, source: RowSource, expected: Collection[str], decimal: str | None) -> None:
        self.source, self.name, self._decimal = source, source.name, decimal
        rows = self._first_rows()
        position = _header_position(rows, expected)
        if position is None:
            raise InputError(f"{self.name} has no row of column names." if rows else f"{self.name} is empty.")
        self._header = rows[position][1]
        self.columns = [cells.as_typed(cell) for cell in self._header]
        self.columns[0] = self.columns[0].removeprefix("#").strip()  # as numpy.savetxt writes a header
        self.units = [split_unit(name)[1] for name in self.columns]
        self._start = rows[position][0]
        below = rows[position + 1 :]
        for _ in range(_MOST_UNIT_ROWS):
            if not below or any(_is_value(cell) or fold(cell) in _NO_VALUE for cell in below[0][1]):
                break
            self._start, units = below.pop(0)
            for index, unit in enumerate(units[: len(self.units)]):
                self.units[index] = self.units[index] or fold(unit).strip("[]() ")
        if not below:
            raise InputError(f"{self.name} has no rows of numbers below its header.")
        self.head = [self._fitted(row) for row in below]

    def _first_rows(self) -> list[Row]:
        rows, count = [], 0
        with closing(self.source.rows()) as source:
            for line, row in source:
                if len(row) > MAX_COLUMNS:
                    raise InputError(f"{self.name}, line {line}: more than the limit of {MAX_COLUMNS} columns.")
                if "".join(row).strip():
                    rows.append((line, row))
                    count += len(row)
                    if len(rows) >= _HEAD_ROWS or (count > _HEAD_CELLS and len(rows) > 20):
                        break
        return rows

    def _fitted(self, row: Row) -> list[str]:
        line, values = row
        width = len(self.columns)
        if self.source.separator and "".join(values[width:]).strip():
            raise InputError(
                f"{self.name}, line {line}: {len(values)} cells for {width} column names. "
                "Numbers or text that contain the separator need quotation marks."
            )
        return values[:width] + [""] * (width - len(values))

    def body(self) -> Iterator[Row]:
        """The rows below the header, each with a cell for every column."""
        width, start, header = len(self.columns), self._start, self._header
        short: Row | None = None  # held back until it is known not to be the last
        previous = 0
        for row in self.source.rows():
            line, values = row
            if line <= start or values == header or not ((values and values[0].strip()) or "".join(values).strip()):
                continue
            if short:
                yield short
                short = None
            count = len(values)
            if count == width:
                yield row
            elif self.source.ends_mid_line and count < min(previous, width):
                short = (line, self._fitted(row))
            else:
                yield line, self._fitted(row)
            previous = count
        if short:
            text = f"{self.name}, line {short[0]}: the last row is cut short, and is left out."
            warnings.warn(text, InputWarning, stacklevel=2)

    def column(self, index: int) -> list[str]:
        """The filled cells of a column in the first rows."""
        return [row[index] for row in self.head if row[index].strip()]

    def decimal_mark(self, index: int) -> str | None:
        """A column's decimal mark, from its own cells or else the table's. None if they do not settle it."""
        if self._decimal:
            return self._decimal
        marks = cells.decimal_marks(self.column(index)[:100]) or self._decimal_marks
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        marks = cells.decimal_marks(cell for row in self.head[:100] for cell in row)
        if marks:
            return marks
        if self.source.separator == "," and not any("," in "".join(row) for row in self.head):
            return {"."}
        rows = (row for line, row in self.source.rows() if line > self._start)
        return next(filter(None, map(cells.decimal_marks, rows)), set())

    def is_gappy(self, index: int) -> bool:
        """Whether a column of numbers is filled only now and then, which is not the same as having one gap."""
        filled = [bool(row[index].strip()) for row in self.head]
        changes = sum(this != following for this, following in pairwise(filled))
        scattered = changes > 2 or sum(filled) <= 1
        numeric = not any(filled) or any(map(is_number, self.column(index)[:20]))
        return 3 * sum(filled) <= 2 * len(filled) and scattered and numeric


def _header_position(rows: list[Row], expected: Collection[str]) -> int | None:
    """The earliest of the rows with most names in it. Titles, export details, group names and units have fewer."""

    def score(row: list[str]) -> int:
        filled = [cell for cell in row[:512] if cell.strip()]
        known = {fold(cell) for cell in filled if fold(cell) in expected or split_unit(cell)[0] in expected}
        names = {cell for cell in filled if not _is_value(cell)}
        return len(names) + 2 * len(known) if 2 * (len(names) + len(known)) > len(filled) else 0

    scores = []
    for _, row in rows[: MAX_TITLE_ROWS + 1]:
        scores.append(score(row))
        if max(scores) > 8 and not any(scores[-10:]):
            break
    return scores.index(max(scores)) if any(scores) else None
