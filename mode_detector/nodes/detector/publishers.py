"""Publishes the monitor's outputs."""

from array import array
from collections.abc import Sequence

from rclpy.node import Node

from mode_detector.detection.estimate import STATUSES, Legend
from mode_detector.msg import ModeEstimate, Residual
from mode_detector.nodes.common.alarms import AlarmPublisher
from mode_detector.nodes.common.conventions import RELIABLE, set_time
from mode_detector.pipeline.outputs import Output

_ARRAYS = ("probabilities", "state", "residuals", "statistics", "thresholds")
_BYTES = 8  # of a number in an estimate's row


class Publishers:
    """`~/mode`, `~/residual` and `~/alarm`. The messages are reused: making one takes longer than a detector's step."""

    def __init__(self, node: Node, legend: Legend) -> None:
        self.last: Output | None = None
        self._node, self._modes = node, legend.modes
        self.alarms = AlarmPublisher(node)
        self._mode_publisher = node.create_publisher(ModeEstimate, "~/mode", RELIABLE)
        self._residual_publisher = node.create_publisher(Residual, "~/residual", RELIABLE)
        self._estimate = ModeEstimate()
        self._residual = Residual(header=self._estimate.header, names=legend.residuals, test_names=legend.tests)
        self._stamp = self._estimate.header.stamp
        self._verdict = -1, -1  # the status and the mode that the message holds
        self._send = self._mode_publisher.handle.publish  # rclpy's wrapper checks the message's type every time
        spans = (legend.spans[name] for name in _ARRAYS)
        self._probabilities, self._state, self._residuals, self._statistics, self._thresholds = (
            slice(span.start * _BYTES, span.stop * _BYTES) for span in spans
        )

    def publish(self, outputs: Sequence[Output]) -> None:
        message = self._estimate
        for output in outputs:
            stamp, status, mode, confidence, estimate, alarms, _ = self.last = output
            row = estimate.row
            set_time(self._stamp, stamp)
            if (status, mode) != self._verdict:
                self._verdict = status, mode
                message.status, message.mode, message.mode_name = STATUSES[status], mode, self._modes[mode]
            message.confidence = confidence
            message.probabilities = array("d", row[self._probabilities])
            message.state = array("d", row[self._state])
            self._send(message)
            if alarms:
                self.alarms.publish(alarms)
            if self._residual_publisher.get_subscription_count():
                self._publish_residual(row)

    def _publish_residual(self, row: bytes) -> None:
        message = self._residual
        message.values = array("d", row[self._residuals])
        message.statistics = array("d", row[self._statistics])
        message.thresholds = array("d", row[self._thresholds])
        self._residual_publisher.publish(message)

    def close(self) -> None:
        self.alarms.close()
        self._node.destroy_publisher(self._mode_publisher)
        self._node.destroy_publisher(self._residual_publisher)
