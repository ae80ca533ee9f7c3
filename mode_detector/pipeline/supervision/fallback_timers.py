"""How long the status has been `unknown` or `stale`, where other samples come in between."""

from mode_detector.detection.estimate import STALE, UNKNOWN, WARMING_UP

TROUBLES = {UNKNOWN: "unknown", STALE: "stale"}
STRONG_SETBACK = 2.0  # a trouble must then fill two thirds of the time
WEAK_SETBACK = 0.5  # a third of the time: more than lone samples reach, and less than alternation


class FallbackTimers:
    """A debounce for each trouble: its samples add their time, and other samples take some back. Times are in ns.

    `confirming` is the number of confident samples in a row that clear both timers.
    """

    def __init__(self, after: int, dt: int, confirming: int) -> None:
        self._full = after + dt  # the first sample counts as dt, though no time has passed since it came
        self._dt = dt
        self._confirming = confirming
        self._lasted: dict[int, float] = {}
        self._previous = -1
        self._confident_run = 0

    @property
    def running(self) -> bool:
        """Whether any trouble has time on its count."""
        return bool(self._lasted)

    def clear(self) -> None:
        """Forget all samples."""
        self._lasted.clear()
        self._previous = -1

    def note_confident(self, interval: int) -> None:
        """Take an `ok` sample of enough confidence, `interval` after the sample before it."""
        if not self._lasted:
            return
        self._previous = -1
        self._confident_run += 1
        if self._confident_run >= self._confirming:
            self.clear()
        for trouble in list(self._lasted):
            self._add(trouble, -STRONG_SETBACK * interval)

    def note(self, status: int, interval: int, in_fallback: bool) -> bool:
        """Take any other sample. Return whether it is of a trouble that has lasted long enough."""
        previous, self._previous, self._confident_run = self._previous, status, 0
        for trouble in self._lasted.keys() - {status}:
            if in_fallback and status in TROUBLES:  # or a mix of both would swap their fallbacks for ever
                self._add(trouble, -STRONG_SETBACK * interval)
            elif trouble == STALE or status not in (STALE, WARMING_UP):  # these two do not say that a mode fits
                self._add(trouble, -WEAK_SETBACK * interval)
        if status not in TROUBLES:
            return False
        self._add(status, interval if status == previous and status in self._lasted else self._dt)
        return self._lasted.get(status, 0) >= self._full

    def note_gap(self, gap: int, timeout: int) -> bool:
        """Take a time without samples, which is stale from `timeout` on. Return whether that has lasted long enough."""
        self._add(STALE, gap if self._previous == STALE else gap - timeout + self._dt)
        self._previous = STALE
        return self._lasted[STALE] >= self._full

    def _add(self, trouble: int, time: float) -> None:
        lasted = min(self._lasted.pop(trouble, 0) + time, self._full)
        if lasted > 0:
            self._lasted[trouble] = lasted
