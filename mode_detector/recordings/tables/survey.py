"""What a table holds: each column's count, rate and range, or its few values if it may be a label."""

import math
from typing import Any

from mode_detector.base.errors import InputError
from mode_detector.base.text import label_name
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.summaries import FewValues, Spread, Timing
from mode_detector.recordings.tables.cells import Ambiguous, as_typed, is_undecoded, number
from mode_detector.recordings.tables.rows import check_order, timed_rows
from mode_detector.recordings.tables.table import Table
from mode_detector.recordings.tables.times import find_clock


class _Column:
    def __init__(self, mark: str | None) -> None:
        self._mark = mark
        self._timing, self._spread, self._values = Timing(), Spread(), FewValues()
        self._numbers = 0

    def add(self, cell: str, time: int | None) -> None:
        self._timing.add(time)
        try:
            value = float(cell) if self._mark == "." else number(cell, self._mark)
        except Ambiguous:
            raise
        except ValueError:
            value = number(cell, self._mark)
        self._numbers += not math.isnan(value)
        self._spread.add(value)
        if self._values.is_open and not is_undecoded(cell):
            self._values.add(label_name(as_typed(cell) if math.isnan(value) else value))

    def summary(self) -> dict[str, Any]:
        count = self._timing.count
        numeric = 2 * self._numbers >= count > 0
        facts = {"type": "number" if numeric else "text", "count": self._numbers if numeric else count}
        return (
            facts | {"rate": self._timing.rate} | (self._spread.summary() if numeric else {}) | self._values.summary()
        )


def survey(table: Table, options: ReadOptions) -> dict[str, Any]:
    clock = find_clock(table, options, None)
    indices = [index for index, name in enumerate(table.columns) if name and not (clock and index in clock.columns)]
    if clock:
        check_order(table, clock, sparse=True)
    columns = {index: _Column(table.decimal_mark(index)) for index in indices}
    whole = Timing()
    for line, time, row in timed_rows(table, clock, 1.0):
        moment = time if clock else None
        whole.add(moment)
        try:
            for index, column in columns.items():
                if row[index].strip():
                    column.add(row[index], moment)
        except Ambiguous as error:
            raise InputError(f"{table.name}, line {line}: {error}") from None
    time_column = clock and {"column": " + ".join(table.columns[index] for index in clock.columns), "unit": clock.unit}
    summaries = {table.columns[index]: column.summary() for index, column in columns.items()}
    return {"count": whole.count, **whole.span(), "rate": whole.rate, "time": time_column, "columns": summaries}
