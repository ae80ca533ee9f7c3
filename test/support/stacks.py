"""Machines with the timing of ros2_control and of its controllers, which the recipes' models describe only roughly."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mode_detector.pipeline.monitor import Monitor

CYCLE = 0.01  # the controller manager's default
SECOND = 10**9


class Errors(NamedTuple):
    """How a machine differs from its models: factors on gain and time constants, friction, and a sensor's offset."""

    gain: float = 1.0
    lag: float = 1.0
    friction: float = 0.0
    offset: float = 0.0


class Pipeline:
    """The detector's and the supervisor's decisions. `changes` lists each confirmed mode with its time."""

    def __init__(self, design):
        self.changes, self.statuses = [], []
        self._monitor, self._policy = Monitor(design), design.policy()

    def push(self, time, indices, values, stamped=True):
        nanoseconds = round((100 + time) * SECOND)
        for output in self._monitor.push((nanoseconds if stamped else None, nanoseconds, indices, values, None)):
            self.statuses.append(output.estimate.status)
            self._policy.update(output.stamp, output.status, output.mode, output.confidence)
            if self._policy.known and self.mode != (mode := self._policy.modes[self._policy.mode]):
                self.changes.append((time, mode))

    @property
    def mode(self):
        return self.changes[-1][1] if self.changes else None


class Pid:
    """The PI law of control_toolbox. Humble stores the error's integral; later releases store the integral term."""

    def __init__(self, distro):
        self._distro, self._stored = distro, 0.0

    def command(self, error, parameters):
        gains = {name.rpartition(".")[2]: value for name, value in parameters.items()}
        default = 0.0 if self._distro == "humble" else math.inf
        low, high = gains.get("i_clamp_min", -default), gains.get("i_clamp_max", default)
        if self._distro == "humble":
            self._stored += error * CYCLE
            return gains["p"] * error + min(max(gains["i"] * self._stored, low), high)
        self._stored = min(max(self._stored + gains["i"] * error * CYCLE, low), high)
        return gains["p"] * error + self._stored


def run_joint(plant, design, stays, errors, distro, seed):
    """A joint under pid_controller, whose gains follow the pipeline. Returns that, and the efforts and speeds."""
    random, pipeline, pid = np.random.default_rng(seed), Pipeline(design), Pid(distro)
    (table,) = design.supervision.parameters.values()
    models = {mode.name: (mode.A.item(), mode.B.item()) for mode in plant.modes}
    rows, speed, effort = [], 0.0, 0.0
    for cycle, mode in enumerate(name for name, seconds in stays for _ in range(round(seconds / CYCLE))):
        if cycle % 60 == 0:
            reference = random.uniform(0.3, 1.0) * (-1) ** (cycle // 60)
        # Read: the hardware reports the effort that has acted until now, and the broadcaster publishes it.
        measured = speed + errors.offset + 0.01 * random.normal()
        pipeline.push(cycle * CYCLE, (0, 1), [effort, measured])
        rows.append((effort, measured))
        # Update, and write.
        effort = pid.command(reference - measured, table[pipeline.mode or "empty"])
        a, b = models[mode]
        pole = a ** (1 / errors.lag)
        acting = errors.gain * effort - errors.friction * math.tanh(speed / 0.02)
        speed = pole * speed + b * (1 - pole) / (1 - a) * acting + 0.003 * random.normal()
    return pipeline, np.array(rows)


def run_base(design, stays, errors, update_rate, seed):
    """A base under diff_drive_controller, behind Nav2's velocity smoother, whose limits follow the pipeline.

    The controller differences the wheels' positions in each cycle, and publishes the mean of ten cycles at 50 Hz.
    """
    random, pipeline = np.random.default_rng(seed), Pipeline(design)
    (table,) = design.supervision.parameters.values()
    lags = {"empty": np.array([0.1, 0.1]), "loaded": np.array([0.4, 0.25])}
    speed, command, wheels = np.zeros((3, 2))
    window, ticks_per_cycle, travel = deque(maxlen=10), 200 // update_rate, np.zeros(2)
    for tick, mode in enumerate(name for name, seconds in stays for _ in range(round(seconds * 200))):
        time = tick / 200
        if tick % 300 == 0:
            goal = random.uniform([-0.2, -1.0], [0.8, 1.0]) * (random.random() > 0.2)
        if tick % ticks_per_cycle == 0:
            window.append(travel * update_rate + 0.01 * random.normal(size=2))
            wheels, travel = command, np.zeros(2)
        if tick % 4 == 0:
            pipeline.push(time, (2, 3), list(np.mean(window, axis=0) + errors.offset))
        if tick % 10 == 1:
            most = np.array(table[pipeline.mode or "empty"]["max_accel"])[::2] / 20
            command = command + np.clip(goal - command, -most, most)
            pipeline.push(time, (0, 1), list(command), stamped=False)
        acting = errors.gain * wheels - errors.friction * np.tanh(speed / 0.02)
        speed = speed + (acting - speed) * -np.expm1(-1 / 200 / (errors.lag * lags[mode]))
        travel = travel + speed / 200
    return pipeline
