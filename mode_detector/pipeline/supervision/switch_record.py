"""Remembers which controllers the supervisor stopped itself, as opposed to an operator or the manager after a fault."""

from collections.abc import Collection


class SwitchRecord:
    """ros2_control deactivates first. If the activation then fails, it does not bring the old controllers back.

    `before` holds the controllers that ran before a switch that has ended half way, for as long as nobody else has
    started or stopped any controller. `names` are the controllers that the modes name.
    """

    def __init__(self, names: Collection[str]) -> None:
        self._names = set(names)
        self._all_active: set[str] = set()
        self._asked: set[str] = set()
        self._goal: set[str] = set()
        self._emptied = False
        self.before: set[str] | None = None

    @property
    def active(self) -> set[str]:
        """The named controllers that ran at the last look."""
        return self._all_active & self._names

    @property
    def stopped_here(self) -> bool:
        """Whether it is the supervisor's own doing that no mode's controllers run."""
        return self._emptied or self.before is not None

    def switching(self, goal: Collection[str]) -> None:
        """Note that these controllers, and no other named ones, are about to be asked for."""
        self._goal, self._emptied = set(goal), self._emptied or not goal
        self._asked = self._goal ^ self.active
        if self.before is None:
            self.before = self.active

    def observe(self, active: Collection[str]) -> None:
        """Take all the controllers that the manager lists as active."""
        by_others = (set(active) ^ self._all_active) - self._asked
        self._all_active, self._asked = set(active), set()
        self._emptied &= not self.active
        if by_others or self.active in (self._goal, self.before):
            self.before = None

    def disown(self) -> None:
        """Note that what has stopped may be someone else's doing."""
        self.before, self._emptied = None, False
