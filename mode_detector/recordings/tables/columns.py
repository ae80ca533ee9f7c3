"""Which column holds which signal."""

import re
from collections.abc import Callable, Sequence

from mode_detector.base.errors import InputError, hint
from mode_detector.plant.signals import ByName, Signal
from mode_detector.recordings.tables.cells import as_typed, fold, is_undecoded
from mode_detector.recordings.tables.table import Table, split_unit


def spellings(signal: Signal) -> list[str]:
    """The headings that a signal may have: its name, its source, and its source as PlotJuggler exports it."""
    steps = [step.name if isinstance(step, ByName) else str(step) for step in signal.source.path]
    names = [signal.name, str(signal.source), "/".join([signal.source.topic, *steps])]
    if isinstance(signal.source.path[-1], ByName):
        names.append("/".join([signal.source.topic, *steps[:-2], steps[-1], steps[-2]]))
    return names


def _path_of(name: str) -> str:
    return re.sub(r"[./\[\]]+", "/", fold(name)).strip("/")


def find_column(table: Table, names: Sequence[str], others: Sequence[str] = ()) -> int:
    """The column with one of the names, by the strictest comparison that finds one.

    A column that is named exactly like one of `others` is never taken for a near match.
    """
    comparisons: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
        (as_typed, as_typed),
        (fold, fold),
        (fold, lambda heading: split_unit(heading)[0]),
        (_path_of, _path_of),
    ]
    for name in names:
        for of_name, of_heading in comparisons:
            wanted = of_name(name)
            found = [
                index
                for index, heading in enumerate(table.columns)
                if of_heading(heading) == wanted and (heading == name or heading not in others)
            ]
            if len(found) > 1:
                numbers = " and ".join(str(index + 1) for index in found[:2])
                raise InputError(f"{table.name}: columns {numbers} are both called '{name}'. Rename one.")
            if found:
                return found[0]
    raise MissingColumn(f"{table.name} has no column '{names[0]}'.{_advice(table, names[0])}")


class MissingColumn(InputError):
    """Another sheet or code page may still have it."""


def _advice(table: Table, name: str) -> str:
    for index, heading in enumerate(table.columns[:8]):
        if fold(name) in map(fold, table.column(index)[:200]) and not is_undecoded(heading):
            return f" It is a value in the column '{heading}': export the table with a column per signal."
    if any(map(is_undecoded, table.columns)) and not name.isascii():
        return " The file is not UTF-8: give its --encoding."
    return hint(name, [heading for heading in table.columns if heading and not is_undecoded(heading)])
