"""Puts linear modes, and the inputs' delays, into the user's plant, and says what is doubtful about them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from mode_detector.detection.design.uncertainty import allowed_uncertainty
from mode_detector.methods.learned.folds import Folds
from mode_detector.methods.registry import find_method
from mode_detector.offline.findings import rounded
from mode_detector.offline.identification.caveats import unstable_modes
from mode_detector.offline.identification.delays import find_delays
from mode_detector.offline.identification.excitation import fed_back_inputs, weak_inputs
from mode_detector.offline.identification.linear import LinearFit, fit_linear
from mode_detector.offline.identification.plant_keys import stated_delays, with_input_delays, with_models, with_modes
from mode_detector.offline.identification.poles import with_settled_poles
from mode_detector.offline.identification.scaled_data import MOST_ORDER, ScaledData
from mode_detector.offline.identification.spread import measure_uncertainty
from mode_detector.offline.identification.validation import Response, model_doubts, simulate_mode
from mode_detector.plant.identified import Doubt
from mode_detector.plant.plant_file import Plant


@dataclass(frozen=True)
class Models:
    """The plant with its fitted modes, and the same fitted without each fold."""

    plant: Plant
    without_fold: Sequence[Plant]
    linear: LinearFit
    responses: Sequence[Response]
    doubts: Sequence[Doubt]
    notes: Sequence[str]
    warnings: Sequence[str]


def fit_models(plant: Plant, folds: Folds, initial: str) -> Models:
    """Check the data, find the delays that the user has not stated, fit the modes, and check those."""
    stated = stated_delays(plant)
    undelayed = with_input_delays(plant, {name: 0.0 for name, delay in stated.items() if delay > 0})
    data = ScaledData(undelayed.wiring, folds)
    fed_back = fed_back_inputs(data)
    free = [index for index in range(len(plant.inputs)) if index not in fed_back]
    samples = zip(plant.wiring.input_names, find_delays(data, free).tolist(), strict=True)
    found = {name: rounded(delay * plant.dt, 9) for name, delay in samples if delay}
    plant = with_input_delays(plant, {name: delay for name, delay in found.items() if name not in stated})
    if plant.wiring != data.wiring:
        data = ScaledData(plant.wiring, folds)
    linear = with_settled_poles(fit_linear(data))
    responses = [simulate_mode(linear, mode) for mode in range(len(folds.modes))]
    doubts = [*fed_back.values(), *_contradicted(stated, found, plant.dt)]
    doubts += [*weak_inputs(data, free), *model_doubts(linear, responses)]
    plant, dropped = with_modes(plant, folds, linear.unscaled(linear.models), initial)
    plant, notes = _with_uncertainty(plant, linear)
    without_fold = [with_models(plant, folds.modes, linear.unscaled(models)) for models in linear.without_fold]
    return Models(plant, without_fold, linear, responses, doubts, notes, [*dropped, *unstable_modes(plant)])


def _with_uncertainty(plant: Plant, linear: LinearFit) -> tuple[Plant, list[str]]:
    """Return the plant with the `uncertainty` keys that the user has not given, and a note on them."""
    given = plant.keys.get("uncertainty", {})
    if isinstance(given, str):
        return plant, []
    if not (measured := measure_uncertainty(linear, allowed_uncertainty(plant, find_method(plant.method)))):
        return plant, ["No mode is in two recordings, so `uncertainty` was not measured and has its defaults."]
    keys = ", ".join(f"{key} {value:g}" for key, value in measured.items() if key not in given)
    notes = [f"The `uncertainty` was measured from the spread between recordings: {keys}."] if keys else []
    return plant.replace(uncertainty=measured | given), notes


def _contradicted(stated: Mapping[str, float], found: Mapping[str, float], dt: float) -> Iterator[Doubt]:
    """A higher order makes up for a delay that is a little too short, but not for one that is too long."""
    for name, delay in found.items():
        if name in stated and not -1 <= (delay - max(stated[name], 0)) / dt < MOST_ORDER:
            shown = rounded(delay + min(stated[name], 0), 9)
            yield Doubt(
                f"'{name}' has a `delay` of {stated[name]:g} s, but the data shows {shown:g} s.",
                "Correct that key, or remove it so that the delay is found.",
            )
