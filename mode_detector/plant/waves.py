"""The test signals of the `simulation` section, which simulations draw and designs assume."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.plant.control import Control
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.parsing.validation import with_defaults
from mode_detector.plant.scenario import WAVE_SCHEMA
from mode_detector.plant.wiring import Wiring

PID_REFERENCE_SAMPLES = 100
_DEFAULT_PERIODS = {"steps": 5, "sine": 50, "square": 50}  # samples


@dataclass(frozen=True)
class Wave:
    """The keys of a wave, with `period` in samples."""

    kind: str
    amplitude: float
    mean: float
    period: float
    noise: float

    @classmethod
    def read(cls, entry: float | Mapping[str, Any], dt: float) -> "Wave":
        """Return the wave of an entry in the plant file; a number is a constant."""
        if not isinstance(entry, Mapping):
            entry = {"mean": entry, "amplitude": 0.0}
        keys = with_defaults(entry, WAVE_SCHEMA)
        keys["period"] = keys["period"] / dt if keys["period"] else _DEFAULT_PERIODS.get(keys["kind"], 1)
        return cls(**keys)

    @property
    def hold(self) -> float:
        """The samples for which the wave keeps its sign."""
        return max(self.period / 2 if self.kind in ("sine", "square") else self.period, 1)

    def draw(self, samples: int, random: np.random.Generator) -> Array:
        """Return the wave's values."""
        phase = np.arange(samples) / self.period
        if self.kind == "sine":
            shape = np.sin(2 * np.pi * phase)
        elif self.kind == "square":
            shape = np.where((phase + 1e-9) % 1 < 0.5, 1.0, -1.0)
        else:
            hold = round(self.hold)
            shape = self._levels(-(-samples // hold), random)[np.arange(samples) // hold]
        values: Array = self.mean + self.amplitude * shape
        return values

    def _levels(self, count: int, random: np.random.Generator) -> Array:
        if self.kind == "gaussian":
            return random.standard_normal(count)
        if self.kind == "uniform":
            return random.uniform(-1, 1, count)
        return random.choice([-1.0, 1.0], count) * random.uniform(0.5, 1.5, count)


def read_waves(
    keys: Mapping[str, Any], wiring: Wiring, control: Control | None, where: Location
) -> tuple[list[Wave], list[Wave]]:
    """Return the wave of each input and of each output's reference. `control` is the law that closes the loop."""
    inputs: list[Any] = [0.0 if control and index in control.inputs else {} for index in range(len(wiring.inputs))]
    references: list[Any] = [0.0] * len(wiring.outputs)
    if control and control.law == "pid":
        references[control.output] = {"period": PID_REFERENCE_SAMPLES * wiring.dt}
    if control and control.law == "state_feedback" and keys.get("reference"):
        raise (where / "reference").error("has no effect under state feedback. Excite the loop through `inputs`.")
    for name, entry in keys.get("inputs", {}).items():
        inputs[(where / "inputs").index_of(name, wiring.input_names, "input")] = entry
    for name, entry in keys.get("reference", {}).items():
        references[(where / "reference").index_of(name, wiring.output_names, "output")] = entry
    return [Wave.read(entry, wiring.dt) for entry in inputs], [Wave.read(entry, wiring.dt) for entry in references]
