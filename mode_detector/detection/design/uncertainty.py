"""The uncertainty that a design allows for: the plant file's, with the defaults narrowed where they hide a mode."""

import dataclasses
import itertools
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.detection.design.excitation import read_excitation
from mode_detector.detection.design.model_distance import SCALES, widest_scale
from mode_detector.detection.method import Method
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.uncertainty import Uncertainty
from mode_detector.plant.wiring import Wiring

_found: "weakref.WeakKeyDictionary[Plant, tuple[Uncertainty, list[str]]]" = weakref.WeakKeyDictionary()


def allowed_uncertainty(plant: Plant, method: Method) -> Uncertainty:
    """Return the uncertainty that the plant's detector is designed for. `method` is the one that the plant names."""
    return _narrowed(plant, method)[0]


def uncertainty_notes(plant: Plant, method: Method) -> list[str]:
    """Return sentences that say how exact the models must be."""
    return _narrowed(plant, method)[1]


def uncertainty_parameters(plant: Plant, method: Method) -> dict[str, Any]:
    """Return what a design file keeps of the uncertainty."""
    return {"uncertainty": dataclasses.asdict(allowed_uncertainty(plant, method)), "input_size": input_sizes(plant)}


def stored_uncertainty(parameters: Mapping[str, Any]) -> Uncertainty:
    """Return the uncertainty in a design's parameters. A design of format 1 has none, and takes its models as exact."""
    return Uncertainty(**parameters.get("uncertainty", {}))


def input_sizes(plant: Plant) -> Array:
    """Return the size of each input that is assumed until the detector has seen it move: 1, unless the file says."""
    amplitudes = np.abs(read_excitation(plant).amplitude[: len(plant.inputs)])
    stated = plant.keys.get("simulation", {}).get("inputs", {})
    return np.array(
        [
            np.ptp(signal.limits) / 2 if signal.limits and signal.name not in stated else amplitude or 1.0
            for signal, amplitude in zip(plant.inputs, amplitudes, strict=True)
        ]
    )


def can_be_early(wiring: Wiring) -> NDArray[np.bool_]:
    """Return whether each input may act before its model says, which the detector allows for only if it has the value.

    A measured input comes with the outputs. Live, a command comes after them, in time only if it has a delay.
    """
    topics = {signal.source.topic for signal in wiring.outputs}
    return np.array([signal.delay >= wiring.dt or topics == {signal.source.topic} for signal in wiring.inputs], bool)


def _narrowed(plant: Plant, method: Method) -> tuple[Uncertainty, list[str]]:
    if plant not in _found:
        _found[plant] = _narrow(plant, method)
    return _found[plant]


def _narrow(plant: Plant, method: Method) -> tuple[Uncertainty, list[str]]:
    stated, options = plant.keys.get("uncertainty", {}), plant.keys.get("detector", {})
    if stated == "none" or not plant.modes:
        return plant.uncertainty, []
    if options.get("safeguards") is False:
        return Uncertainty(), ["Without `safeguards` the models are taken as exact."]
    if len(stated) == len(dataclasses.fields(Uncertainty)) and method.allows_uncertainty:
        return plant.uncertainty, []
    if not method.allows_uncertainty:
        return plant.uncertainty, [f"{plant.method} does not allow for `uncertainty`; imm does."] if stated else []

    def scaled(scale: float) -> Uncertainty:
        return dataclasses.replace(plant.uncertainty.scaled(scale), **stated)

    if method.is_fault_monitor(plant):
        advice = (
            " A fault shows only beyond those errors."
            if stated
            else " State under `uncertainty` the errors that are no fault."
        )
        return scaled(0.0), [
            (
                "A detector that watches one healthy model takes any model error for a fault, so "
                f"{_demand(scaled(0.0))}.{advice}"
            )
        ]
    sizes, scale, closest, by_noise = input_sizes(plant), SCALES[0], "", False
    for first, second in itertools.permutations(plant.modes, 2):
        widest, needs_noise = widest_scale(plant, first, second, scaled, sizes, scale)
        by_noise |= needs_noise
        if widest < scale:
            scale, closest = widest, f"'{first.name}' and '{second.name}'"
    found = dataclasses.replace(scaled(scale), **{"noise": 1.0} | stated if by_noise else {})
    if found == plant.uncertainty:
        return found, []
    cause = f"{closest} are too close for the default `uncertainty`" if closest else "Some modes differ in their noise"
    return found, [f"{cause}, so it was narrowed: {_demand(found)}."]


def _demand(uncertainty: Uncertainty) -> str:
    if uncertainty.exact:
        return "the models must be exact"
    return (
        f"the models must be right to {uncertainty.gain:.1%} in gain, {uncertainty.time_constants:.1%} in the time "
        f"constants and {uncertainty.delay_samples:.2g} samples in delay, with loads within {uncertainty.load:.1%}, "
        f"offsets within {uncertainty.sensor_offset:.2g} standard deviations, and noise within a factor of "
        f"{uncertainty.noise:.2g}"
    )
