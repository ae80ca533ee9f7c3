"""The ways in which a simulated machine differs from its models, drawn from their uncertainty."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from mode_detector.detection.design.uncertainty import can_be_early
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.uncertainty import Uncertainty

SLOWEST = 0.1  # the least speed, as an error of 100 % would stop the machine


@dataclass(frozen=True, eq=False)
class ModelErrors:
    """One machine's errors, which are the same in all of its modes.

    `speed` and `noise` are factors on the dynamics' speed and on each output's noise. An input acts as
    `gain` u + `load`, `delay` samples later than stated. `offset` is added to the outputs.
    """

    speed: float
    gain: Array
    delay: Array
    load: Array
    offset: Array
    noise: Array

    def applied_to(self, plant: Plant) -> Plant:
        """Return the plant with the errors that models can hold: all but `gain`, `load` and a function's `speed`."""
        machine = copy.copy(plant)
        late = zip(plant.inputs, (self.delay * plant.dt).tolist(), strict=True)
        inputs = tuple(replace(signal, delay=signal.delay + delay) for signal, delay in late)
        machine.wiring, machine.modes = replace(plant.wiring, inputs=inputs), tuple(map(self._mode, plant.modes))
        return machine

    def _mode(self, mode: Mode) -> Mode:
        mode = replace(
            mode, R=mode.R * np.outer(self.noise, self.noise), output_offset=mode.output_offset + self.offset
        )
        if mode.function:
            return mode
        # Time is scaled in the bilinear transform, which keeps the static gain and keeps a stable mode stable.
        speed, identity = self.speed, np.eye(mode.states)
        inverse = np.linalg.inv((1 - speed) * mode.A + (1 + speed) * identity)
        A, drive = inverse @ ((1 + speed) * mode.A + (1 - speed) * identity), 2 * speed * inverse
        return replace(mode, A=A, B=drive @ mode.B, state_offset=drive @ mode.state_offset)


def draw_errors(plant: Plant, bounds: Uncertainty, input_sizes: Array, count: int, seed: int) -> list[ModelErrors]:
    """Return the errors of some machines. Each error takes evenly spaced values from one bound to the other.

    The values are shuffled apart, as in a Latin hypercube, so that even a few machines cover the range of each.
    """
    random, inputs, outputs = np.random.default_rng(seed), len(plant.inputs), len(plant.outputs)

    def shares(columns: int) -> Array:
        return random.permuted(np.tile(np.linspace(1, -1, count)[:, None], columns), axis=0)

    sensor_noise = np.sqrt(np.min([np.diag(mode.R) for mode in plant.modes], axis=0))
    errors = (
        np.maximum(1 + bounds.time_constants * shares(1)[:, 0], SLOWEST).tolist(),
        1 + bounds.gain * shares(inputs),
        bounds.delay_samples * np.maximum(shares(inputs), -1.0 * can_be_early(plant.wiring)),
        bounds.load * input_sizes * shares(inputs),
        bounds.sensor_offset * sensor_noise * shares(outputs),
        bounds.noise ** shares(outputs),
    )
    return [ModelErrors(*machine) for machine in zip(*errors, strict=True)]
