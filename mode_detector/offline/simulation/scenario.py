"""Draws everything that a simulated run does not compute: modes, excitation, faults and noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import Array, as_vector, square_root
from mode_detector.plant.parsing.validation import validate
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.scenario import MAX_VALUES, SIMULATION_SCHEMA
from mode_detector.plant.waves import read_waves

SAMPLES_PER_MODE = 500


@dataclass(frozen=True, eq=False)
class Scenario:
    """A row per sample. `inputs` is recorded, with `input_noise`; `bias` acts on the plant unrecorded."""

    mode_index: NDArray[np.intp]
    labels: NDArray[np.str_]
    initial_state: Array
    inputs: Array
    input_noise: Array
    bias: Array
    reference: Array
    process_noise: Array
    output_noise: Array


def draw_scenario(plant: Plant, overrides: Mapping[str, Any], *, closed_loop: bool) -> Scenario:
    """Draw the run of the plant's `simulation` section, with some of its keys replaced."""
    where = plant.where / "simulation"
    keys = plant.keys.get("simulation", {})
    if overrides:
        keys = keys | validate(overrides, SIMULATION_SCHEMA, Location())
    states = max(mode.states for mode in plant.modes)
    mode_index = _schedule(plant, keys, states, where)
    samples, random = len(mode_index), np.random.default_rng(keys.get("seed", 0))
    inputs, references = read_waves(keys, plant.wiring, plant.control if closed_loop else None, where)
    drawn = np.array([wave.draw(samples, random) for wave in inputs + references]).T
    process_noise, output_noise = (random.standard_normal((samples, size)) for size in (states, len(plant.outputs)))
    for index, mode in enumerate(plant.modes):
        rows = mode_index == index
        process_noise[rows, : mode.states] = process_noise[rows, : mode.states] @ square_root(mode.Q).T
        output_noise[rows] = output_noise[rows] @ square_root(mode.R).T
    bias, labels = _faults(plant, keys, np.array(plant.mode_names)[mode_index], where)
    return Scenario(
        mode_index=mode_index,
        labels=labels,
        initial_state=as_vector(keys.get("initial_state", 0.0), states, "state", where / "initial_state"),
        inputs=drawn[:, : len(inputs)].copy(),
        input_noise=random.standard_normal((samples, len(inputs))) * [wave.noise for wave in inputs],
        bias=bias,
        reference=drawn[:, len(inputs) :].copy(),
        process_noise=process_noise,
        output_noise=output_noise,
    )


def _schedule(plant: Plant, keys: Mapping[str, Any], states: int, where: Location) -> NDArray[np.intp]:
    schedule = keys.get("schedule", [])
    starts = [round(entry["at"] / plant.dt) for entry in schedule]
    usual = max(SAMPLES_PER_MODE * len(schedule or plant.modes), max(starts, default=0) + SAMPLES_PER_MODE)
    samples = max(round(keys["duration"] / plant.dt), 1) if "duration" in keys else usual
    if samples > (most := MAX_VALUES // (states + len(plant.signals))):
        raise (where / "duration").error(
            f"gives {samples} samples; the limit for a plant of this size is {most}. Shorten it."
        )
    if not schedule:
        return np.arange(samples) * len(plant.modes) // samples
    mode_index = np.zeros(samples, dtype=np.intp)
    for position, (start, entry) in enumerate(zip(starts, schedule, strict=True)):
        at = where / "schedule" / position
        if position and start <= starts[position - 1]:
            raise (at / "at").error("must be at least one sample after the entry before it.")
        mode_index[start:] = (at / "mode").index_of(entry["mode"], plant.mode_names, "mode")
    return mode_index


def _faults(
    plant: Plant, keys: Mapping[str, Any], labels: NDArray[np.str_], where: Location
) -> tuple[Array, NDArray[np.str_]]:
    bias = np.zeros((len(labels), len(plant.inputs)))
    for position, fault in enumerate(keys.get("faults", [])):
        at = where / "faults" / position
        if fault.get("stop", np.inf) <= fault["start"]:
            raise (at / "stop").error("must be after `start`.")
        rows = np.zeros(len(labels), dtype=bool)
        rows[round(fault["start"] / plant.dt) : round(fault["stop"] / plant.dt) if "stop" in fault else None] = True
        for name, size in fault["bias"].items():
            bias[rows, (at / "bias").index_of(name, plant.wiring.input_names, "input")] += size
        labels = np.where(rows, fault.get("label", "fault"), labels)
    return bias, labels
