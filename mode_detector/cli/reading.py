"""The flags of every command that reads recordings."""

import functools
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from mode_detector.recordings.options import TIME_UNITS, ReadOptions

_FLAGS = (
    click.option(
        "--time-column",
        metavar="NAME",
        help="The time column of a table. With 'none', the rows are taken to be dt apart.",
    ),
    click.option("--time-unit", type=click.Choice(list(TIME_UNITS)), help="The unit of a numeric time column."),
    click.option("--day-first/--month-first", default=None, help="How to read a date such as 01/02/2024."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of a table."),
    click.option("--encoding", metavar="NAME", help="The code page of a table that is not Unicode, such as cp1252."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook to read. With '*', all are read in turn."),
    click.option(
        "--columns",
        metavar="A,B,...",
        callback=lambda _context, _option, names: tuple(names.split(",")) if names else (),
        help="The names of the columns of a table without a header.",
    ),
    click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        help="Read only the rows with this value. With COLUMN='*', the rows of each value are read as a separate run.",
    ),
    click.option("--hold-labels", is_flag=True, help="Keep each label in force through the empty cells below it."),
    click.option(
        "--msg",
        "msg_paths",
        multiple=True,
        type=click.Path(exists=True, path_type=Path),
        help="A .msg or .idl file, or a folder of them, for types that a bag does not define. May be repeated.",
    ),
)


def read_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags to a click command, which receives them as one argument, `reading: ReadOptions`."""

    @functools.wraps(function)
    def with_reading(*arguments: Any, **named: Any) -> Any:
        reading = ReadOptions(**{field.name: named.pop(field.name) for field in fields(ReadOptions)})
        return function(*arguments, reading=reading, **named)

    command: Callable[..., Any] = with_reading
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command
