"""Opens a text file, a workbook or a folder of them as rows of cells."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.suffixes import TABLE_SUFFIXES
from mode_detector.recordings.tables import workbook
from mode_detector.recordings.tables.table import RowSource
from mode_detector.recordings.tables.text_file import TextFile

MAX_FILES = 512


def tables_in(folder: Path) -> list[Path]:
    """Hidden files and a spreadsheet's lock files are not tables."""
    files = (path for path in folder.iterdir() if path.suffix.lower() in TABLE_SUFFIXES and path.is_file())
    return sorted(path for path in files if not path.name.startswith((".", "~$")))


def row_sources(path: Path, options: ReadOptions) -> Sequence[RowSource]:
    """A workbook's sheets, or a folder's; a text file counts as one sheet."""
    if path.is_dir():
        return _of_folder(path, options)
    with path.open("rb") as file:
        if file.read(4) != workbook.MAGIC:
            return [TextFile(path, options.encoding)]
    if not (sheets := workbook.sheets(path, options.sheet)):
        raise InputError(f"{path} has no visible sheet. Name one with --sheet.")
    return sheets


def _of_folder(folder: Path, options: ReadOptions) -> list[RowSource]:
    if len(files := tables_in(folder)) > MAX_FILES:
        raise InputError(f"{folder} holds more than the limit of {MAX_FILES} tables.")
    sources: list[RowSource] = []
    for file in files:
        try:
            sources += row_sources(file, options)
        except (InputError, OSError) as error:
            warnings.warn(f"{error} It is left out.", InputWarning, stacklevel=2)
    if not sources:
        raise InputError(f"{folder} holds no table that can be read.")
    return sources
