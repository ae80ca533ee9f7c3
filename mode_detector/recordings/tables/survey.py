"""What a table holds: each column's count, rate and range, or its few values if it may be a label."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.base.text import label_name
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.summaries import FewValues, Spread, Timing
from mode_detector.recordings.tables.cells import (
    Ambiguous,
    as_typed,
    decimal_marks,
    is_number,
    is_undecoded,
    number,
    split_quantity,
)
from mode_detector.recordings.tables.parts import Part
from mode_detector.recordings.tables.rows import timed_rows
from mode_detector.recordings.tables.table import Table


class _Column:
    def __init__(self, table: Table, index: int) -> None:
        self._has_unit = bool(table.unit_in_cells(index))
        self._mark = table.decimal_mark(index)
        if self._has_unit:
            bare = [quantity[0] for quantity in map(split_quantity, table.column(index)) if quantity]
            self._mark = max(decimal_marks(bare), default=".")
        self._timing, self._spread, self._values = Timing(), Spread(), FewValues()
        self._numbers = 0

    def add(self, cell: str, time: int | None) -> None:
        self._timing.add(time)
        text = quantity[0] if self._has_unit and (quantity := split_quantity(cell)) else cell
        try:
            value = float(text) if self._mark == "." else number(text, self._mark)
        except Ambiguous:
            raise
        except ValueError:
            value = number(text, self._mark)
        self._numbers += not math.isnan(value)
        self._spread.add(value)
        if self._values.is_open and not is_undecoded(cell):
            self._values.add(label_name(value if is_number(cell) else as_typed(cell)))

    def summary(self) -> dict[str, Any]:
        count = self._timing.count
        numeric = 2 * self._numbers >= count > 0
        facts = {"type": "number" if numeric else "text", "count": self._numbers if numeric else count}
        return (
            facts | {"rate": self._timing.rate} | (self._spread.summary() if numeric else {}) | self._values.summary()
        )


def survey(tables: Sequence[Table], options: ReadOptions) -> dict[str, Any]:
    """Of several tables, the time is described by the longest. A heading that several have is led by its table's."""
    surveys = [_survey(table, options) for table in tables]
    counts = Counter(name for each in surveys for name in each["columns"])
    columns = {
        f"{table.source.topic}/{name}" if counts[name] > 1 else name: facts
        for table, each in zip(tables, surveys, strict=True)
        for name, facts in each["columns"].items()
    }
    longest = max(surveys, key=lambda each: each["count"])
    return longest | {"count": sum(each["count"] for each in surveys), "columns": columns}


def _survey(table: Table, options: ReadOptions) -> dict[str, Any]:
    part = Part(table)
    part.find_time(options, None)
    table, clock, names = part.table, part.clock, table.names
    indices = [index for index, name in enumerate(names) if name and not (clock and index in clock.columns)]
    indices = indices if table.only is None else [table.only]
    if twins := [names[index] for index in indices if names[index] != table.columns[index]]:
        text = f"{table.name}: columns that share a name are listed, and can be used, as '{twins[0]}' and so on."
        warnings.warn(text, InputWarning, stacklevel=2)
    columns = {index: _Column(table, index) for index in indices}
    whole, previous = Timing(), None
    for line, time, row in timed_rows(table, clock, 1.0):
        moment = time if clock and row != previous else None  # a copy does not raise the rate
        whole.add(moment)
        previous = row
        try:
            for index, column in columns.items():
                if row[index].strip():
                    column.add(row[index], moment)
        except Ambiguous as error:
            raise InputError(f"{table.name}, line {line}: {error}") from None
    time_column: dict[str, Any] | None = None
    if clock:
        heading = " + ".join(table.columns[index] for index in clock.columns)
        time_column = {"column": heading, "unit": clock.unit} | ({"guessed": True} if clock.is_guess else {})
    summaries = {names[index]: column.summary() for index, column in columns.items()}
    return {"count": whole.count, **whole.span(), "rate": whole.rate, "time": time_column, "columns": summaries}
