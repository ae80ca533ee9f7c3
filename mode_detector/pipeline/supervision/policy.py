"""The supervisor's decisions: which mode's gains are wanted. Applying them is the node's job."""

from collections.abc import Sequence
from typing import NamedTuple

from mode_detector.base.errors import mode_index
from mode_detector.detection.estimate import OK, STALE
from mode_detector.pipeline.alarms import ERROR, INFO, WARNING, Alarm
from mode_detector.pipeline.supervision.fallback_timers import TROUBLES, FallbackTimers
from mode_detector.plant.supervision import HOLD, Supervision

SETBACK = 2  # a sample that does not count takes back this many that did


class Holds(NamedTuple):
    """The modes that only an operator can end; "" where there is none."""

    forced: str
    latched: str


class Policy:
    """Follows the estimates' stamps, and never reads a clock.

    `mode` is the confirmed mode's index. Until `known`, it is only the initial assumption and must not be applied.
    `reason` says how it came about: assumed, confirmed, adopted, fallback, forced or released. What the user should
    be told is appended to `alarms`, which the caller empties. A method that returns a bool says whether it changed the
    decision.
    """

    def __init__(self, settings: Supervision, modes: Sequence[str], dt: float, timeout: float) -> None:
        self.modes = tuple(modes)
        self.mode = self.modes.index(settings.initial_mode)
        self.known = self.forced = self.latched = False
        self.reason = "assumed"
        self.alarms: list[Alarm] = []
        self._settings = settings
        self._needed = settings.confirmation_samples(dt)
        self._min_confidence = settings.min_confidence
        self._timeout = round(timeout * 1e9)
        self._dwell = round(settings.min_dwell * 1e9)
        self._stamp: int | None = None
        self._changed_at: int | None = None
        self._origin: int | None = None  # transitions are judged from it; a fallback does not move it
        self._shown = -1  # the last mode that was confirmed; a return to it is no transition of the plant
        self._under_force = self.mode, self.reason
        self._lost_at: int | None = -1  # the last stamp before the detector fell silent
        self._candidate = self._refused = -1
        self._count = self._candidate_since = 0
        self._timers = FallbackTimers(round(settings.fallback["after"] * 1e9), round(dt * 1e9), self._needed)

    @property
    def holds(self) -> Holds:
        """What must outlive a restart."""
        latched = self._under_force[0] if self.forced else self.mode
        return Holds(self.modes[self.mode] if self.forced else "", self.modes[latched] if self.latched else "")

    def restore(self, holds: Holds) -> None:
        """Take up what an earlier process held."""
        if holds.latched:
            self.adopt(holds.latched)
        if holds.forced:
            self.force(holds.forced)

    def update(self, stamp: int, status: int, mode: int, confidence: float) -> bool:
        """Take one estimate; `status` is an index into STATUSES."""
        last, self._stamp = self._stamp, stamp
        changed, interval = False, 0
        if last is not None:
            if abs(stamp - last) > self._timeout:
                changed = self._time_jumped(last, stamp)
            else:
                interval = stamp - last
        if status != OK or not confidence >= self._min_confidence:
            self._count = max(self._count - SETBACK, 0)
            lasted = self._timers.note(status, interval, self.reason == "fallback")
            return (lasted and self._fall_back_for(stamp, status)) or changed
        self._timers.note_confident(interval)
        if mode == self.mode and self.reason == "confirmed":
            self._count, self._refused = 0, -1
            return changed
        if mode != self._candidate or not self._count:
            self._candidate, self._count, self._candidate_since = mode, 0, stamp
        self._count = min(self._count + 1, self._needed)
        return (self._count == self._needed and self._confirm(stamp, mode)) or changed

    def skip_to(self, stamp: int) -> bool:
        """Pass over more estimates like the last, up to `stamp`, if they would change nothing. Say whether it did.

        They are neither `unknown` nor `stale`, lie on the same side of `min_confidence`, and have no gap between them.
        """
        if self._count or self._timers.running:
            return False
        self._stamp = stamp
        return True

    def detector_lost(self) -> bool:
        """Note that estimates have stopped coming."""
        stamp, self._lost_at, self._count = self._stamp or 0, self._stamp, 0
        self._timers.clear()
        changed = self._fall_back_if_lost()
        outcome = f"falling back to {self.modes[self.mode]}" if changed else "the gains stay as they are"
        self.alarms.append(Alarm("detector_lost", ERROR, stamp, stamp, f"The detector is silent; {outcome}."))
        return changed

    def adopt(self, name: str) -> None:
        """Take up a mode whose gains the targets turn out to hold. Only a latched one overrides a decision."""
        latched = name in self._settings.latched
        if not self.known or (latched and not (self.forced or self.latched)):
            self.mode, self.known, self.reason = mode_index(name, self.modes), True, "adopted"
            self._origin, self.latched = self.mode, latched

    def force(self, name: str) -> bool:
        """Want this mode, whatever the estimates say, until `release`."""
        mode = mode_index(name, self.modes)
        if not self.forced:
            self._under_force = self.mode, self.reason
        self.forced = True
        return self._change(self._stamp, mode, "forced")

    def release(self) -> bool:
        """Follow the estimates again. The forced mode stays until one is confirmed, unless a latch was waiting."""
        if not self.forced:
            return False
        self.forced, self._count = False, 0
        if self.latched:
            return self._change(self._stamp, *self._under_force)
        self._origin, self.reason = self.mode, "released"
        self._fall_back_if_lost()
        return True

    def acknowledge(self) -> bool:
        """Let a latched mode be left once another is confirmed."""
        was, self.latched, self._count, self._refused = self.latched, False, 0, -1
        self._fall_back_if_lost()
        return was

    def _time_jumped(self, last: int, stamp: int) -> bool:
        self._count = 0
        if stamp < last:
            self._changed_at = None if self._changed_at is None else stamp
            self._timers.clear()
            return False
        if last == self._lost_at:  # this gap was the detector's, not a signal's
            return False
        # Live, the detector's timer has reported this gap as stale. A recording shows only the gap.
        return self._timers.note_gap(stamp - last, self._timeout) and self._fall_back_for(stamp, STALE)

    def _fall_back_for(self, stamp: int, status: int) -> bool:
        name = TROUBLES[status]
        return self._fall_back(stamp, self._settings.fallback[name], f"the status is {name}")

    def _fall_back_if_lost(self) -> bool:
        choice = self._settings.fallback["detector_lost"]
        return self._lost_at == self._stamp and self._fall_back(self._stamp or 0, choice, "the detector is silent")

    def _fall_back(self, stamp: int, choice: str, cause: str) -> bool:
        """A fallback does not wait for the dwell time: it is the user's safe choice."""
        if choice == HOLD or self.forced or self.latched or (self.known and self.modes[self.mode] == choice):
            return False
        self.latched = choice in self._settings.latched
        self._timers.clear()
        self.alarms.append(Alarm("fallback", WARNING, stamp, stamp, f"Falling back to {choice}, as {cause}."))
        return self._change(stamp, self.modes.index(choice), "fallback")

    def _confirm(self, stamp: int, mode: int) -> bool:
        name = self.modes[mode]
        self._timers.clear()
        if self.forced:
            if name in self._settings.latched and not self.latched:  # a fault seen under force is not forgotten
                self.latched, self._under_force = True, (mode, "confirmed")
                self._origin = self._shown = mode
                self._alarm(
                    "blocked",
                    WARNING,
                    stamp,
                    f"The data shows {name}; it will be latched when the forced mode is released.",
                )
                return True
            return False
        if mode == self.mode and self.known:
            self.latched |= self.reason == "released" and name in self._settings.latched
            self._origin = self._shown = mode
            return self._change(stamp, mode, "confirmed")
        if obstacle := self._obstacle(mode):
            if self._refused != mode:
                self._refused = mode
                self._alarm("blocked", WARNING, stamp, f"The data shows {name}, but {obstacle}.")
            return False
        if self._changed_at is not None and stamp - self._changed_at < self._dwell:
            return False
        self._origin = self._shown = mode
        self.latched = name in self._settings.latched
        if mode != self.mode:
            self._alarm("confirmed", INFO, stamp, f"The mode {name} is confirmed.")
        return self._change(stamp, mode, "confirmed")

    def _alarm(self, kind: str, severity: str, stamp: int, text: str) -> None:
        self.alarms.append(Alarm(kind, severity, stamp, self._candidate_since, text))

    def _obstacle(self, mode: int) -> str:
        if self.latched:
            return f"{self.modes[self.mode]} is latched until it is acknowledged"
        if self._origin is None or mode in (self._origin, self._shown):
            return ""
        before = self.modes[self._origin]
        allowed = self.modes[mode] in self._settings.transitions.get(before, self.modes)
        return "" if allowed else f"a change from {before} to it is not allowed by `supervisor.transitions`"

    def _change(self, stamp: int | None, mode: int, reason: str) -> bool:
        if mode != self.mode:
            self._changed_at = stamp
        self.mode, self.reason, self.known, self._count, self._refused = mode, reason, True, 0, -1
        return True
