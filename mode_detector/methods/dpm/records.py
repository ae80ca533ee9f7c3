"""The record of each mode: stretches of labelled data, or of its simulated model, and their regressors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.excitation import read_excitation
from mode_detector.detection.method import Series
from mode_detector.plant.actuation import acting_inputs
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array, square_root
from mode_detector.plant.plant_file import Plant

SIMULATED = 4000  # samples of a model
MOST_ROWS = 20_000  # of one mode; more would only cost time

Record = Sequence[Array]
"""Stretches in one mode. Each has a row per sample: the inputs, then the outputs."""


@dataclass(frozen=True)
class Layout:
    """What the regressor z holds: 1, the past outputs, then the inputs from the newest to the oldest."""

    inputs: int
    outputs: int
    lag: int
    past_outputs: int
    feedthrough: bool
    offset: bool

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The (age, signal) of each entry of z, then of y. The constant is the signal after the last."""
        outputs = range(self.inputs, self.inputs + self.outputs)
        return [
            *[(0, outputs.stop)] * self.offset,
            *((age, signal) for age in range(1, self.past_outputs + 1) for signal in outputs),
            *((age, signal) for age in range(not self.feedthrough, self.lag + 1) for signal in range(self.inputs)),
            *((0, signal) for signal in outputs),
        ]

    @property
    def size(self) -> int:
        """The size p of z."""
        return self.offset + self.past_outputs * self.outputs + (self.lag + self.feedthrough) * self.inputs

    @property
    def depth(self) -> int:
        """How many samples z reaches back."""
        return max(self.lag * bool(self.inputs), self.past_outputs)

    def rows(self, record: Record, centre: Array, skip: int = 0) -> Array:
        """Return (z, y) for the samples that miss nothing and are at least `skip` into their stretch."""
        ages, signals = np.array(self.entries).T
        every = -(-sum(map(len, record)) // MOST_ROWS) | 1
        parts = []
        for stretch in record:
            table = np.column_stack([stretch - centre, np.ones(len(stretch))])
            samples = np.arange(max(self.depth, skip), len(table), every)
            parts.append(table[samples[:, None] - ages, signals])
        rows = np.vstack(parts)
        whole: Array = rows[(np.abs(rows) < 1e100).all(axis=1)]
        return whole


def recorded(plant: Plant, data: Sequence[Series]) -> dict[str, Record]:
    """Return the stretches by label, in the plant's order of modes. Unlabelled ones count only if all are."""
    records: dict[str, list[Array]] = {name: [] for name in plant.mode_names}
    for series in data:
        edges = np.flatnonzero(series.labels[1:] != series.labels[:-1]) + 1
        table = np.hstack([acting_inputs(plant.wiring, series.U), series.Y])
        for start, stretch in zip([0, *edges], np.split(table, edges), strict=True):
            if len(stretch):
                records.setdefault(str(series.labels[start]), []).append(stretch)
    labelled = {name: stretches for name, stretches in records.items() if name and stretches}
    if labelled and (absent := [name for name in plant.mode_names if name not in labelled]):
        raise NotApplicable(
            f"dpm has no data of {', '.join(absent)}: the recordings are labelled {', '.join(labelled)}. "
            "Record every mode, or take the others out of `modes`."
        )
    return {**labelled} or {"": records.get("", [])}


def simulated(plant: Plant) -> dict[str, Record]:
    """Return an open-loop run of each model, under white inputs of the size that `simulation` gives."""
    excitation, inputs = read_excitation(plant), len(plant.inputs)
    amplitude = np.where(excitation.amplitude > 0, excitation.amplitude, np.abs(excitation.mean))[:inputs]
    random = np.random.default_rng(0)
    shape = (len(plant.modes), SIMULATED, inputs)
    drives = excitation.mean[:inputs] + np.where(amplitude > 0, amplitude, 1) * random.standard_normal(shape)
    return {mode.name: [_run(mode, U, random)] for mode, U in zip(plant.modes, drives, strict=True)}


def _run(mode: Mode, U: Array, random: np.random.Generator) -> Array:
    if mode.function or np.abs(np.linalg.eigvals(mode.A)).max() > 1.001:
        raise NotApplicable(
            f"dpm can take its data only from linear models that do not diverge, and '{mode.name}' is not one. "
            "Give labelled recordings with --data."
        )
    X = U @ mode.B.T + mode.state_offset + random.standard_normal((len(U), mode.states)) @ square_root(mode.Q).T
    X = np.vstack([np.zeros(mode.states), X[:-1]])
    for k in range(1, len(X)):
        X[k] += mode.A @ X[k - 1]
    noise = random.standard_normal((len(U), len(mode.R))) @ np.linalg.cholesky(mode.R).T
    return np.hstack([U, X @ mode.C.T + U @ mode.D.T + mode.output_offset + noise])
