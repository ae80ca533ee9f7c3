"""The simulated joint as a node. Run it with `python -m`."""

import sys
from collections.abc import Sequence

import numpy as np
from sensor_msgs.msg import JointState

from mode_detector.nodes.common.conventions import RELIABLE
from mode_detector.nodes.common.main_loop import run_node
from mode_detector.nodes.demo.lockstep import LockstepNode
from mode_detector.nodes.demo.setup import demo_plant
from mode_detector.offline.simulation.scenario import draw_scenario


class JointNode(LockstepNode):
    """When the schedule is over, its last stretch repeats. `speeds` records the schedule's run."""

    def __init__(self) -> None:
        self.plant = demo_plant()
        self.scenario = draw_scenario(self.plant, {}, closed_loop=True)
        super().__init__("joint", ["shoulder"], self.plant.dt, len(self.scenario.labels))
        self.speeds: list[float] = []
        self._state = self.scenario.initial_state
        self._efforts = self.create_publisher(JointState, "applied_effort", RELIABLE)

    def is_heard(self) -> bool:
        return super().is_heard() and self._efforts.get_subscription_count() > 0

    def move(self, effort: Sequence[float]) -> None:
        # From this process, the effort reaches the detector before the speed that it causes.
        self.publish(self._efforts, effort=effort)
        row = self._row()
        mode = self.plant.modes[self.scenario.mode_index[row]]
        self._state = mode.A @ self._state + mode.B[:, 0] * effort[0] + self.scenario.process_noise[row]

    def send(self) -> None:
        row = self._row()
        mode = self.plant.modes[self.scenario.mode_index[row]]
        speed = float(mode.C[0] @ self._state + self.scenario.output_noise[row, 0])
        if len(self.speeds) == self.sample and not self.finished:
            self.speeds.append(speed)
        self.publish(self.references, velocity=self.scenario.reference[row])
        self.publish(self.states, velocity=[speed])

    def _row(self) -> int:
        if not self.finished:
            return self.sample
        index = self.scenario.mode_index
        last_change = int(np.flatnonzero(np.diff(index))[-1]) + 1
        return last_change + (self.sample - last_change) % (len(index) - last_change)


if __name__ == "__main__":
    sys.exit(run_node(JointNode))
