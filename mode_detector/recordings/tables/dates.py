"""Dates and times of day, as nanoseconds since 1970. One without a zone is UTC."""

import calendar
import re
from collections.abc import Iterable
from datetime import date

from mode_detector.recordings.tables.cells import Ambiguous, fold, shown, unquoted

SECOND = 10**9
DAY = 86400 * SECOND

_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d))?(?:[.,:](\d+))? ?([ap]m)? ?(?:z|utc|gmt)? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?$"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)[t_ -](\d\d)(\d\d)(\d\d)")
_DAYS = re.compile(r"(\d{1,4}) days?")  # before the time of day in a duration, as pandas writes it
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WITH_MONTH_NAME = re.compile(
    rf"(?:[a-z]{{3,9}},? )??(?:(\d{{1,4}})[-/. ]*)?({'|'.join(_MONTHS)})[a-z]*[-/., ]*(?:(\d{{1,2}}),? +)?(\d{{1,4}})"
)


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    text = unquoted(cell.strip().lower() if cell.isascii() else fold(cell))
    text = text if ":" in text else _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", text)
    clock = _CLOCK.search(text)
    return (text[: clock.start()].rstrip(" t,_") if clock else text), clock


def is_moment(cell: str) -> bool:
    """Whether the cell is a date, a time of day, or both."""
    day, clock = _split(cell)
    return bool(_day_start(day, True) is not None or _day_start(day, False) is not None if day else clock)


def has_date(cell: str) -> bool:
    return bool(_split(cell)[0]) and is_moment(cell)


def has_clock(cell: str) -> bool:
    return _split(cell)[1] is not None


def _day_start(text: str, day_first: bool) -> int | None:
    if match := _DAYS.fullmatch(text):
        return int(match[1]) * DAY
    if match := _THREE_NUMBERS.fullmatch(text):
        first, _, second, third = match.groups()
        if len(first) == 4:
            year, month, day = first, int(second), third
        else:
            year, month, day = (third, int(second), first) if day_first else (third, int(first), second)
    elif (match := _WITH_MONTH_NAME.fullmatch(text)) and bool(match[1]) != bool(match[3]):
        month, given = _MONTHS.index(match[2]) + 1, match[1] or match[3]
        year, day = (given, match[4]) if len(given) == 4 else (match[4], given)
    else:
        return None
    if len(year) not in (2, 4):
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        return calendar.timegm(date(century + int(year), month, int(day)).timetuple()) * SECOND
    except ValueError:
        return None


def settle_day_first(cells: Iterable[str]) -> bool | None:
    """Whether the day comes first, from a number above 12 or from a midnight that is passed. None if nothing tells."""
    previous, before = None, (0, 0)
    for cell in cells:
        text = _split(cell)[0]
        if text == previous:
            continue
        day_first, month_first = _day_start(text, True), _day_start(text, False)
        if day_first is None or month_first is None:
            if day_first != month_first:
                return month_first is None
            continue
        match = _THREE_NUMBERS.fullmatch(text)
        if not match or len(match[1]) == 4 or match[2] == ".":  # only the day goes first with dots
            return True
        if previous and (abs(day_first - before[0]) == DAY) != (abs(month_first - before[1]) == DAY):
            return abs(day_first - before[0]) == DAY
        previous, before = text, (day_first, month_first)
    return None


class MomentReader:
    """Reads one column in order, so that a time of day without a date can pass midnight."""

    def __init__(self, day_first: bool | None) -> None:
        self._day_first = day_first
        self._day_text, self._day = "", 0
        self._last = 0

    def __call__(self, cell: str) -> int:
        day, clock = _split(cell)
        if not day and not clock:
            raise ValueError(cell)
        time = _clock_time(clock, bool(day)) if clock else 0
        if not day:
            # Minutes and seconds alone, as a spreadsheet shows fractions of a second, start again every hour.
            period = 3600 * SECOND if clock and clock[4] and not clock[3] else DAY
            time += self._last // period * period
            self._last = time + period * round((self._last - time) / period) * bool(self._last)
            return self._last
        if day != self._day_text:
            self._day, self._day_text = self._start_of(day, cell), day
        self._last = self._day + time
        return self._last

    def _start_of(self, day: str, cell: str) -> int:
        start = _day_start(day, self._day_first is not False)
        if self._day_first is None and start != _day_start(day, False):
            raise Ambiguous(
                f"{shown(cell)} may have the day or the month first, and no other row settles it. "
                "Give --day-first or --month-first."
            )
        if start is None:
            raise ValueError(cell)
        return start


def _clock_time(clock: re.Match[str], after_date: bool) -> int:
    hours, minutes, seconds, fraction, half_day, sign, zone_hours, zone_minutes = clock.groups()
    if fraction and not seconds:
        if after_date:
            raise ValueError(clock[0])
        hours, minutes, seconds = "0", hours, minutes
    hour = int(hours) % 12 + 12 * (half_day == "pm") if half_day else int(hours)
    if int(minutes) > 59 or int(seconds or 0) > 60 or (after_date and hour > 24):
        raise ValueError(clock[0])
    whole = hour * 3600 + int(minutes) * 60 + int(seconds or 0)
    if sign:
        whole -= int(sign + "1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
    return whole * SECOND + (int(fraction[:9].ljust(9, "0")) if fraction else 0)
