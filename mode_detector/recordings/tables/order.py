"""Checks by a table's first rows that its times follow one another as those of one run do."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from copy import deepcopy
from itertools import pairwise

from mode_detector.base.errors import InputError
from mode_detector.recordings.summaries import usual_step
from mode_detector.recordings.tables.cells import as_typed, fold, shown
from mode_detector.recordings.tables.table import Table
from mode_detector.recordings.tables.times import Clock

_MOST_INSTANCES = 64
_INSTANCE = re.compile(r"(.*[\W_])?(instance|inst|id|motor|channel|device|node|axis|joint|sensor|wheel|robot|name)")


class FirstRows:
    """Those that have a time and one of the `signals`, less the copies of the row before."""

    def __init__(self, table: Table, clock: Clock, signals: Sequence[int]) -> None:
        self._table, self._clock = table, clock
        parse, timed = deepcopy(clock.parse), []
        for row in table.head:
            with suppress(ValueError):
                if any(row[index].strip() for index in signals):
                    timed.append((parse(clock.cell(row)), row))
        self._span = timed[-1][0] - timed[0][0] if timed else 0
        self._all_steps = [later[0] - earlier[0] for earlier, later in pairwise(timed)]
        pairs = [(a, b) for a, b in pairwise(timed) if a != b or not self._span]
        self._steps = [later[0] - earlier[0] for earlier, later in pairs]
        self._pairs = [(earlier[1], later[1]) for earlier, later in pairs]

    @property
    def run_backwards(self) -> bool:
        forward, backward = sum(step > 0 for step in self._steps), sum(step < 0 for step in self._steps)
        return self._span < 0 and backward > 2 * forward

    def mixture(self, taken: Collection[int], dt: float | None) -> str:
        """Advice, if the rows of several machines take turns; else empty. `taken` are the columns in use."""
        steps, fits = self._steps, self._fits(dt)
        repeats = steps.count(0) > 0.4 * len(steps)
        # Where machines share each time, they may come in any order, so a change of time says nothing.
        neighbours = [pair for pair, step in zip(self._pairs, steps, strict=True) if not (repeats and step)]
        for index, heading in enumerate(self._table.columns[:256]):
            if index in taken or index in self._clock.columns:
                continue
            is_named = _INSTANCE.fullmatch(fold(heading))
            if not ((is_named and (repeats or not fits)) or (repeats and not fits)):
                continue
            values = list(dict.fromkeys(as_typed(row[index]) for row, _ in self._pairs))
            turns = sum(earlier[index] != later[index] for earlier, later in neighbours)
            if 1 < len(values) <= min(_MOST_INSTANCES, len(steps) / 3) and turns > 0.6 * len(neighbours):
                choice = f"{heading}={values[0]}"
                return (
                    f"{self._table.name}: rows of different {shown(heading)} take turns: {', '.join(values[:8])}. "
                    f"Choose one, as with --where {repr(choice) if ' ' in choice else choice}."
                )
        return ""

    def check_repeats(self, dt: float) -> None:
        """Refuse times that do not tell the rows apart, unless there is a row for every `dt`."""
        if len(self._steps) > 1 and self._steps.count(0) > 0.4 * len(self._steps) and not self._fits(dt):
            raise InputError(
                f"{self._table.name}: the time column {shown(self._table.columns[self._clock.columns[-1]])} repeats "
                f"from row to row, and the rows do not come every dt = {dt:g} s. If a spreadsheet dropped the seconds "
                "or their fractions, export it with all its digits, or number the rows with --time-column none. "
                "If the rows are of several machines, choose one with --where COLUMN=VALUE."
            )

    def _fits(self, dt: float | None) -> bool:
        return bool(dt and abs(usual_step(self._all_steps) / 1e9 / dt - 1) < 0.1)
