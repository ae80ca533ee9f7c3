"""The rows of an .xlsx workbook's sheets, as text."""

import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError, hint
from mode_detector.recordings.tables.cells import Row, Typed, fold

MAGIC = b"PK\x03\x04"
MAX_SHEET_BYTES = 2**31
MAX_OTHER_BYTES = 2**27  # the parts that are loaded whole: shared text and styles


class Sheet:
    separator = ""
    ends_mid_line = False

    def __init__(self, path: Path, title: str) -> None:
        self.path, self.topic = path, title
        self.name = f"{path}, sheet '{title}'"

    def rows(self) -> Generator[Row, None, None]:
        with _opened(self.path) as book:
            sheet = book[self.topic]
            sheet.reset_dimensions()  # some exporters declare the size wrongly
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                yield line, [_text(value) for value in values]


def sheets(path: Path, title: str | None) -> list[Sheet]:
    """The sheets with this title, in which * stands for any text, or all the visible ones."""
    with _opened(path) as book:
        states = {sheet.title: sheet.sheet_state for sheet in book.worksheets}
    if title is None:
        return [Sheet(path, name) for name, state in states.items() if state == "visible"]
    if not (found := [name for name in states if fnmatchcase(fold(name), fold(title))]):
        raise InputError(f"{path} has no sheet '{title}'.{hint(title, states)}")
    return [Sheet(path, name) for name in found]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    try:
        _check_sizes(path)
        with path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # they are about styles and extensions
                book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                yield book
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook: {str(error)[:200]}") from None


def _check_sizes(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        for part in archive.infolist():
            limit = MAX_SHEET_BYTES if "worksheets/" in part.filename else MAX_OTHER_BYTES
            if part.file_size > limit and part.filename.endswith((".xml", ".rels")):
                raise InputError(f"{path}: {part.filename} unpacks to over the limit of {limit >> 20} MiB. Use CSV.")


def _text(value: object) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60 % 24:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return Typed(value) if type(value) in (int, float) else str(value)
