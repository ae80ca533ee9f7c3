"""Lines of text that are plain enough to be split all at once.

Each step of reading takes a grid whole only if none of its rules would apply to any row, and otherwise takes its rows
one by one. So a grid makes no difference to a result or a message.
"""

import csv
from collections.abc import Iterator
from itertools import repeat

from mode_detector.recordings.tables.cells import Row


class Grid:
    """Lines without quotation marks that each have `width` cells. The first has the number `line`."""

    def __init__(self, lines: list[str], line: int, separator: str, width: int) -> None:
        self._lines, self._line, self._separator, self._width = lines, line, separator, width
        text = separator.join(lines)
        self._cells, self._has_spaces = text.split(separator), " " in text

    @classmethod
    def of(cls, text: str, line: int, separator: str, width: int) -> "Grid | None":
        """None unless the text is whole lines that the csv module would only split at the separator."""
        *lines, rest = text.split("\n")
        if rest or separator == " " or '"' in text or "\0" in text:
            return None
        if (
            set(map(str.count, lines, repeat(separator))) != {width - 1}
            or max(map(len, lines)) > csv.field_size_limit()
        ):
            return None
        return cls(lines, line, separator, width)

    def __len__(self) -> int:
        return len(self._lines)

    def __iter__(self) -> Iterator[Row]:
        return enumerate(csv.reader(self._lines, delimiter=self._separator, skipinitialspace=True), self._line)

    def column(self, index: int) -> list[str]:
        cells = self._cells[index :: self._width]
        return [cell.lstrip(" ") for cell in cells] if self._has_spaces else cells
