"""The rows of a CSV or TSV file, whatever its encoding and separator."""

import codecs
import csv
import re
from collections.abc import Generator, Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

from mode_detector.base.errors import InputError
from mode_detector.recordings.tables.cells import Row, is_number, is_undecoded
from mode_detector.recordings.tables.dates import is_moment
from mode_detector.recordings.tables.grid import Grid

MAX_LINE = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or a password-protected workbook. Save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it",
    b"PAR1": "a Parquet file. Export it as CSV",
    b"MATLAB": "a MATLAB file. Export it as CSV",
    b"version https://git-lfs": "a Git LFS pointer, not the table itself. Fetch it with `git lfs pull`",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "cp950")
_SNIFFED_LINES = 200
_GRID_CHARACTERS = 2**18


class TextFile:
    """Text that is not UTF-8 keeps its bytes, as surrogates, until a name or a label needs them."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.name = path, str(path)
        self.topic = path.stem
        with path.open("rb") as file:
            self._start = file.read(2**16)
            file.seek(max(path.stat().st_size - 2**16, 0))
            self.ends_mid_line = not file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
        self.encoding = _encoding(path, self._start, encoding)
        with self._open() as text:
            lines = [line for line in islice(self._lines(text), _SNIFFED_LINES) if line.strip()]
        declared = re.fullmatch(r'"?sep=(.)"?[\r\n]*', lines[0], re.IGNORECASE) if lines else None
        self.separator = declared[1] if declared else _separator(lines)

    def rows(self) -> Generator[Row, None, None]:
        with self._open() as file:
            yield from self._rows(file)

    def rows_and_grids(self, width: int, start: int) -> Iterator[Row | Grid]:
        """The same rows. After the line `start`, plain stretches of `width` columns come as grids."""
        with self._open() as file:
            line = 0
            while True:
                for row in self._rows(file, line):
                    yield row
                    if (line := row[0]) >= start:
                        break
                else:
                    return
                while True:
                    position = file.tell()
                    text = file.read(_GRID_CHARACTERS) + file.readline(_GRID_CHARACTERS)
                    if not (grid := Grid.of(text, line + 1, self.separator, width)):
                        break
                    yield grid
                    line += len(grid)
                file.seek(position)
                start = line + text.count("\n")

    def _rows(self, file: TextIO, before: int = 0) -> Iterator[Row]:
        """`before` counts the lines that have been read from the file."""
        reader = csv.reader(self._lines(file), delimiter=self.separator, skipinitialspace=True)
        line = before
        try:
            for cells in reader:
                span = before + reader.line_num - line
                if span > 1 and any(cell.count("\n") > 1 and cell.count(self.separator) >= span - 1 for cell in cells):
                    raise csv.Error
                line += span
                yield line, cells
        except csv.Error:
            raise InputError(f"{self.path}, line {line + 1}: a quotation mark is not closed.") from None

    def _open(self) -> TextIO:
        errors = "surrogateescape" if self.encoding.startswith("utf-8") else "replace"
        return self.path.open(encoding=self.encoding, errors=errors)

    def _lines(self, file: TextIO) -> Iterator[str]:
        while line := file.readline(MAX_LINE):
            if "\0" in line:  # a power loss leaves zeros where the last writes should be
                line = line.replace("\0", "")
            if len(line) == MAX_LINE:
                raise InputError(f"{self.path} has a line longer than the limit of {MAX_LINE} characters.")
            yield line

    def code_pages(self) -> tuple[str, ...]:
        """The encodings that are worth trying on a file that is not UTF-8."""
        undecoded = self.encoding == "utf-8" and is_undecoded(self._start.decode("utf-8", "surrogateescape")[:-4])
        return _CODE_PAGES if undecoded else ()

    def likely_code_page(self, cell: str = "") -> str:
        from charset_normalizer import from_bytes

        sample = self._start + cell.encode("utf-8", "surrogateescape")
        best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
        return best.encoding if best else _CODE_PAGES[0]


def _encoding(path: Path, start: bytes, given: str | None) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for mark, what in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise InputError(f"{path} is {what}.")
    if given:
        try:
            "".encode(given)
        except LookupError:
            raise InputError(f"'{given}' is not an encoding. Examples: cp1252, cp1251, gbk, utf-16-le.") from None
        return {"utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(name := codecs.lookup(given).name, name)
    head = start[:1024].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if sum(byte < 9 or 13 < byte < 27 for byte in head.replace(b"\0", b"")) > len(head) / 20:
        raise InputError(f"{path} is neither a table (CSV, TSV, xlsx), a bag nor a ULog file. Export it as CSV.")
    return "utf-8"


def _separator(lines: list[str]) -> str:
    """Of the separators that most lines hold, the one that leaves most of the text as whole numbers and dates."""
    lines = [line[:2000] for line in lines[-30:]]

    def value_characters(separator: str) -> int:
        cells = (cell.strip(' "\n') for line in lines for cell in line.split(separator))
        return sum(len(cell) for cell in cells if is_number(cell) or is_moment(cell))

    usual = [mark for mark in "\t;|," if 2 * sum(mark in line for line in lines) >= len(lines)]
    if usual:
        return max(usual, key=value_characters)
    return " " if value_characters(" ") > value_characters(",") else ","
