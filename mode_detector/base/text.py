"""Rules for names that come from users' files."""

import re

_WHOLE_NUMBER = re.compile(r"([+-]?\d+)\.0*")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?")


def label_name(value: object) -> str:
    """Return the mode that a label names: 1.0 and "1.0" both name the mode `1`."""
    text = str(value).strip()
    whole = _WHOLE_NUMBER.fullmatch(text)
    return str(int(whole[1])) if whole else text


def spreadsheet_safe(text: str) -> str:
    """Return `text` as a cell that a spreadsheet shows and does not evaluate."""
    starts_a_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if starts_a_formula and not _NUMBER.fullmatch(text) else text
