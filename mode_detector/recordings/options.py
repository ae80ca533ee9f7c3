"""What a user can say about a recording that does not settle it by itself."""

from dataclasses import dataclass
from pathlib import Path

# Nanoseconds per unit. "excel" is a spreadsheet's day number, which counts from 30 December 1899.
TIME_UNITS = {
    "s": 10**9,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
    "min": 60 * 10**9,
    "h": 3600 * 10**9,
    "excel": 86400 * 10**9,
}
NO_TIME_COLUMN = "none"


@dataclass(frozen=True)
class ReadOptions:
    """Each option overrules what would be worked out from the file."""

    time_column: str | None = None  # a column's name, or "none" to number the rows
    time_unit: str | None = None  # a key of TIME_UNITS
    day_first: bool | None = None  # whether 01/02/2024 is in February
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    sheet: str | None = None
    msg_paths: tuple[Path, ...] = ()  # .msg or .idl files, or folders that hold them
    columns: tuple[str, ...] = ()  # the names of the columns of a table without a header
    where: tuple[str, ...] = ()  # each "COLUMN=VALUE" chooses rows
    hold_labels: bool = False  # whether a label holds through the empty cells below it
