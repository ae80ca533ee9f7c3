"""Gives each row of a table its time."""

import warnings
from collections.abc import Iterator

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.recordings.options import TIME_UNITS
from mode_detector.recordings.tables.cells import Ambiguous, fold, shown
from mode_detector.recordings.tables.table import Table
from mode_detector.recordings.tables.times import Clock

_MOST_BAD_IN_A_ROW = 20
_SUMMARIES = {"total", "totals", "sum", "average", "mean", "min", "max", "minimum", "maximum", "count", "```"}


def timed_rows(table: Table, clock: Clock | None, dt: float) -> Iterator[tuple[int, int, list[str]]]:
    """(line, time in ns, cells). Rows without a time, such as totals, are left out with one warning."""
    return _clocked(table, clock) if clock else _numbered(table, dt)


def _numbered(table: Table, dt: float) -> Iterator[tuple[int, int, list[str]]]:
    count, step = 0, dt * 1e9
    usual = {fold(row[0]) for row in table.head[:-3]}  # a label may be called "max"
    for line, row in table.body():
        first = row[0]
        if first and not first[-1].isdigit() and fold(first).rstrip(":") in _SUMMARIES and fold(first) not in usual:
            warnings.warn(f"{table.name}, line {line}: the row {shown(first)} is left out.", InputWarning, stacklevel=2)
            continue
        yield line, round(count * step), row
        count += 1


def _clocked(table: Table, clock: Clock) -> Iterator[tuple[int, int, list[str]]]:
    cell, parse = clock.cell, clock.parse
    skipped, streak, example = 0, 0, ""
    turns = [TIME_UNITS[clock.unit] << bits for bits in (16, 32)] if clock.unit in ("ms", "us", "ns") else []
    offset = last = step = 0
    for line, row in table.body():
        try:
            time = parse(cell(row))
        except Ambiguous as error:
            raise InputError(f"{table.name}, line {line}: {error}") from None
        except ValueError:
            example = example if streak else f"line {line}: {shown(cell(row))} is not a time"
            skipped, streak = skipped + 1, streak + 1
            if streak > _MOST_BAD_IN_A_ROW:
                raise InputError(f"{table.name}, {example}, and the rows after it have none either.") from None
            continue
        if time < last:  # a microcontroller's counter may have overflowed
            offset += next((turn for turn in turns if last < turn and 0 < time + turn - last <= 3 * step), 0)
        streak, step, last = 0, time - last, time
        yield line, time + offset, row
    if skipped:
        warnings.warn(f"{table.name}, {example}. Rows left out for that: {skipped}.", InputWarning, stacklevel=2)
