"""Works out the unit of a column of times that states none."""

import warnings
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise, product
from statistics import median

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.recordings.options import TIME_UNITS
from mode_detector.recordings.summaries import usual_step

CALENDAR = "calendar"
_SLOWEST = 30  # times dt; a longer step is in another unit


def unit_since_1970(size: float) -> str | None:
    """The unit in which a number is a date of our time. Microseconds since a recent boot may look like one."""
    return next((unit for unit in ("s", "ms", "us", "ns") if 3e17 < size * TIME_UNITS[unit] < 4.2e18), None)


def evident_unit(column: str, values: Sequence[Decimal], dt: float | None, like: str | None) -> tuple[str, bool]:
    """The unit that the numbers' size, or their steps beside `dt`, show; and whether it is only a guess.

    `like` is the unit of the recording's other tables, or CALENDAR. It settles a table that has few rows.
    """
    steps = [float(later - earlier) for earlier, later in pairwise(values)]
    steps = steps if sum(step < 0 for step in steps) <= sum(step > 0 for step in steps) else [-step for step in steps]
    size, step = float(median(values)), usual_step(steps)
    dated = unit_since_1970(size)
    seconds = step * TIME_UNITS[dated or "s"] / 1e9
    if like:
        return like if like != CALENDAR else dated or ("excel" if 20_000 < size < 80_000 else "s"), False
    if 20_000 < size < 80_000 and step and (step < dt / 1000 and 86400 * step < _SLOWEST * dt if dt else step < 9e-4):
        return "excel", False
    if dt is None:
        return (dated, False) if dated and _is_a_period(seconds) else _guess(column, size, step)
    if seconds <= _SLOWEST * dt:
        return dated or "s", False
    # Rows that share a time may be a burst, or else copies or several machines.
    for each, unit in product((step, usual_step([step for step in steps if step])), ("ms", "us", "ns")):
        if 0.5 <= each * TIME_UNITS[unit] / 1e9 / dt <= 2:
            text = f"{column} is read as {unit}, since its steps of {each:g} then match dt = {dt:g} s."
            warnings.warn(f"{text} Give --time-unit to state the unit yourself.", InputWarning, stacklevel=2)
            return unit, False
    if dated:
        return dated, False
    if 4 * sum(step < 0 for step in steps) > len(steps):
        raise InputError(f"{column} goes back and forth. Sort the rows by it.")
    raise InputError(
        f"{column} advances by {step:g} a row. In seconds that is {1 / step:.3g} Hz, where dt = {dt:g} "
        f"means {1 / dt:.3g} Hz. If it has another unit, give --time-unit; to number the rows, --time-column none."
    )


def _is_a_period(seconds: float) -> bool:
    """Slow loggers keep to round periods."""
    return seconds < 400 or round(seconds) % (300 if seconds < 3600 else 3600) == 0


def _guess(column: str, size: float, step: float) -> tuple[str, bool]:
    """Steps of less than one, and a small count of ones, are seconds."""
    if step < 0.9 or (step < 1.1 and size < 10_000):
        return "s", False
    unit = "s" if _is_a_period(step) else "us" if step < 10**6 else "ns"
    warnings.warn(
        f"{column} states no unit and advances by {step:g} a row. {unit} is a guess, which makes that "
        f"{step * TIME_UNITS[unit] / 1e9:g} s. Give --time-unit with s, ms, us or ns.",
        InputWarning,
        stacklevel=2,
    )
    return unit, True
