"""Finds the table among the rows of a file: its header, units and first rows, past titles and blank lines."""

import copy
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import closing
from functools import cached_property
from itertools import dropwhile, islice, pairwise
from typing import Protocol, TypeVar

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.recordings.tables import cells
from mode_detector.recordings.tables.cells import Row, fold, is_number
from mode_detector.recordings.tables.dates import is_moment
from mode_detector.recordings.tables.grid import Grid
from mode_detector.recordings.tables.text_file import TextFile

MAX_COLUMNS = 16384
MAX_TITLE_ROWS = 100
_HEAD_ROWS, _HEAD_CELLS = 1000, 200_000
_MOST_UNIT_ROWS = 5
_ROWS_BEFORE_GRIDS = 100
_UNIT = re.compile(r"(.+?) ?[\[(]([^\[\]()]*[^\[\]()\d][^\[\]()]*)[\])]")
_NO_VALUE = {"bad", "nan", "n/a", "na", "#n/a", "null", "none"}


Step = Callable[[Iterator[Row]], Iterator[Row]]
Item = TypeVar("Item", bound=Row | Grid)


class RowSource(Protocol):
    name: str
    topic: str  # the name of the file or the sheet, which may tell the same headings of several tables apart
    separator: str  # empty for a sheet
    ends_mid_line: bool

    def rows(self) -> Generator[Row, None, None]: ...


def split_unit(name: str) -> tuple[str, str]:
    """The folded name and unit of a heading such as `Speed [rad/s]`."""
    match = _UNIT.fullmatch(name := fold(name))
    return (match[1], match[2].strip()) if match else (name, "")


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_moment(cell)


def _is_data(cell: str) -> bool:
    return _is_value(cell) or fold(cell) in _NO_VALUE or cells.is_switch(cell) or bool(cells.split_quantity(cell))


class Table:
    """`expected` are folded names that the header is likely to hold. `given` names the columns in place of a header."""

    def __init__(
        self, source: RowSource, expected: Collection[str], decimal: str | None, given: Sequence[str] = ()
    ) -> None:
        self.source, self.name, self._decimal = source, source.name, decimal
        self.only: int | None = None  # the one column that is a signal, if the others are shared with further tables
        self._steps: tuple[Step, ...] = ()
        if not (rows := self._first_rows()):
            raise InputError(f"{self.name} is empty.")
        if given := given or _names_in_cells(rows[len(rows) // 2][1]):
            rows = list(dropwhile(lambda row: len(row[1]) < len(given) or not any(map(_is_data, row[1])), rows))
            if not rows:
                raise InputError(
                    f"{self.name} has no rows of numbers with the {len(given)} cells that --columns names."
                )
            rows.insert(0, (rows[0][0] - 1, list(given)))
        position = 0 if given else _header_position(rows, expected)
        if position is None and len(rows) < len(rows[-1][1]) / 4 and not _is_data(rows[-1][1][0]):
            raise InputError(f"{self.name} seems to have a row for each signal. Transpose it, to a column for each.")
        if position is None:
            raise InputError(
                f"{self.name} has no row of column names. "
                f"Name its {len(rows[-1][1])} columns in order, as with --columns time,u,y."
            )
        self._header = rows[position][1]
        self.columns = [cells.as_typed(cell) for cell in self._header]
        self.columns[0] = self.columns[0].removeprefix("#").strip()  # as numpy.savetxt writes a header
        self.units = [split_unit(name)[1] for name in self.columns]
        self._start = rows[position][0]
        below = rows[position + 1 :]
        for _ in range(_MOST_UNIT_ROWS):
            if not below or any(map(_is_data, below[0][1])):
                break
            self._start, units = below.pop(0)
            for index, unit in enumerate(units[: len(self.units)]):
                self.units[index] = self.units[index] or fold(unit).strip("[]() ")
        if not below:
            raise InputError(f"{self.name} has no rows of numbers below its header.")
        self._head: list[list[str]] | None = [self._fitted(row) for row in below]

    @property
    def head(self) -> list[list[str]]:
        """The first rows of the body."""
        if self._head is None:
            count = min(_HEAD_ROWS, max(_HEAD_CELLS // len(self.columns), 20))
            self._head = [row for _, row in islice(self.body(), count)]
        return self._head

    @property
    def names(self) -> list[str]:
        """The headings, with the column's number after one that several have."""
        counts = Counter(self.columns)
        return [name + f" (column {k})" * (counts[name] > 1 and name != "") for k, name in enumerate(self.columns, 1)]

    def then(self, step: Step) -> "Table":
        """This table with its rows passed through `step`."""
        table = copy.copy(self)
        table._steps, table._head = (*self._steps, step), None
        table.columns, table.units = self.columns.copy(), self.units.copy()
        return table

    def with_columns(self, indices: Sequence[int]) -> "Table":
        """These columns, in the rows where any of them is filled."""

        def pick(rows: Iterator[Row]) -> Iterator[Row]:
            picked = ((line, [row[index] for index in indices]) for line, row in rows)
            return (row for row in picked if "".join(row[1]).strip())

        table = self.then(pick)
        table.columns, table.units = ([names[index] for index in indices] for names in (self.columns, self.units))
        return table

    def unit_in_cells(self, index: int) -> tuple[str, str] | None:
        """The text before and after the number in most cells of a column, such as `1.5 Nm`."""
        found = list(map(cells.split_quantity, self.column(index)[:50]))
        around = Counter(quantity[1] for quantity in found if quantity)
        return around.most_common(1)[0][0] if 2 * around.total() > len(found) else None

    def without_units(self, indices: Sequence[int]) -> "Table":
        """This table with bare numbers in those of the columns whose cells share a unit."""
        units = {index: unit for index in indices if (unit := self.unit_in_cells(index))}

        def strip(rows: Iterator[Row]) -> Iterator[Row]:
            for line, row in rows:
                for index, unit in units.items():
                    if quantity := cells.split_quantity(row[index]):
                        if quantity[1] != unit:
                            raise InputError(
                                f"{self.name}, line {line}: {cells.shown(row[index])} is not in the unit "
                                f"{cells.shown(''.join(unit))} of its column. Convert the column to one unit."
                            )
                        row[index] = quantity[0]
                yield line, row

        return self.then(strip) if units else self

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
        width = len(self._header)
        if self.source.separator and "".join(values[width:]).strip():
            raise InputError(
                f"{self.name}, line {line}: {len(values)} cells for {width} column names. "
                "Numbers or text that contain the separator need quotation marks."
            )
        return values[:width] + [""] * (width - len(values))

    def body(self) -> Iterator[Row]:
        """The rows below the header, each with a cell for every column."""
        rows = self._recorded_rows(self.source.rows())
        for step in self._steps:
            rows = step(rows)
        return rows

    def body_with_grids(self) -> Iterator[Row | Grid]:
        """The same rows. Beyond the first, which show what the columns are like, plain stretches come as grids."""
        if self._steps or not isinstance(self.source, TextFile):
            return self.body()
        return self._recorded_rows(self._with_grids(self.source))

    def _with_grids(self, source: TextFile) -> Iterator[Row | Grid]:
        """A grid that may hold a blank row or the header again is taken apart."""
        for item in source.rows_and_grids(len(self._header), self._start + _ROWS_BEFORE_GRIDS):
            if isinstance(item, Grid) and (
                self._header[0] in (first := item.column(0)) or not all(map(str.strip, first))
            ):
                yield from item
            else:
                yield item

    def _recorded_rows(self, items: Iterator[Item]) -> Iterator[Item | Row]:
        width, start, header = len(self._header), self._start, self._header
        short: Row | None = None  # held back until it is known not to be the last
        previous = 0
        for row in items:
            if isinstance(row, Grid):
                yield from [short] if short else []
                yield row
                short, previous = None, width
                continue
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
        rows = (row for _, row in self.body())
        return next(filter(None, map(cells.decimal_marks, rows)), set())

    def is_gappy(self, index: int) -> bool:
        """Whether a column of numbers is filled only now and then, which is not the same as having one gap."""
        filled = [bool(row[index].strip()) for row in self.head]
        changes = sum(this != following for this, following in pairwise(filled))
        scattered = changes > 2 or sum(filled) <= 1
        numeric = not any(filled) or any(map(is_number, self.column(index)[:20]))
        return 3 * sum(filled) <= 2 * len(filled) and scattered and numeric


def _names_in_cells(row: list[str]) -> list[str]:
    """The names in a row such as `torque:1.5,speed:0.2`, which a serial plotter reads. Else none."""
    names = [quantity[1][0].rstrip(" :=") if (quantity := cells.split_quantity(cell)) else "" for cell in row]
    return names if all(name[:1].isalpha() for name in names) and len(set(names)) == len(names) > 1 else []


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
