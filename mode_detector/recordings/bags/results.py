"""What the nodes would have published, as a bag."""

from typing import Any

import numpy as np

from mode_detector.detection.estimate import STATUSES
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.outputs import Output
from mode_detector.pipeline.supervision.supervisor import Announcement, Supervisor
from mode_detector.recordings.bags.writer import BagWriter, TopicWriter

_RAMP_STEP = 20_000_000  # ns between the messages of a ramp of gains


class ResultBag:
    """A message's log time is its sample's stamp, so that it lines up with the recording in a viewer."""

    def __init__(self, bag: BagWriter, design: Design) -> None:
        self._supervisor = Supervisor(design.policy(), design.supervision, [])
        self._mode = bag.topic("/mode_detector/mode", "mode_detector/msg/ModeEstimate")
        self._residual = bag.topic("/mode_detector/residual", "mode_detector/msg/Residual")
        self._alarm = bag.topic("/mode_detector/alarm", "mode_detector/msg/Alarm")
        self._active = bag.topic("/mode_supervisor/active_mode", "mode_detector/msg/ActiveMode", latched=True)
        self._announced: Announcement | None = None
        self._origin = self._stepped_at = 0

    def write(self, output: Output, confirmed_mode: str, recording: str = "") -> None:
        stamp, estimate, legend = output.stamp, output.estimate, output.estimate.legend
        _publish(
            self._mode,
            stamp,
            status=STATUSES[output.status],
            mode=output.mode,
            mode_name=legend.modes[output.mode],
            confidence=output.confidence,
            probabilities=estimate.probabilities,
            state=estimate.state,
        )
        _publish(
            self._residual,
            stamp,
            names=legend.residuals,
            values=estimate.residuals,
            test_names=legend.tests,
            statistics=estimate.statistics,
            thresholds=estimate.thresholds,
        )
        for alarm in output.alarms:
            onset = self._alarm.new_message().onset
            onset.sec, onset.nanosec = divmod(alarm.onset, 10**9)
            sizes = {
                "magnitude": np.array(alarm.magnitude, float),
                "magnitude_std": np.array(alarm.magnitude_std, float),
            }
            _publish(
                self._alarm, stamp, kind=alarm.kind, severity=alarm.severity, onset=onset, text=alarm.text, **sizes
            )
        self._supervise(output)

    def _supervise(self, output: Output) -> None:
        """Follow the estimates as the node's supervisor would, if its targets accepted every change at once."""
        supervisor, stamp = self._supervisor, output.stamp
        if self._announced is None:
            self._step(stamp)
        supervisor.take(stamp, STATUSES[output.status], output.estimate.mode, output.confidence)
        if supervisor.has_news or (supervisor.changing and abs(stamp - self._stepped_at) >= _RAMP_STEP):
            self._step(stamp)
        supervisor.alarms.clear()  # the replay has raised them too

    def _step(self, stamp: int) -> None:
        self._origin, self._stepped_at = self._origin or stamp, stamp
        self._supervisor.step(0.0, (stamp - self._origin) / 1e9)
        if (announcement := self._supervisor.announcement()) != self._announced:
            self._announced = announcement
            fields = announcement.message_fields()
            fields["gain_values"] = np.array(fields["gain_values"], float)
            _publish(self._active, stamp, self._supervisor.decided_at, **fields)


def _publish(writer: TopicWriter, time: int, stamp: int = 0, /, **fields: Any) -> None:
    message = writer.new_message()
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp or time, 10**9)
    for name, value in fields.items():
        setattr(message, name, value)
    writer.write(time, message)
