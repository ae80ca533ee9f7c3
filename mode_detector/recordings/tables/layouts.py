"""Rearranges a table that does not hold one run, oldest first, with one time column and a column per signal."""

import pickle
import re
import tempfile
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, pairwise

from mode_detector.base.errors import InputError, hint
from mode_detector.base.text import label_name
from mode_detector.plant.signals import MAX_SIGNALS
from mode_detector.recordings.tables.cells import Row, as_typed, fold
from mode_detector.recordings.tables.columns import column_or_none
from mode_detector.recordings.tables.table import Table
from mode_detector.recordings.tables.times import time_ranges

MAX_TAGS = 8 * MAX_SIGNALS
_BLOCK_CELLS = 100_000
_TAGS = (
    "tag",
    "tagname",
    "tag name",
    "signal",
    "variable",
    "parameter",
    "channel",
    "_field",
    "name",
    "topic",
    "sensor",
)
_VALUES = ("value", "_value", "val", "reading")


def selected(table: Table, conditions: Sequence[str]) -> list[Table]:
    """The rows that meet each `COLUMN=VALUE` whose column the table has. `COLUMN=*` gives a table for each value."""
    if not conditions:
        return [table]
    name, value = split_condition(conditions[0])
    if (index := column_or_none(table, [name])) is None:
        return selected(table, conditions[1:])
    chosen = [_rows_with(table, index, each) for each in (_distinct(table, index) if value == "*" else [value])]
    if not (chosen and chosen[0].head):
        seen = dict.fromkeys(map(as_typed, table.column(index)))
        raise InputError(f"{table.name} has no row where {name} is '{value}'.{hint(value, seen)}")
    return [part for each in chosen for part in selected(each, conditions[1:])]


def split_condition(condition: str) -> tuple[str, str]:
    name, equals, value = condition.partition("=")
    if not (name and equals):
        raise InputError(f"--where takes COLUMN=VALUE, such as instance=0, but was given '{condition}'.")
    return name, value


@lru_cache(maxsize=MAX_TAGS)
def _key(cell: str) -> str:
    return fold(label_name(as_typed(cell))).removesuffix(".")


def _distinct(table: Table, index: int) -> list[str]:
    found: dict[str, str] = {}
    for _, row in table.body():
        if key := _key(row[index]):
            found.setdefault(key, as_typed(row[index]).removesuffix("."))
        if len(found) > MAX_TAGS:
            raise InputError(f"{table.name}: '{table.columns[index]}' has more than the limit of {MAX_TAGS} values.")
    return list(found.values())


def _rows_with(table: Table, index: int, value: str) -> Table:
    wanted = _key(value)

    def keep(rows: Iterator[Row]) -> Iterator[Row]:
        return (row for row in rows if _key(row[1][index]) == wanted)

    return table.then(keep)


def oldest_first(table: Table) -> Table:
    """The rows in reverse. They pass through a temporary file in blocks, so that memory does not grow."""

    def reverse(rows: Iterator[Row]) -> Iterator[Row]:
        with tempfile.TemporaryFile() as file:
            starts = []
            while block := list(islice(rows, 1 + _BLOCK_CELLS // len(table.columns))):
                starts.append(file.tell())
                pickle.dump(block, file)
            for start in reversed(starts):
                file.seek(start)
                yield from reversed(pickle.load(file))

    return table.then(reverse)


def by_tag(table: Table) -> list[Table]:
    """A table of `time,tag,value` as one table for each tag, whose values are headed by the tag. Else none."""
    tag, value = column_or_none(table, _TAGS), column_or_none(table, _VALUES)
    if tag is None or value is None:
        return []
    tags = _distinct(table, tag)
    kept = [index for index in range(len(table.columns)) if index != tag]
    tables = [_rows_with(table, tag, name).with_columns(kept) for name in tags]
    for each, name in zip(tables, tags, strict=True):
        each.name, each.only = f"{table.name}, tag '{name}'", kept.index(value)
        each.columns[each.only] = name
    return tables


def by_clock(table: Table) -> list[Table]:
    """A table in which signals have time columns of their own, to their left, as one table for each. Else none."""
    ranges = time_ranges(table)
    starts = list(ranges)
    if len({tuple(table.column(index)) for index in starts}) < 2 or any(b - a < 2 for a, b in pairwise(starts)):
        return []
    alike = len({re.sub(r"[\W\d_]", "", fold(table.columns[index])) for index in starts}) == 1
    in_pairs = starts == list(range(0, len(table.columns) - 1, 2))
    if not (alike or in_pairs) or max(low for low, _ in ranges.values()) > min(high for _, high in ranges.values()):
        return []
    return [table.with_columns(range(start, end)) for start, end in pairwise([*starts, len(table.columns)])]
