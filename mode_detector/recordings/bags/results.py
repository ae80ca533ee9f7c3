"""What the nodes would have published, as a bag."""

from typing import Any

import numpy as np

from mode_detector.detection.estimate import STATUSES
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.monitor import Output
from mode_detector.recordings.bags.writer import BagWriter, TopicWriter


class ResultBag:
    """A message's log time is its stamp, so that it lines up with the recording in a viewer."""

    def __init__(self, bag: BagWriter, design: Design) -> None:
        self._design = design
        self._mode = bag.topic("/mode_detector/mode", "mode_detector/msg/ModeEstimate")
        self._residual = bag.topic("/mode_detector/residual", "mode_detector/msg/Residual")
        self._alarm = bag.topic("/mode_detector/alarm", "mode_detector/msg/Alarm")
        self._active = bag.topic("/mode_supervisor/active_mode", "mode_detector/msg/ActiveMode", latched=True)
        self._confirmed: str | None = None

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
        if confirmed_mode != self._confirmed:
            self._confirmed = confirmed_mode
            gains = self._design.supervision.gains_of(confirmed_mode)
            _publish(
                self._active,
                stamp,
                mode_name=confirmed_mode,
                requested_mode_name=confirmed_mode,
                gain_names=list(gains),
                gain_values=np.array(list(gains.values()), float),
            )


def _publish(writer: TopicWriter, stamp: int, **fields: Any) -> None:
    message = writer.new_message()
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    for name, value in fields.items():
        setattr(message, name, value)
    writer.write(stamp, message)
