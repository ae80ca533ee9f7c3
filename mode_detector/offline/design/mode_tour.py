"""Takes a plant through every change of mode, with a design's real detector and policy following it."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.excitation import read_excitation
from mode_detector.detection.design.loops import make_loop
from mode_detector.detection.detector import PythonDetector
from mode_detector.detection.estimate import Result
from mode_detector.offline.replaying.readings import readings_of
from mode_detector.offline.replaying.replay import Replay, Replayer
from mode_detector.offline.simulation.model_errors import ModelErrors
from mode_detector.offline.simulation.simulator import Simulation, simulate_machine
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

# A run's length comes from an estimate of its cost, not from a clock, so that the same plant gives the same design.
BUDGET = 1.5  # seconds
MOST_SAMPLES, LEAST_SAMPLES = 120_000, 400
STAY = 400  # samples in a mode, beyond what the supervisor's settings need
RESOLUTION = 1e13  # outputs this many times their noise have lost it to round-off


@dataclass(frozen=True, eq=False)
class ModeTour:
    """A run, with the detector's `result` and the `confirmed` mode per row."""

    run: Simulation
    result: Result
    confirmed: NDArray[np.str_]


def seconds_per_sample(plant: Plant, design: Design, allow_code: bool) -> float:
    """Return roughly what a sample through this design costs, simulation included."""
    states, count = max((mode.states for mode in plant.modes), default=10), len(design.modes)
    microseconds = 3 + count * (states**3 + states**2 * len(plant.signals)) / 1000
    if (plant.control and plant.control.gains) or any(mode.function for mode in plant.modes):
        microseconds += 30
    if isinstance(design.detector(allow_code=allow_code), PythonDetector):
        microseconds += 1500 * count * (1 + states / 4)
    return microseconds / 1e6


def affordable_samples(plant: Plant, design: Design, allow_code: bool, seconds: float = BUDGET) -> int:
    """Return how many samples can be simulated through this design in about so many seconds."""
    return int(np.clip(seconds / seconds_per_sample(plant, design, allow_code), LEAST_SAMPLES, MOST_SAMPLES))


def usual_stay(design: Design, samples: int) -> int:
    """Return the samples to spend in each mode, in a tour of this length."""
    settings = design.supervision
    needed = 3 * settings.confirmation_samples(design.dt) + round(settings.min_dwell / design.dt)
    return needed + max(min(STAY, samples // (len(design.modes) ** 2 + 1) - needed), STAY // 8)


def scenario(plant: Plant, modes: Sequence[str], samples: int, stay: int, seed: int, skip: int = 0) -> dict[str, Any]:
    """Return the keys for `simulate` of a run that makes each change about equally often, after `skip` of them."""
    stays = max(samples // stay, min(len(modes), 2))
    visits = list(itertools.islice(itertools.cycle(_circuit(modes)), skip, skip + stays))
    keys: dict[str, Any] = {"duration": stays * stay * plant.dt, "faults": [], "seed": seed}
    keys["schedule"] = [{"at": k * stay * plant.dt, "mode": mode} for k, mode in enumerate(visits)]
    if "initial_state" not in plant.keys.get("simulation", {}):
        keys["initial_state"] = _resting_state(plant, visits[0])
    return keys


def known_modes(plant: Plant, design: Design) -> list[str]:
    """Return the modes that have a model and that the design knows, the initial mode first."""
    modes = [mode.name for mode in plant.modes if mode.name in design.modes]
    if not modes:
        raise NotApplicable("none of the detector's modes has a model.")
    return sorted(modes, key=lambda name: name != design.supervision.initial_mode)


def tour(
    plant: Plant, design: Design, keys: Mapping[str, Any], allow_code: bool, errors: ModelErrors | None = None
) -> ModeTour:
    """Simulate with these keys in place of those of the plant's `simulation` section."""
    design = unrestricted(design)
    run = simulate_machine(plant, errors, design, keys, allow_code=allow_code)
    noise = np.sqrt(np.max([np.diag(mode.R) for mode in plant.modes], axis=0))
    if (np.abs(run.Y) > RESOLUTION * noise).any():
        raise NotApplicable("the simulation diverges.")
    assert run.result
    return ModeTour(run, run.result, confirmed_modes(design, run.times, run.result.rows))


def replayed_tour(plant: Plant, design: Design, allow_code: bool) -> Replay:
    """Return the traced replay of a short tour, for a report."""
    modes, samples = known_modes(plant, design), affordable_samples(plant, design, allow_code)
    stay = usual_stay(design, samples)
    keys = scenario(plant, modes, min(samples, stay * min(len(modes) ** 2 + 1, 13)), stay, seed=0)
    readings = readings_of(tour(plant, design, keys, allow_code).run)
    return Replayer(unrestricted(design), allow_code=allow_code, traced=True).consume("A simulated run", readings)


def unrestricted(design: Design) -> Design:
    """Return the design without latches and forbidden changes, which a tour cannot obey."""
    if not (design.supervision.latched or design.supervision.transitions):
        return design
    supervisor = design.document["supervisor"] | {"latched": [], "transitions": {}}
    return Design.assemble(design.document | {"supervisor": supervisor})


def confirmed_modes(design: Design, times: Array, rows: Array) -> NDArray[np.str_]:
    """Return the supervisor's mode after each of a result's rows."""
    status, mode = rows[:, :2].T.astype(np.intp)
    return np.array(design.modes)[follow(design.policy(), times, status, mode, rows[:, 2])]


def follow(policy: Policy, times: Array, status: Any, mode: Any, confidence: Array) -> NDArray[np.intp]:
    """Return the index of the policy's mode after each estimate."""
    stamps = np.rint((times - times[0]) * 1e9).astype(np.int64)
    changes, modes = [0], [policy.mode]
    for k, row in enumerate(zip(stamps.tolist(), status.tolist(), mode.tolist(), confidence.tolist(), strict=True)):
        if policy.update(*row):
            changes.append(k)
            modes.append(policy.mode)
    return np.repeat(modes, np.diff([*changes, len(stamps)]))


def _circuit(modes: Sequence[str]) -> list[str]:
    """Return a cyclic order in which each mode follows each other once, and all modes come early."""
    count, order = len(modes), []
    ahead = {index: [(index + step) % count for step in range(count - 1, 0, -1)] for index in range(count)}
    path = [0]
    while path:  # Hierholzer's algorithm
        if ahead[path[-1]]:
            path.append(ahead[path[-1]].pop())
        else:
            order.append(path.pop())
    return [modes[index] for index in order[:0:-1] or order]


def _resting_state(plant: Plant, name: str) -> Array:
    """Start where the inputs' means hold the plant, so that a model with offsets does not begin with a transient."""
    mode, control = plant.modes[plant.mode_names.index(name)], plant.control
    loop = make_loop(mode, control if control and control.gains else None, name)
    state = np.zeros(max(other.states for other in plant.modes))
    if loop.stable and not mode.function:
        state[: mode.states] = loop.steady_state(np.append(read_excitation(plant).mean, 1.0))[: mode.states]
    return state
