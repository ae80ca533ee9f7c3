"""The excitation that a design assumes, and the window that it takes to tell the modes apart under it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.loops import Loop, left_null_space, make_loop
from mode_detector.plant.control import Control
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array, as_vector
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.waves import Wave, read_waves

WINDOWS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32)
ENOUGH = 0.95  # the share of windows that should single out the right mode
LEAD_IN = 100  # samples before a trial's window

Acceptance = Callable[[Array], NDArray[np.bool_]]
"""From windows (trial, sample, outputs then inputs) to whether each mode fits (trial, mode)."""


@dataclass(frozen=True, eq=False)
class Excitation:
    """The `simulation` section's waves, for each input and then each set point. `hold` is in samples."""

    mean: Array
    amplitude: Array
    hold: Array


def running_control(plant: Plant) -> Control | None:
    """Return the plant's feedback law, if it has gains to close the loop with."""
    return plant.control if plant.control and plant.control.gains else None


def read_excitation(plant: Plant) -> Excitation:
    """Return the excitation of the plant's `simulation` section, with its defaults."""
    control = running_control(plant)
    inputs, references = read_waves(plant.keys.get("simulation", {}), plant.wiring, control, plant.where / "simulation")
    if not control:
        references = [Wave.read(0.0, plant.dt)] * len(references)
    return Excitation(*np.array([(wave.mean, wave.amplitude, wave.hold) for wave in inputs + references]).T)


def least_window(loops: Sequence[Loop]) -> int:
    """Return the fewest samples whose outputs say more than it takes to find the state, in every mode."""
    samples = 2
    while not all(len(left_null_space(loop.free_response(samples))) for loop in loops):
        samples += 1
    return samples


def choose_window(
    plant: Plant, given: int | None, acceptance: Callable[[int], Acceptance], trials: int, longest: int
) -> tuple[int, dict[str, Any]]:
    """Return the window, and the `predictions`, `notes` and `warnings` of a design that tests each mode over it.

    Unless given, it is the shortest that singles out each mode in simulated trials, or does nearly as well as any.
    """
    least = least_window([make_loop(mode) for mode in plant.modes])
    if given is not None and given < least:
        raise NotApplicable(
            f"{plant.method} needs a `window` of at least {least} samples here: {given} only suffice to find the "
            "state, and leave nothing to test."
        )
    candidates = (
        [given] if given else sorted({least, least + 2, *(size for size in WINDOWS if least < size <= longest)})
    )
    random = np.random.default_rng(0)
    shares: dict[int, Array] = {}
    with np.errstate(all="ignore"):  # a mode may be unstable
        runs = [_trials(plant, mode, candidates[-1], trials, random) for mode in plant.modes]
        for window in candidates:
            accepts = acceptance(window)
            fits = [accepts(run[:, -window:]) for run in runs]
            shares[window] = np.array([np.mean(~np.delete(fit, j, axis=1).any(axis=1)) for j, fit in enumerate(fits)])
            if shares[window].min() >= ENOUGH:
                break
        else:
            best = max(share.mean() for share in shares.values())
            window = min(size for size, share in shares.items() if share.mean() >= ENOUGH * best)
    return window, _findings(plant, window, least, dict(zip(plant.mode_names, shares[window].tolist(), strict=True)))


def _findings(plant: Plant, window: int, least: int, shares: Mapping[str, float]) -> dict[str, Any]:
    return {
        "predictions": {"window": window, "least_window": least, "share_singled_out": shares},
        "notes": [f"The window is {window} samples. While it spans a switch, the status can be `unknown`."],
        "warnings": [
            f"Under the excitation of `simulation`, only {share:.0%} of the windows single out '{name}'; the others "
            "are `ambiguous`. Excite the plant more, set a longer `window`, or use imm, which gathers evidence."
            for name, share in shares.items()
            if share < 0.5
        ],
    }


def _trials(plant: Plant, mode: Mode, samples: int, trials: int, random: np.random.Generator) -> Array:
    """Return the ends of short runs in one mode, with every wave taken as random steps."""
    loop = make_loop(mode, running_control(plant), mode.name)
    excitation, where = read_excitation(plant), plant.where / "simulation" / "initial_state"
    start = plant.keys.get("simulation", {}).get("initial_state", 0.0)
    x = np.zeros((trials, len(loop.A)))
    x[:, : mode.states] = as_vector(start, max(other.states for other in plant.modes), "state", where)[: mode.states]
    shape = (trials, len(excitation.mean))
    phase, levels = random.random(shape) * excitation.hold, np.zeros(shape)
    system = np.block([[loop.A, loop.B, loop.W], [loop.C, loop.D, loop.V], [loop.F]])
    rows = []
    for k in range(samples + (LEAD_IN if np.abs(np.linalg.eigvals(loop.A)).max() < 1.05 else 0)):
        fresh = random.uniform(0.5, 1.5, shape) * np.sign(random.random(shape) - 0.5)
        levels = np.where((k == 0) | ((k + phase) % excitation.hold < 1), fresh, levels)
        noise = random.standard_normal((trials, loop.W.shape[1]))
        signals = np.hstack([x, excitation.mean + excitation.amplitude * levels, np.ones((trials, 1)), noise])
        x, row = np.hsplit(signals @ system.T, [len(loop.A)])
        rows.append(row)
    return np.stack(rows[-samples:], axis=1)
