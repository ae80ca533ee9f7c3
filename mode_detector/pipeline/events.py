"""Turns the run of estimates into alarms, one per event."""

import math
from collections.abc import Sequence

from mode_detector.detection.estimate import Estimate
from mode_detector.pipeline.alarms import ERROR, INFO, WARNING, Alarm
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.misfit.episodes import MisfitEpisodes
from mode_detector.plant.actuation import held_back


class AlarmGenerator:
    """Remembers what has been announced. `settled` is the mode for which an `ok` sample needs no look, or -1."""

    def __init__(self, design: Design, magnitude_names: Sequence[str]) -> None:
        self.settled = -1
        self.silent_topics: tuple[str, ...] = ()
        self.misfits = MisfitEpisodes(design.wiring, design.document.get("misfit"))
        self._design = design
        self._magnitude_names = magnitude_names
        self._mode: int | None = None  # of the last `ok` sample
        self._unsure_since: int | None = None
        self._stale_since: int | None = None

    def observe(self, stamp: int, estimate: Estimate, y: Sequence[float] = ()) -> tuple[Alarm, ...]:
        """Return the alarms that an estimate causes. `y` is its sample's outputs."""
        status = estimate.status
        alarms = list(self._availability(stamp, status, y))
        if estimate.event:
            alarms.append(self._event(stamp, estimate))
        if status == "unknown" or self.misfits.episode:
            usual_mode = self._design.supervision.initial_mode if self._mode is None else self._design.modes[self._mode]
            alarms += self.misfits.observe(stamp, status, usual_mode)
        if status == "ok":
            alarms += self._change(stamp, estimate)
        elif self._unsure_since is None or (status == "ambiguous" and estimate.mode_index == self._mode):
            self._unsure_since = stamp
        self.settled = estimate.mode_index if status == "ok" and not self.misfits.episode else -1
        return tuple(alarms)

    def silence(self, stamp: int, onset: int, topics: Sequence[str], detail: str) -> tuple[Alarm, ...]:
        """Return the alarm for silent topics, unless it has been given."""
        self.settled = -1
        known, self.silent_topics = self.silent_topics, tuple(dict.fromkeys(topics))
        if set(self.silent_topics) <= set(known):
            return ()
        return (Alarm("stale", ERROR, stamp, onset, f"No usable data on {', '.join(self.silent_topics)}.{detail}"),)

    def _availability(self, stamp: int, status: str, y: Sequence[float]) -> tuple[Alarm, ...]:
        if status != "stale":
            topics, self.silent_topics, self._stale_since = self.silent_topics, (), None
            return (Alarm("recovered", INFO, stamp, stamp, f"Data on {', '.join(topics)} is back."),) if topics else ()
        if self._stale_since is None or stamp < self._stale_since:
            self._stale_since = stamp
        if stamp - self._stale_since <= self._design.wiring.timeout * 1e9:
            return ()
        outputs = self._design.wiring.outputs
        invalid = [signal.name for signal, value in zip(outputs, y, strict=False) if not math.isfinite(value)]
        detail = (
            f"NaN or infinite: {', '.join(invalid)}" if 0 < len(invalid) < len(y) else "Every output is NaN or infinite"
        )
        return self.silence(stamp, self._stale_since, [signal.source.topic for signal in outputs], f" {detail}.")

    def _change(self, stamp: int, estimate: Estimate) -> list[Alarm]:
        before, self._mode = self._mode, estimate.mode_index
        since, self._unsure_since = self._unsure_since, None
        if before is None or before == self._mode:
            return []
        text = f"The best match changed from {self._design.modes[before]} to {estimate.mode}."
        return [Alarm("mode_change", INFO, stamp, stamp if since is None else min(since, stamp), text)]

    def _event(self, stamp: int, estimate: Estimate) -> Alarm:
        age = (estimate.event_age + held_back(self._design.wiring, self._design.feedthrough)) * self._design.dt
        onset = stamp - round(age * 1e9)
        if estimate.event == "switch":
            return Alarm("switch", INFO, stamp, onset, f"The behaviour changed {age:g} s ago.")
        if estimate.event == "contact":
            size, joint = max(zip(map(abs, estimate.residuals), estimate.legend.residuals, strict=True))
            text = (
                f"Something pushes on the arm: no payload explains {size:.2g} N m at {joint}. If nothing does, the "
                "effort has the wrong sign or unit, or the calibration no longer holds."
            )
            return Alarm("contact", WARNING, stamp, onset, text)
        sizes, spreads = tuple(estimate.magnitude.tolist()), tuple(estimate.magnitude_std.tolist())
        parts = zip(self._magnitude_names, sizes, spreads, strict=True)
        listed = ", ".join(f"{name} {size:+.4g} +/- {spread:.2g}" for name, size, spread in parts)
        text = f"A fault began, changed or ended {age:g} s ago; the best match is {estimate.mode}. Size: {listed}."
        return Alarm("fault", WARNING, stamp, onset, text, sizes, spreads)
