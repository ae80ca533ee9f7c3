"""Puts fitted modes into the user's plant, and keeps whatever else they wrote."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.base.errors import InputError, hint
from mode_detector.methods.learned.folds import Folds
from mode_detector.offline.identification.structure import Model
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.supervision import read_supervision

# Settings whose numbers refer to the states of the user's own models.
_IN_STATES = (("simulation", "initial_state"), ("detector", "initial_state"), ("detector", "initial_covariance"))


def check_settings(plant: Plant, modes: Sequence[str], advice: str) -> None:
    """Refuse, with this advice, settings that name any other mode."""
    try:
        keys = plant.keys.get("supervisor", {})
        read_supervision(keys, modes, plant.dt, plant.wiring.timeout, plant.where / "supervisor")
        for name in plant.keys.get("control", {}).get("gains", {}):
            (plant.where / "control" / "gains").index_of(name, modes, "mode")
    except InputError as error:
        raise InputError(f"{error} {advice}") from None


def check_modes(plant: Plant, folds: Folds) -> list[str]:
    """Refuse settings for a mode without data. Return a warning for each such mode that was only listed."""
    advice = f"The recordings are labelled {', '.join(folds.modes)}. Use those names in that key, or remove it."
    check_settings(plant, folds.modes, advice)
    absent = [name for name in plant.mode_names if name not in folds.modes]
    return [f"No sample is labelled '{name}', so that mode is left out.{hint(name, folds.modes)}" for name in absent]


def _excitation(plant: Plant, folds: Folds) -> dict[str, dict[str, Any]]:
    """Return held random inputs with the mean, spread and pace of the recorded ones, for `design` to predict with."""
    U = np.concatenate([series.U for series in folds.series])
    steps = np.concatenate([np.diff(series.U, axis=0) for series in folds.series])
    spread, step = np.nanstd(U, axis=0), np.nanmean(steps**2, axis=0)
    # A value held for n samples makes the mean squared step 2 / n of the variance.
    held = np.clip(np.rint(2 * spread**2 / np.maximum(step, 1e-300)), 1, 100)
    numbers = {"mean": np.nanmean(U, axis=0), "amplitude": spread, "period": held * plant.dt}
    return {
        name: {"kind": "gaussian"} | {key: float(f"{values[k]:.6g}") for key, values in numbers.items()}
        for k, name in enumerate(plant.wiring.input_names)
    }


def with_input_delays(plant: Plant, seconds: Mapping[str, float]) -> Plant:
    """Return the plant with this `delay` on the named inputs."""
    if not seconds:
        return plant
    written, entries = plant.keys["inputs"], {}
    for signal in plant.inputs:
        entry: Any = (
            written[signal.name] if isinstance(written, Mapping) else str(signal.source) if signal.explicit else {}
        )
        if signal.name in seconds:
            entry = ({"source": entry} if isinstance(entry, str) else entry) | {"delay": seconds[signal.name]}
        entries[signal.name] = entry
    return plant.replace(inputs=entries)


def stated_delays(plant: Plant) -> dict[str, float]:
    """Return the `delay` of each input that has the key, even if it is 0."""
    written = plant.keys.get("inputs")
    entries = written.items() if isinstance(written, Mapping) else ()
    return {name: entry["delay"] for name, entry in entries if isinstance(entry, Mapping) and "delay" in entry}


def with_models(plant: Plant, names: Sequence[str], models: Sequence[Model], **keys: Any) -> Plant:
    """Return the plant with these modes."""
    return plant.replace(modes={name: model.as_mode() for name, model in zip(names, models, strict=True)}, **keys)


def with_modes(plant: Plant, folds: Folds, models: Sequence[Model], initial: str) -> tuple[Plant, list[str]]:
    """Return the plant with the fitted modes and an initial mode, and a warning for each key that had to go."""
    shape = models[0].structure
    sections: tuple[str, ...] = ("simulation", "detector", "control")
    keys = {key: dict(plant.keys[key]) for key in sections if key in plant.keys}
    if plant.inputs and not plant.modes and not plant.control and "simulation" not in keys:
        keys["simulation"] = {"inputs": _excitation(plant, folds)}
    same_states = shape.states == shape.outputs and all(np.array_equal(m.C, np.eye(shape.states)) for m in plant.modes)
    feedback = [("control", "gains")] if plant.control and plant.control.law == "state_feedback" else []
    dropped = [(part, key) for part, key in (*_IN_STATES, *feedback) if key in keys.get(part, {}) and not same_states]
    for part, key in dropped:
        del keys[part][key]
    supervisor = {"initial_mode": initial}
    fitted = with_models(plant, folds.modes, models, supervisor=supervisor | plant.keys.get("supervisor", {}), **keys)
    return fitted, [f"{part}.{key} is left out, because the fitted modes have other states." for part, key in dropped]
