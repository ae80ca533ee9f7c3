"""Keeps one target at the wanted mode's values: read, write if they differ, and read back. It never blocks."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, Protocol

from mode_detector.pipeline.alarms import ERROR, INFO, WARNING
from mode_detector.pipeline.supervision.ramp import Ramp, Values
from mode_detector.plant.supervision import Supervision

DISCOVERY = 3.0  # seconds that the middleware gets to find a target
READ_PERIOD = 0.5  # between looks at a target that needs nothing
RAMP_PERIOD = 0.02
FIRST_PAUSE = 0.05  # after a failed try; it doubles up to READ_PERIOD


class Refused(Exception):
    """A target cannot or will not do what was asked. The text completes a sentence that begins with its name."""


class Undo(NamedTuple):
    """The values from before a write that failed half way, and the start of a sentence on what that write did."""

    values: Values
    effect: str


class Link(Protocol):
    """The way to a target. It carries one request at a time."""

    name: str
    table: Mapping[str, Values]
    """The values of each mode; after a read, in the target's own types."""
    readable: bool
    """False if a read only recalls the last write. Such a target is written to at every change of mode."""
    stepped: Collection[str]
    """Names that take only certain values, and so cannot be ramped."""

    @property
    def needs_write(self) -> bool:
        """Whether the values that a read shows may not be in effect until they are written."""

    def reachable(self) -> bool:
        """Whether a request can be sent."""

    def restarted(self) -> bool:
        """Whether the target was replaced by a new one since the last call."""

    def objection(self, values: Values) -> str:
        """Why only an operator may write these values over the ones last read; or nothing."""

    def undo(self) -> Undo | None:
        """The way back, if the last read shows that a failed write has left the target half changed."""

    def read(self) -> None:
        """Ask for the present values."""

    def write(self, values: Values) -> None:
        """Ask for these values to be set, all or none."""

    def answer(self) -> Values | None:
        """Return the values read or written, or None while there is no answer. Raises Refused."""

    def abandon(self) -> None:
        """Forget the request."""


class Target:
    """`held` is what the target was last seen to hold, and `problem` is what keeps it from the wanted mode.

    `report` gets the kind, severity and text of each alarm. Times are seconds.
    """

    def __init__(self, link: Link, settings: Supervision, report: Callable[[str, str, str], None]) -> None:
        self.link = link
        self.held: Values | None = None
        self.problem = ""
        self.checked = False
        """It has been read, or found wanting."""
        self.found_in: set[str] | None = None
        """The modes whose values it had when it was first read."""
        self._settings, self._report = settings, report
        self._wanted: str | None = None
        self._by_operator = self._reached = False
        self._owed = False  # a write, to a target that cannot be read
        self._ramp: Ramp | None = None
        self._written: Values | None = None  # since the last read
        self._accepted = False  # the wanted values, which the next read should show
        self._failures = self._silences = 0
        self._last_failure = ""
        self._undo: Undo | None = None  # the last that was tried, after giving up on the wanted mode
        self._undo_tries = 0
        self._deadline: float | None = None
        self._writing = False
        self._due = 0.0

    @property
    def waiting(self) -> bool:
        """Whether a request is under way."""
        return self._deadline is not None

    def matches(self, mode: str) -> bool:
        """Whether the last read showed this mode's values."""
        held = self.held
        return held is not None and all(held[name] == value for name, value in self.link.table.get(mode, {}).items())

    def keeps(self, mode: str) -> bool:
        """Whether the last read showed this mode's values, and they were in effect."""
        return self.matches(mode) and not (self.link.needs_write and self.link.table.get(mode))

    def holds(self, mode: str) -> bool:
        """Whether the target is known to have this mode's values now."""
        return self._written is None and not (self._owed and mode in self.link.table) and self.keeps(mode)

    def want(self, mode: str | None, *, by_operator: bool = False) -> None:
        """Aim for this mode with a full set of tries. With None, only watch."""
        self._wanted, self._by_operator = mode, by_operator
        self._owed = not self.link.readable
        self._ramp, self._accepted, self._reached, self._failures, self._due = None, False, False, 0, 0.0

    def step(self, now: float, plant_time: float) -> None:
        """Take an answer, and send what is due. Deadlines follow `now`, which starts at 0; ramps, `plant_time`."""
        if self._deadline is not None:
            self._collect(now, self._deadline, plant_time)
        if self._deadline is not None or now < self._due:
            return
        if self.link.reachable():
            self.link.read()
            self._deadline, self._writing = now + self._settings.reply_timeout, False
            if not self.link.readable:
                self._collect(now, self._deadline, plant_time)
        elif self.checked or now >= DISCOVERY:
            self._failures = 0
            self._lose("is not there: its services cannot be found. Check that it runs, and its name and namespace")

    def _collect(self, now: float, deadline: float, plant_time: float) -> None:
        try:
            values = self.link.answer()
        except Refused as refusal:
            self._deadline, self._silences, self._due = None, 0, now + READ_PERIOD
            if self._writing:
                self._write_failed(now, str(refusal))
            else:
                self._lose(str(refusal))
            return
        if values is None:
            if now >= deadline:
                self._time_out(now)
            return
        self._deadline, self._silences = None, 0
        if not self._writing:
            self._compare(values, now, plant_time)
        elif self._ramp:
            self._accepted, self._owed = self._written == self._ramp.goal, False
            self._due = now if self._accepted else now + RAMP_PERIOD
        else:  # it was an undo, or another mode is wanted by now
            self._due = now

    def _time_out(self, now: float) -> None:
        self.link.abandon()
        self._deadline = None
        cause = f"does not answer within {self._settings.reply_timeout:g} s"
        if self._writing:
            self._write_failed(now, cause)
            return
        self._silences += 1
        if self._silences > self._settings.retries:
            self._lose(cause)

    def _compare(self, held: Values, now: float, plant_time: float) -> None:
        self.held, self.checked, self._written, self._due = held, True, None, now + READ_PERIOD
        accepted, self._accepted = self._accepted, False
        if restarted := self.link.restarted():
            self._failures, self._ramp = 0, None
        if self.found_in is None:
            self.found_in = {mode for mode, values in self.link.table.items() if values and self.matches(mode)}
            if self._wanted is not None:  # the supervisor may want another mode once it knows
                self._due = now
                return
        if self._wanted is None or self.holds(self._wanted):
            self._reached, self._by_operator, self._failures, self._ramp = self._wanted is not None, False, 0, None
            if self.problem:
                self.problem = ""
                self._report("target_recovered", INFO, f"{self.link.name} works again.")
            return
        goal = self.link.table[self._wanted]
        kept = ", ".join(f"{name} = {held[name]}" for name in goal if held[name] != goal[name])
        if accepted and kept and not restarted:
            self._write_failed(now, f"accepted the values, but has {kept}")
        elif not self._by_operator and (objection := self.link.objection(goal)):
            self._set_problem(objection)
        elif self._failures > self._settings.retries:
            self._give_up(self._go_back(now))
        else:
            if self._reached:
                self._reached = False
                how = "has restarted" if restarted else "was changed by someone else" if kept else "was activated"
                self._set_problem(f"{how}, and gets the values of {self._wanted} again", WARNING)
            self._ramp = self._ramp or Ramp(held, goal, plant_time, self._settings.ramp, self.link.stepped)
            self._undo, self._undo_tries = None, 0
            self._write(self._ramp.at(plant_time), now)

    def _write(self, values: Values, now: float) -> None:
        self._written = values
        self.link.write(values)
        self._deadline, self._writing = now + self._settings.reply_timeout, True

    def _go_back(self, now: float) -> str:
        """Undo what the failed tries have left half done, and return a sentence on how that stands."""
        undo = self.link.undo()
        if undo is None:
            tried = self._undo
            return f"{tried.effect}, and that has been undone" if tried and tried.values == self.held else ""
        if self._wanted in self._settings.latched:  # what ran before the fault is not safe to run now
            return f"{undo.effect}, and that is not undone, as {self._wanted} is a latched mode"
        if self._undo_tries > self._settings.retries:
            return f"{undo.effect}, and that could not be undone"
        self._undo, self._undo_tries = undo, self._undo_tries + 1
        self._write(undo.values, now)
        return f"{undo.effect}, and that is being undone"

    def _write_failed(self, now: float, cause: str) -> None:
        if self._ramp is None:  # it was an undo, or meant for a mode that is no longer wanted
            self._due = now + FIRST_PAUSE * self._undo_tries
            return
        self._ramp = None
        self._due = now + min(FIRST_PAUSE * 2 ** min(self._failures, 10), READ_PERIOD)
        self._failures, self._last_failure = self._failures + 1, cause
        if self._failures > self._settings.retries:
            self._due = now  # there may be something to undo
            self._give_up()
        elif self._failures == 1:
            self._report("target_retry", WARNING, f"{self.link.name} {cause}. Trying {self._wanted} again.")

    def _give_up(self, aftermath: str = "") -> None:
        self._by_operator = False
        self._set_problem(
            f"{self._last_failure}. Gave up on {self._wanted} at try {self._failures}. {aftermath}".strip()
        )

    def _lose(self, cause: str) -> None:
        self.held, self.checked, self._ramp = None, True, None
        self._accepted = self._by_operator = False  # an operator's leave is for now, not for whenever it is back
        self._set_problem(cause)

    def _set_problem(self, cause: str, severity: str = ERROR) -> None:
        problem = f"{self.link.name} {cause}"
        problem += "" if problem.endswith((".", "?")) else "."
        if problem != self.problem:
            self.problem = problem
            self._report("target_fault", severity, problem)
