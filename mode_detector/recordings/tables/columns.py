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


def words(name: str) -> str:
    """The form in which a topic and its field are compared, however a tool joins them."""
    return re.sub(r"[\W_]+", "/", f"/{fold(name)}/")


class MissingColumn(InputError):
    """Another table, or another layout of this one, may still have it."""


def locate(tables: Sequence[Table], wanted: Sequence[Sequence[str]], path: str = "") -> list[tuple[Table, int]]:
    """The table and column for each list of names. Where several have it, the name must say which."""
    # The time of a table is often `t`, which must not pass for a missing signal `T`.
    exact = [names[0] for names in wanted] + ["t"]
    places: list[tuple[Table, int]] = []
    for names in wanted:
        plain = [(table, index) for table in tables if (index := column_or_none(table, names, exact)) is not None]
        found = (
            plain if len(plain) == 1 else [place for table in tables for place in _with_topic(table, names)] or plain
        )
        if not found:
            raise MissingColumn(
                f"{tables[0].name if len(tables) == 1 else path} has no column '{names[0]}'.{_advice(tables, names[0])}"
            )
        if len(found) > 1 and places and all(table.only is not None for table, _ in found):
            found = [place for place in found if place[0] is places[-1][0]] or found  # a column beside every tag
        if len(found) > 1:
            (first, index), (second, _) = found[:2]
            raise InputError(
                f"{first.name} and {second.name} both have a column '{names[0]}'. "
                f"Say which is meant, as in '{first.source.topic}/{first.columns[index]}'."
            )
        places.append(found[0])
    return places


def _with_topic(table: Table, names: Sequence[str]) -> list[tuple[Table, int]]:
    """The columns that are named together with the end of the table's name, which may also count an instance 0."""
    topics = {words(table.source.topic), words(table.source.topic).removesuffix("0/")}
    spelt = [words(name) for name in names]
    return [
        (table, index)
        for index, heading in enumerate(words(split_unit(heading)[0]) for heading in table.columns)
        for name in [name for name in spelt if name.endswith(heading) and name != heading][:1]
        if any(topic.endswith(name.removesuffix(heading[1:])) for topic in topics)
    ]


def find_column(table: Table, name: str) -> int:
    return locate([table], [[name]])[0][1]


def column_or_none(table: Table, names: Sequence[str], others: Sequence[str] = ()) -> int | None:
    """The column with one of the names, by the strictest comparison that finds one.

    A column that is named exactly like one of `others` is never taken for a near match.
    """
    if names[0] not in table.columns and names[0] in table.names:
        return table.names.index(names[0])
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
                raise InputError(
                    f"{table.name}: columns {numbers} are both called '{name}'. "
                    f"Rename one, or write '{table.names[found[0]]}'."
                )
            if found:
                return found[0]
    return None


def _advice(tables: Sequence[Table], name: str) -> str:
    table = tables[0]
    for index, heading in enumerate(table.columns[:8] if len(tables) == 1 else ()):
        if fold(name) in map(fold, table.column(index)[:200]) and not is_undecoded(heading):
            return f" It is a value in the column '{heading}': export a column per signal, or columns time,tag,value."
    headings = [heading for table in tables for heading in table.columns if heading]
    if any(map(is_undecoded, headings)) and not name.isascii():
        return " The file is not UTF-8: give its --encoding."
    return hint(name, [heading for heading in headings if not is_undecoded(heading)])
