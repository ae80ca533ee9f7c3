"""Finds a table's time column and its unit, and reads it as exact nanoseconds."""

import re
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from operator import itemgetter
from statistics import median

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.recordings.options import NO_TIME_COLUMN, TIME_UNITS, ReadOptions
from mode_detector.recordings.tables import dates
from mode_detector.recordings.tables.cells import Ambiguous, is_number, plain_number, shown, split_quantity
from mode_detector.recordings.tables.columns import find_column
from mode_detector.recordings.tables.table import Table, split_unit
from mode_detector.recordings.tables.time_units import CALENDAR, evident_unit, unit_since_1970

TIME_NAMES = ("time", "__time", "%time", "timestamp", "time stamp", "datetime", "date time", "date/time", "stamp", "t")
_LESSER_NAMES = (
    "ts",
    "date",
    "epoch",
    "elapsed",
    "zeit",
    "temps",
    "tiempo",
    "seconds",
    "secs",
    "sec",
    "millis",
    "micros",
    "x value",
)
_UNIT_WORDS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisec millisecond milliseconds",
    "us": "us \u03bcs usec usecs microsec micros microsecond microseconds",
    "ns": "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_EXCEL_1970 = 25569
_EXACT_IN_A_FLOAT = 2.0**49
_LATEST = 2.0**63


@dataclass(frozen=True)
class Clock:
    """`cell` takes the time's text out of a row; `parse` raises ValueError for text that is not a time."""

    columns: tuple[int, ...]
    unit: str
    cell: Callable[[Sequence[str]], str]
    parse: Callable[[str], int]
    origin: str = CALENDAR  # or else the unit in which it counts from some start
    is_guess: bool = False  # whether nothing showed the unit


def find_clock(
    table: Table, options: ReadOptions, dt: float | None, taken: Collection[int] = (), like: Clock | None = None
) -> Clock | None:
    """None for a table without times. `taken` are the columns of signals and labels, which a guess leaves alone.

    `like` is the clock of another table of the same recording.
    """
    if options.time_column == NO_TIME_COLUMN:
        return None
    pieces = _pieces(table, taken)
    named = options.time_column
    index = find_column(table, named) if named else _guess_column(table, [*taken, *pieces[1:]], pieces[:1])
    if index is None:
        return None
    if index in pieces:
        return _summed(table, pieces)
    if (around := table.unit_in_cells(index)) and not _holds(table, index, dates.is_moment):
        bare = table.without_units([index])
        bare.units[index] = around[1]
        clock = _numeric(bare, index, options, dt, like)
        return replace(clock, cell=lambda row: (split_quantity(row[index]) or [row[index]])[0])
    cells = table.column(index)
    if 2 * sum(map(is_number, cells[:50])) > len(cells[:50]):
        return _numeric(table, index, options, dt, like)
    if not _holds(table, index, dates.is_moment):
        example = f"holds {shown(cells[0])}, which is no known number or date" if cells else "is empty"
        raise InputError(
            f"{table.name}: the time column {shown(table.columns[index])} {example}. Write dates as "
            "2024-01-31 12:00:00+01:00, or give another --time-column ('none' numbers the rows)."
        )
    columns = _with_partner(table, index)
    cell: Callable[[Sequence[str]], str] = itemgetter(index)
    if len(columns) == 2:
        cell = lambda row: f"{row[columns[0]].removesuffix(' 00:00:00')} {row[columns[1]]}"  # noqa: E731
    day_first = options.day_first
    if day_first is None and dates.has_date(table.column(columns[0])[0]):
        day_first = dates.settle_day_first(cell(row) for _, row in table.body())
    return Clock(columns, "date", cell, dates.MomentReader(day_first))


def _numeric(table: Table, index: int, options: ReadOptions, dt: float | None, like: Clock | None) -> Clock:
    mark, unit, is_guess = table.decimal_mark(index), options.time_unit or _stated_unit(table, index), False
    try:
        values = _first_numbers(table, index, mark if not unit else mark or ".")
    except Ambiguous as error:
        raise InputError(f"{table.name}, column {shown(table.columns[index])}: {error}") from None
    if not unit:
        unit, is_guess = evident_unit(
            f"{table.name}: {shown(table.columns[index])}", values, dt, like.origin if like else None
        )
    parse = _number_reader(unit, mark)
    origin = CALENDAR if unit in ("excel", unit_since_1970(float(median(values)))) else unit
    return Clock((index,), unit, itemgetter(index), parse, origin, is_guess)


def _pieces(table: Table, taken: Collection[int]) -> list[int]:
    """Neighbouring columns that are one time, as `sec` and `nanosec` are: each is a fraction of the one before."""

    def is_fraction(index: int) -> bool:
        whole, part = (TIME_UNITS.get(_stated_unit(table, column) or "", 0) for column in (index - 1, index))
        if not whole > part > 0 or index in taken or index - 1 in taken:
            return False
        wholes, parts = (_first_numbers(table, k, table.decimal_mark(k) or ".") for k in (index - 1, index))
        is_whole = all(value == value.to_integral_value() for value in wholes)
        return bool(wholes and parts) and is_whole and all(0 <= value * part < whole for value in parts)

    pieces: list[int] = []
    for index in filter(is_fraction, range(1, min(len(table.columns), 256))):
        if not pieces or pieces[-1] == index - 1:
            pieces = [*(pieces or [index - 1]), index]
    return pieces


def _summed(table: Table, columns: list[int]) -> Clock:
    units = [_stated_unit(table, index) or "s" for index in columns]
    readers = [_number_reader(unit, table.decimal_mark(index)) for unit, index in zip(units, columns, strict=True)]

    def parse(cells: str) -> int:
        return sum(read(cell) for read, cell in zip(readers, cells.split(" + "), strict=True))

    return Clock(tuple(columns), " + ".join(units), lambda row: " + ".join([row[index] for index in columns]), parse)


def time_ranges(table: Table) -> dict[int, tuple[Decimal, Decimal]]:
    """The range, in the first rows, of each column that is named like a time and holds rising numbers."""
    named = (
        k for k, name in enumerate(table.columns) if re.search(r"time|zeit|x_value|^t(?![a-z])", name, re.IGNORECASE)
    )
    numbers = {k: _first_numbers(table, k, table.decimal_mark(k) or ".") for k in named if _rises(table, k)}
    return {index: (min(values), max(values)) for index, values in numbers.items()}


def time_reader(table: Table, index: int, options: ReadOptions) -> Callable[[str], int]:
    """Reads times that are not a sample's, and so have no steps to go by: dates, or seconds if no unit is stated."""
    if _holds(table, index, dates.is_moment):
        settled = dates.settle_day_first(row[index] for _, row in table.body())
        return dates.MomentReader(settled if options.day_first is None else options.day_first)
    return _number_reader(_stated_unit(table, index) or "s", table.decimal_mark(index) or options.decimal)


def _holds(table: Table, index: int, test: Callable[[str], bool]) -> bool:
    cells = table.column(index)[:20]
    return 2 * sum(map(test, cells)) > len(cells)


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    name, unit = split_unit(heading)
    if (
        not unit
        and (match := re.fullmatch(r"(.+?)(?: in |[ _/.,]+|(?<=time)|(?<=stamp))([^\W_]+)", name))
        and match[2] in _UNITS
    ):
        return match[1], _UNITS[match[2]]
    return name.replace("_", " ") if name[:1] != "_" else name, _UNITS.get(unit or name)


def _guess_column(table: Table, taken: Collection[int], split: Collection[int]) -> int | None:
    """By its name, else by holding dates, else by a name that mentions time above numbers that rise."""
    free = [index for index in range(len(table.columns)) if index not in taken]
    names = {index: _name_and_unit(table.columns[index])[0] for index in free}

    def is_usable(index: int) -> bool:
        return index in split or _holds(table, index, dates.is_moment) or _rises(table, index)

    def is_ordered(index: int) -> bool:
        return is_usable(index) or _rises(table, index, backwards=True)

    tests: list[Callable[[int], bool]] = [
        lambda index: names[index] in TIME_NAMES[:-1] and is_usable(index),
        lambda index: names[index] in TIME_NAMES[:-1],
        lambda index: index < 64 and _holds(table, index, dates.has_clock) and _holds(table, index, dates.is_moment),
        # A capital T is a temperature, unless it leads the table.
        lambda index: names[index] == "t" and (index == 0 or table.columns[index][0] == "t") and is_ordered(index),
        lambda index: names[index] in _LESSER_NAMES and is_ordered(index),
        lambda index: bool(re.search("time|stamp|zeit", names[index])) and is_usable(index),
        lambda index: index < 64 and _holds(table, index, dates.is_moment),
        lambda index: index in split,
        lambda index: index == 0 and bool(_stated_unit(table, index)) and is_usable(index),
    ]
    for test in tests:
        found = [index for index in free if test(index)]
        if len({tuple(table.column(index)) for index in found}) > 1:
            listed = " and ".join(shown(table.columns[index]) for index in found[:2])
            raise InputError(f"{table.name}: both {listed} could be the time. Choose with --time-column.")
        if found:
            return found[0]
    if 0 in free and _looks_like_time(_first_numbers(table, 0, table.decimal_mark(0) or ".")):
        text = f"{table.name} has no time column, so each row counts as one dt, though {shown(table.columns[0])} rises"
        warnings.warn(f"{text} steadily. Give --time-column with its name, or 'none'.", InputWarning, stacklevel=2)
    return None


def _looks_like_time(values: list[Decimal]) -> bool:
    """Rising throughout, and not just counting the rows."""
    steps = {later - earlier for earlier, later in pairwise(values)}
    return len(values) >= 10 and min(steps) > 0 and steps != {1}


def _rises(table: Table, index: int, *, backwards: bool = False) -> bool:
    values = _first_numbers(table, index, table.decimal_mark(index) or ".")[:: -1 if backwards else 1]
    falls = sum(later < earlier for earlier, later in pairwise(values))
    return bool(values) and 10 * falls < len(values) and (len(values) == 1 or max(values) > min(values))


def _first_numbers(table: Table, index: int, mark: str | None) -> list[Decimal]:
    texts = (plain_number(cell, mark) or "0" for cell in table.column(index) if is_number(cell))
    return [Decimal(text if 1e-30 < abs(float(text)) < 1e30 else 0) for text in texts]


def _with_partner(table: Table, index: int) -> tuple[int, ...]:
    """The date and the time of day, where each has a column."""

    def is_clock(column: int) -> bool:
        return _holds(table, column, lambda cell: dates.is_moment(cell) and not dates.has_date(cell))

    def is_date(column: int) -> bool:
        return _holds(
            table, column, lambda cell: dates.has_date(cell) and not dates.has_clock(cell.removesuffix("00:00:00"))
        )

    for other in sorted(range(min(len(table.columns), 64)), key=lambda column: abs(column - index)):
        for day, clock in ((index, other), (other, index)):
            if is_date(day) and is_clock(clock):
                return day, clock
    return (index,)


def _stated_unit(table: Table, index: int) -> str | None:
    return _name_and_unit(table.columns[index])[1] or _UNITS.get(table.units[index])


def _number_reader(unit: str, mark: str | None) -> Callable[[str], int]:
    if unit not in TIME_UNITS:
        raise InputError(f"'{unit}' is not a time unit. Use one of {', '.join(TIME_UNITS)}.")
    scale = TIME_UNITS[unit]
    # The nanoseconds that the last digit stands for, by the number of decimals, as far as they are whole.
    last_digit = {k: scale // 10**k for k in range(10) if scale % 10**k == 0 and mark == "." and unit != "excel"}

    def parse(cell: str) -> int:
        whole, _, decimals = cell.partition(".")
        digits, step = whole + decimals, last_digit.get(len(decimals))
        if step and digits.isdecimal() and (exact := int(digits) * step) < _LATEST:
            return exact
        if mark != "." or not digits.isdecimal():
            cell = plain_number(cell, mark) or ""
        time = float(cell) * scale
        if not abs(time) < _LATEST:
            raise ValueError(cell)
        if unit == "excel":  # a spreadsheet keeps times to the millisecond
            return round((float(cell) - _EXCEL_1970) * 86_400_000) * 1_000_000
        return round(time) if abs(time) < _EXACT_IN_A_FLOAT else round(Decimal(cell) * scale)

    return parse
