"""Opens a text file or a workbook as rows of cells."""

from collections.abc import Sequence
from pathlib import Path

from mode_detector.base.errors import InputError
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.tables import workbook
from mode_detector.recordings.tables.table import RowSource
from mode_detector.recordings.tables.text_file import TextFile


def row_sources(path: Path, options: ReadOptions) -> Sequence[RowSource]:
    """A workbook's sheets; a text file counts as one sheet."""
    with path.open("rb") as file:
        if file.read(4) != workbook.MAGIC:
            return [TextFile(path, options.encoding)]
    if not (sheets := workbook.sheets(path, options.sheet)):
        raise InputError(f"{path} has no visible sheet. Name one with --sheet.")
    return sheets
