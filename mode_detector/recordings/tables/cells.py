"""What the text of one cell means."""

import math
import re
import unicodedata
from collections.abc import Iterable

Row = tuple[int, list[str]]  # line number, cells


class Typed(str):
    """A workbook's number cell: it has a decimal point, whatever the text cells use."""


class Ambiguous(ValueError):
    """A cell that can be read in two ways. The message names the option that settles it."""


_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")  # noqa: RUF001
_HEX = re.compile(r"0x[\da-f]{1,16}")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SWITCHES = dict.fromkeys(("true", "on", "yes", "high"), "1") | dict.fromkeys(("false", "off", "no", "low"), "0")
_QUANTITY = re.compile(
    r"((?:[^\W\d]\w* ?[:=] ?)|\[)?([+-]?\d(?:[\d.,]*\d)?(?:[eE][+-]?\d+)?) ?((?:[^\W\d_]|[%°\]\udc80-\udcff]).{0,11})?"
)
_WORDS = _SWITCHES | {"nan": "nan", "inf": "inf", "-inf": "-inf", "infinity": "inf", "-infinity": "-inf"}
# The typographic minus and en dash, and the no-break space and micro sign of a file in a Windows code page.
_SPELLINGS = {0x2212: "-", 0x2013: "-", 0xDCA0: " ", 0xDCB5: "\u03bc", 0xFEFF: None}
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # as in a log that was captured from a terminal
_UNDECODED = re.compile("[\udc80-\udcff]")


def fold(text: str) -> str:
    """The form in which names are compared: without regard to case, spacing or the width of letters."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SPELLINGS))
    return " ".join(text.casefold().split())


def unquoted(text: str) -> str:
    """Without single quotes, or the ="..." that keeps a spreadsheet from changing it."""
    if len(text) > 2 and text[-1] in "'\"" and text.removeprefix("=")[0] == text[-1]:
        return text.removeprefix("=")[1:-1].strip()
    return text


def as_typed(cell: str) -> str:
    """A name without stray spaces, quotes or colours, or the apostrophe that keeps a spreadsheet from evaluating it."""
    text = unquoted(unicodedata.normalize("NFC", _COLOUR.sub("", cell).strip()))
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def is_undecoded(text: str) -> bool:
    """Whether it holds bytes that are not UTF-8."""
    return not text.isascii() and bool(_UNDECODED.search(text))


def shown(cell: str) -> str:
    """A cell as it is quoted in a message."""
    return repr(_UNDECODED.sub("?", cell.strip()[:60]))


def _tidy(cell: str) -> str:
    text = unquoted(fold(cell))
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text) or _HEX.fullmatch(text))


def is_switch(cell: str) -> bool:
    """Whether it is a word for 1 or 0, such as ON."""
    return _tidy(cell) in _SWITCHES


def split_quantity(cell: str) -> tuple[str, tuple[str, str]] | None:
    """The number in a cell such as `1.5 Nm` or `speed:1.5`, and the text before and after it."""
    match = _QUANTITY.fullmatch(cell.strip().replace("\u2212", "-").replace("\u00a0", " "))
    return (
        (match[2], (match[1] or "", match[3] or ""))
        if match and (match[1] or match[3]) and not is_number(cell)
        else None
    )


def plain_number(cell: str, mark: str | None) -> str | None:
    """The number as Python spells it, or None. `mark` is the decimal mark, needed only for the likes of 1,234."""
    if isinstance(cell, Typed):
        return cell
    text = _tidy(cell)
    if _EITHER_MARK.fullmatch(text):
        if mark is None:
            raise Ambiguous(
                f"{shown(cell)} may have a decimal mark or a thousands separator, and no other cell settles it. "
                "Give --decimal . or --decimal ,"
            )
        return text.replace(",", ".") if mark in text else text[:-4] + text[-3:]
    if _PLAIN.fullmatch(text):
        return text.replace(",", ".")
    if grouped := _GROUPED.fullmatch(text):
        return text.replace(grouped[1], "").replace(",", ".")
    return str(int(text, 16)) if _HEX.fullmatch(text) else _WORDS.get(text)


def number(cell: str, mark: str | None) -> float:
    """NaN for a cell that is not a number."""
    text = plain_number(cell, mark)
    return math.nan if text is None else float(text)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        if ("." not in cell and "," not in cell) or isinstance(cell, Typed):
            continue
        text = _tidy(cell)
        if _EITHER_MARK.fullmatch(text):
            continue
        if _PLAIN.fullmatch(text):
            marks.add("." if "." in text else ",")
        elif (grouped := _GROUPED.fullmatch(text)) and (mark := grouped[2] or {".": ",", ",": "."}.get(grouped[1])):
            marks.add(mark)
    return marks
