"""Follows the episodes in which no mode fits, and decides when to look for their cause and to raise `no_fit`."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mode_detector.pipeline.alarms import WARNING, Alarm
from mode_detector.pipeline.misfit.diagnosis import Diagnoser, Steps
from mode_detector.pipeline.misfit.findings import Misfit
from mode_detector.pipeline.misfit.innovations import BEFORE, WINDOW
from mode_detector.pipeline.sampling.samples import Sample
from mode_detector.plant.actuation import input_delays
from mode_detector.plant.wiring import Wiring

FIRST_LOOK, LONGEST_WAIT = 20, 0.2  # samples and seconds; the first alarm waits for the shorter
CALM_SECONDS, CALM_SAMPLES = 1.0, (10, 1000)  # of usable samples in a row that end an episode, and their range
EAGER_LOOKS, RARELY = 16, 10  # after so many looks in an episode, only one window in so many is looked at
SMALL = 48  # modes x outputs x signals; a larger plant's diagnosis takes a step per sample, and its alarm does not wait
MOST_ALARMS = 3  # for one episode
KEPT = 64  # findings
HEADLINE = "No mode fits the data."


@dataclass
class _Episode:
    """Times are stamps. `look` is a diagnosis under way. `told` holds the finding of each alarm so far."""

    onset: int
    last_unknown: int
    due: int
    usual_mode: str
    calm: int = 0
    look: Steps[Misfit | None] | None = None
    looks: int = 0
    windows: int = 0  # looks that found a misfit in a whole window
    unexplained: int = 0  # those of them that found no cause
    looked_at: float = -math.inf
    told: list[Misfit | None] = field(default_factory=list)


class MisfitEpisodes:
    """The caller appends each sample that the detector takes to `recent`. `findings` holds the latest diagnoses."""

    def __init__(self, wiring: Wiring, section: Mapping[str, Any] | None) -> None:
        self._wiring, self._dt = wiring, round(wiring.dt * 1e9)
        self._diagnoser = Diagnoser(section, wiring) if section else None
        self._calm = int(np.clip(round(CALM_SECONDS / wiring.dt), *CALM_SAMPLES))
        self._wait = min(FIRST_LOOK, int(LONGEST_WAIT / wiring.dt + 1e-9)) * self._dt
        self._at_once = bool(
            section and len(section["predictors"]) * len(wiring.outputs) * len(wiring.signals) <= SMALL
        )
        longest = BEFORE + WINDOW + self._calm + math.ceil(input_delays(wiring).max(initial=0))
        self.recent: deque[Sample] = deque(maxlen=longest if section else 0)
        self.findings: deque[Misfit] = deque(maxlen=KEPT)
        self.episode: _Episode | None = None

    def observe(self, stamp: int, status: str, usual_mode: str) -> tuple[Alarm, ...]:
        """Take the status of the newest sample. `usual_mode` is the last one that was `ok`."""
        episode = self.episode
        alarms: tuple[Alarm, ...] = ()
        if status == "unknown":
            if episode is None:
                episode = self.episode = _Episode(stamp, stamp, stamp + self._wait, usual_mode)
                alarms = () if self._at_once else self._tell(episode, stamp, None)
            episode.last_unknown, episode.calm = stamp, 0
        if episode is None:
            return ()
        episode.calm += status in ("ok", "ambiguous")
        over = episode.calm >= self._calm
        if over or stamp >= episode.due:
            alarms += self._look(episode, stamp, self._at_once)
        if over and episode.look is None:
            self.episode = None
        return alarms

    def finish(self, stamp: int) -> tuple[Alarm, ...]:
        """End the episode, and return the alarm that it still owes."""
        episode, self.episode = self.episode, None
        return self._look(episode, stamp, at_once=True) if episode else ()

    def _look(self, episode: _Episode, stamp: int, at_once: bool) -> tuple[Alarm, ...]:
        """Look for the cause of the samples that are new, or go one step further with that."""
        if episode.look is None:
            if episode.last_unknown <= episode.looked_at:
                return ()
            episode.look, episode.looked_at, episode.looks = self._diagnose(episode), stamp, episode.looks + 1
        try:
            next(episode.look)
            while at_once:
                next(episode.look)
        except StopIteration as done:
            pause = min(max(3 * (stamp - episode.onset), FIRST_LOOK * self._dt), WINDOW * self._dt)
            episode.look, episode.due = None, stamp + pause * (1 if episode.looks < EAGER_LOOKS else RARELY)
            return self._tell(episode, stamp, done.value)
        return ()

    def _tell(self, episode: _Episode, stamp: int, misfit: Misfit | None) -> tuple[Alarm, ...]:
        if misfit:
            self.findings.append(misfit)
            episode.windows += misfit.samples == WINDOW
            episode.unexplained += misfit.samples == WINDOW and not misfit.causes
        if episode.told and not (misfit and len(episode.told) < MOST_ALARMS and _is_news(misfit, episode)):
            return ()
        episode.told.append(misfit)
        text = f"{HEADLINE} {misfit.describe(self._wiring)}" if misfit else HEADLINE
        return (Alarm("no_fit", WARNING, stamp, episode.onset, text),)

    def _diagnose(self, episode: _Episode) -> Steps[Misfit | None]:
        samples = list(self.recent)
        stamps = [sample.stamp for sample in samples]
        first = bisect_left(stamps, episode.onset)
        stop = min(max(bisect_right(stamps, episode.last_unknown), first + FIRST_LOOK + 1), len(samples))
        if not self._diagnoser or stop <= first:
            return None
        U = np.array([*(sample.u_before for sample in samples[1:]), samples[-1].u])
        Y = np.array([sample.y for sample in samples])
        return (yield from self._diagnoser.diagnose(U, Y, range(max(first, stop - WINDOW), stop), episode.usual_mode))


def _is_news(misfit: Misfit, episode: _Episode) -> bool:
    """A clear cause is news once. That there is none takes the first two whole windows, as one may span a switch."""
    if misfit.clear:
        known = [cause for each in episode.told if each and each.clear for cause in each.causes]
        return not any(cause.resembles(other) for cause in misfit.causes for other in known)
    return misfit.samples == WINDOW and episode.windows == episode.unexplained == 2
