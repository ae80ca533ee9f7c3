"""The live supervisor without ROS: the policy decides, the targets follow, and what really holds is announced."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from mode_detector.base.errors import InputError
from mode_detector.detection.estimate import STATUSES, WARMING_UP
from mode_detector.pipeline.alarms import ERROR, INFO, Alarm
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.pipeline.supervision.ramp import Ramp, Values
from mode_detector.pipeline.supervision.state_file import StateFile
from mode_detector.pipeline.supervision.target import Link, Target
from mode_detector.plant.supervision import Supervision

DETECTOR_START = 30.0  # seconds for the first estimate: the detector may have to compile its kernel
LONGEST_STEP = 0.25  # a longer pause between steps is this process's own, and counts against no one else
BACKLOG = 10_000  # estimates kept while the targets are first read

_STATUS_INDEX = {name: index for index, name in enumerate(STATUSES)}


class Announcement(NamedTuple):
    """The content of `~/active_mode`."""

    applied: str = ""
    requested: str = ""
    reason: str = ""
    forced: bool = False
    latched: bool = False
    gains: tuple[tuple[str, float], ...] = ()

    def message_fields(self) -> dict[str, Any]:
        """Return the fields of an `ActiveMode` message, but for its header."""
        return {
            "mode_name": self.applied,
            "requested_mode_name": self.requested,
            "reason": self.reason,
            "forced": self.forced,
            "latched": self.latched,
            "gain_names": [name for name, _ in self.gains],
            "gain_values": [value for _, value in self.gains],
        }


class Supervisor:
    """Give it estimates with `take`, call `step` often, and empty `alarms`.

    `stamp` is the last estimate's, and `decided_at` that of the one behind the present request; both are nanoseconds.
    """

    def __init__(
        self, policy: Policy, settings: Supervision, links: Sequence[Link], state_file: StateFile | None = None
    ) -> None:
        self.policy, self.settings, self._state_file = policy, settings, state_file
        self.targets = [Target(link, settings, self._report) for link in links]
        self._readable = [target for target in self.targets if target.link.readable]
        self.alarms = policy.alarms
        self.report_only = settings.report_only
        self.applied = self.status = self.foreign_mode = ""
        self.stamp = self.decided_at = self.estimates = 0
        self.detector_lost = False
        self.has_news = False
        """The policy has changed its mind since the last step."""
        self._index = {name: index for index, name in enumerate(policy.modes)}
        self._backlog: deque[tuple[int, int, int, float]] | None = deque(maxlen=BACKLOG)
        self._all_found = False
        self._last_applied = ""
        self._wanted: str | None = None
        self._gains: Values = {}
        self._ramp: Ramp | None = None
        self._clocks: tuple[float, float] | None = None
        self._now = self._plant_time = 0.0
        self._heard = (0, 0.0, 0.0)  # the count of estimates, and both times when it last rose
        self.state_problem = ""
        """What is wrong with the state file."""

    @property
    def _distrusts_state(self) -> bool:
        return bool(self._state_file and self._state_file.rejection)

    @property
    def changing(self) -> bool:
        """Whether a mode is wanted that is not yet applied."""
        return self._wanted not in (None, self.applied)

    def take(self, stamp: int, status: str, mode: str, confidence: float) -> None:
        """Take an estimate. Modes go by name, so a detector with another design cannot cause a wrong switch."""
        self.stamp, self.status = stamp, status
        self.estimates += 1
        index, code = self._index.get(mode), _STATUS_INDEX.get(status, WARMING_UP)
        if index is None and status == "ok":
            code = _STATUS_INDEX["unknown"]
            if not self.foreign_mode:
                self._report(
                    "wrong_design",
                    ERROR,
                    f"The detector reports '{mode}', which this design does not have. Start both nodes with the same "
                    "design file.",
                )
            self.foreign_mode = mode or "''"
        elif status == "ok":
            self.foreign_mode = ""
        self._decide(stamp, code, index or 0, confidence)

    def _decide(self, stamp: int, status: int, mode: int, confidence: float) -> None:
        if self._backlog is not None:
            self._backlog.append((stamp, status, mode, confidence))
        elif self.policy.update(stamp, status, mode, confidence):
            self.has_news, self.decided_at = True, stamp

    def step(self, steady_time: float, plant_time: float) -> None:
        """Move on. `plant_time` is simulated time where that is used. Both are seconds from any origin."""
        before, self._clocks = self._clocks or (steady_time, plant_time), (steady_time, plant_time)
        self._now += min(steady_time - before[0], LONGEST_STEP)
        self._plant_time += max(plant_time - before[1], 0.0)
        self._watch_detector()
        self._aim()
        for target in self.targets:
            target.step(self._now, self._plant_time)
        self._adopt()
        self._aim()
        self._settle()
        self.has_news = False

    def announcement(self) -> Announcement:
        """Return what holds now."""
        policy = self.policy
        requested = policy.modes[policy.mode] if policy.known else ""
        gains = tuple(self._gains.items()) if self.applied else ()
        latched = policy.latched or self._distrusts_state
        return Announcement(self.applied, requested, policy.reason, policy.forced, latched, gains)

    def force(self, mode: str) -> str:
        """Carry out an operator's command and return the answer, as do `release` and `acknowledge`."""
        if self.report_only:
            raise InputError("The supervisor is in report-only mode, and changes nothing.")
        if self._state_file and self._state_file.rejection:
            raise InputError(self._state_file.rejection)
        self.policy.force(mode)
        self._wanted = mode
        for target in self.targets:
            target.want(mode, by_operator=True)
        return self._operator(f"{mode} is forced until it is released.")

    def release(self) -> str:
        if not self.policy.release():
            raise InputError("No mode is forced.")
        return self._operator("The forced mode is released.")

    def acknowledge(self) -> str:
        troubled = [target for target in self.targets if target.problem]
        for target in troubled:
            target.want(self._wanted)
        done = ["The latch is open, so the mode may change again."] if self.policy.acknowledge() else []
        done += [self._state_file.discard()] if self._state_file and self._distrusts_state else []
        done += [f"{target.link.name} is tried again." for target in troubled]
        if not done:
            raise InputError("Nothing is latched, and no target has failed.")
        return self._operator(" ".join(done))

    def _operator(self, text: str) -> str:
        self.decided_at = self.stamp
        self._report("operator", INFO, text)
        self._save()
        return f"{text} {self.state_problem}".strip()

    def _save(self) -> None:
        """Called before a decision is acted on or answered, so that whatever was seen to hold survives a kill."""
        if state_file := self._state_file:
            state_file.save(self.policy.holds)
            before, self.state_problem = self.state_problem, state_file.rejection or state_file.failure
            if self.state_problem not in ("", before):
                self._report("state_file", ERROR, self.state_problem)

    def _report(self, kind: str, severity: str, text: str) -> None:
        self.alarms.append(Alarm(kind, severity, self.stamp, self.stamp, text))

    def _watch_detector(self) -> None:
        """Silence must last on both clocks: a paused simulation is not a dead detector, nor is a fast one's lag."""
        count, now, plant_time = self._heard
        if self.estimates != count:
            self._heard = (self.estimates, self._now, self._plant_time)
            if self.detector_lost:
                self.detector_lost = False
                self._report("detector_recovered", INFO, "The detector is back.")
            return
        patience = max(self.settings.detector_timeout, 0 if count else DETECTOR_START)
        silence = min(self._now - now, self._plant_time - plant_time)
        if silence > patience and not self.detector_lost and self._backlog is None:
            self.detector_lost = True
            if self.policy.detector_lost():
                self.decided_at = self.stamp

    def _adopt(self) -> None:
        """Start from the mode that the targets were found in. Estimates wait until each is read or reported missing."""
        if not self._all_found and all(target.found_in is not None for target in self._readable):
            self._all_found = True
            found = [mode for mode in self.policy.modes if self._found_in(mode)]
            # A latch counts even if a target was found so late that another mode has been confirmed.
            if len(found) == 1 and (
                found[0] in self.settings.latched or all(target.matches(found[0]) for target in self._readable)
            ):
                self.policy.adopt(found[0])
        if self._backlog is not None and all(target.checked for target in self._readable):
            backlog, self._backlog = self._backlog, None
            for estimate in backlog:
                self._decide(*estimate)

    def _found_in(self, mode: str) -> bool:
        concerned = [target for target in self._readable if target.link.table.get(mode)]
        return bool(concerned) and all(mode in (target.found_in or ()) for target in concerned)

    def _aim(self) -> None:
        self._save()
        acts = self.policy.known and not (self.report_only or self._distrusts_state)
        wanted = self.policy.modes[self.policy.mode] if acts else None
        if wanted != self._wanted:
            self._wanted = wanted
            for target in self.targets:
                target.want(wanted)

    def _settle(self) -> None:
        """The applied mode stays during a change, and is withdrawn while the targets are stuck with anything else."""
        wanted = self._wanted
        if wanted is None:
            self.applied, self._last_applied, self._ramp = "", "", None
        elif all(target.holds(wanted) for target in self.targets):
            if self._move_gains(wanted) and self.applied != wanted:
                self.applied = self._last_applied = wanted
                if self.targets or self.settings.gains:
                    self._report("applied", INFO, f"The mode {wanted} is applied.")
        else:
            self._ramp = None
            if any(target.problem for target in self.targets):
                kept = all(target.keeps(self._last_applied) for target in self.targets)
                self.applied = self._last_applied if kept else ""

    def _move_gains(self, mode: str) -> bool:
        """Bring the published gains nearer to this mode's, and return whether they are there."""
        if not self.settings.gains:
            self._gains = self.settings.gains_of(mode)
            return True
        goal = {**self._gains, **self.settings.gains_of(mode)}
        if self._ramp is None or self._ramp.goal != goal:
            self._ramp = Ramp(self._gains, goal, self._plant_time, self.settings.ramp if self.applied else 0.0)
        self._gains = self._ramp.at(self._plant_time)
        return self._gains == goal
