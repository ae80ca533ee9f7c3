"""Gives each row of a table its time."""

import warnings
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.pipeline.sampling.block import Integers
from mode_detector.recordings.options import TIME_UNITS
from mode_detector.recordings.tables.cells import Ambiguous, fold, shown
from mode_detector.recordings.tables.grid import Grid
from mode_detector.recordings.tables.table import Table
from mode_detector.recordings.tables.times import Clock

_MOST_BAD_IN_A_ROW = 20
_SUMMARIES = {"total", "totals", "sum", "average", "mean", "min", "max", "minimum", "maximum", "count", "```"}


TimedRow = tuple[int, int, list[str]]  # line, time in ns, cells


@dataclass(frozen=True, eq=False)
class TimedGrid:
    grid: Grid
    times: Integers

    def __iter__(self) -> Iterator[TimedRow]:
        return ((line, time, row) for (line, row), time in zip(self.grid, self.times.tolist(), strict=True))


def timed_rows(table: Table, clock: Clock | None, dt: float) -> Iterator[TimedRow]:
    """Rows without a time, such as totals, are left out with one warning."""
    for item in timed_rows_and_grids(table, clock, dt):
        yield from item if isinstance(item, TimedGrid) else [item]


def timed_rows_and_grids(table: Table, clock: Clock | None, dt: float) -> Iterator[TimedRow | TimedGrid]:
    """The same rows, of which those in a grid stay together if each has an ordinary time."""
    return _clocked(table, clock) if clock else _numbered(table, dt)


def _numbered(table: Table, dt: float) -> Iterator[TimedRow | TimedGrid]:
    count, step = 0, dt * 1e9
    usual = {fold(row[0]) for row in table.head[:-3]}  # a label may be called "max"

    def is_summary(first: str) -> bool:
        return not first[-1:].isdigit() and fold(first).rstrip(":") in _SUMMARIES and fold(first) not in usual

    for item in table.body_with_grids():
        if isinstance(item, Grid) and (count + len(item)) * step < 2**62 and not any(map(is_summary, item.column(0))):
            yield TimedGrid(item, np.rint(np.arange(count, count + len(item)) * step).astype(np.int64))
            count += len(item)
            continue
        for line, row in item if isinstance(item, Grid) else [item]:
            if is_summary(row[0]):
                text = f"{table.name}, line {line}: the row {shown(row[0])} is left out."
                warnings.warn(text, InputWarning, stacklevel=2)
                continue
            yield line, round(count * step), row
            count += 1


def _clocked(table: Table, clock: Clock) -> Iterator[TimedRow | TimedGrid]:
    cell, parse = clock.cell, clock.parse
    skipped, streak, example = 0, 0, ""
    turns = [TIME_UNITS[clock.unit] << bits for bits in (16, 32)] if clock.unit in ("ms", "us", "ns") else []
    offset = last = step = 0
    for item in table.body_with_grids():
        # A reader of dates remembers the last, so a grid that may be refused is tried on a copy.
        if isinstance(item, Grid) and (times := _rising(item, clock, trial := deepcopy(parse), last)) is not None:
            parse, streak, step, last = trial, 0, int(times[-1] - times[-2]), int(times[-1])
            yield TimedGrid(item, times[1:] + offset)
            continue
        for line, row in item if isinstance(item, Grid) else [item]:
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


def _rising(grid: Grid, clock: Clock, parse: Callable[[str], int], last: int) -> Integers | None:
    """`last` and the grid's times, unless a cell is no time or they go back."""
    columns = [grid.column(index) if index in clock.columns else repeat("") for index in range(max(clock.columns) + 1)]
    try:
        times = np.fromiter(chain([last], map(parse, map(clock.cell, zip(*columns, strict=False)))), np.int64)
    except (ValueError, OverflowError):
        return None
    return times if (times[1:] >= times[:-1]).all() else None
