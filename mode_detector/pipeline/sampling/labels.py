"""The true mode over time, where a recording has one."""

from collections import deque

MAX_CHANGES = 100_000


class LabelHistory:
    """Each label is in force until the next. Samples ask for it in order. Times are nanoseconds."""

    def __init__(self) -> None:
        self._current = self._latest = ""
        self._changes: deque[tuple[int, str]] = deque(maxlen=MAX_CHANGES)

    @property
    def settled(self) -> str | None:
        """The label in force, unless a change is still to come."""
        return None if self._changes else self._current

    def add(self, time: int, label: str) -> None:
        """Note that `label` holds from `time` on."""
        if label != self._latest:
            self._latest = label
            self._changes.append((time, label))

    def at(self, time: int) -> str:
        """Return the label in force, which is empty before the first."""
        changes = self._changes
        while changes and changes[0][0] <= time:
            self._current = changes.popleft()[1]
        return self._current

    def restart(self) -> None:
        """Keep only the latest label, as time has jumped back."""
        self._current = self._latest
        self._changes.clear()
