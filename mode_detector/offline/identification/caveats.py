"""Sentences on how the fit was made, and on how far to trust it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mode_detector.methods.learned.folds import Folds
from mode_detector.offline.identification.linear import LinearFit
from mode_detector.offline.replaying.scoring import Scores
from mode_detector.offline.verdicts import RECOGNISED
from mode_detector.plant.actuation import input_delays
from mode_detector.plant.identified import Doubt
from mode_detector.plant.plant_file import Plant

INTEGRATOR = 1e-6  # the distance from the unit circle within which a pole is on it
OUTCLASSED = 0.1  # the balanced accuracy by which the linear models may trail another method


def notes_on(folds: Folds, linear: LinearFit) -> Iterator[str]:
    """Describe the cross-validation and the linear modes."""
    recordings, count = len({series.name for series in folds.series}), len(folds.held_out)
    if folds.whole_recordings:
        yield f"Cross-validated in {count} folds of whole recordings, out of {recordings}."
    else:
        yield f"Cross-validated on {count} parts of each recording, as most modes are in fewer than {count} recordings."
    if folds.spliced:
        yield (
            "The held-out data has few changes of mode, so pieces of it were joined end to end to make more. Real "
            "changes may be harder to detect."
        )
    wiring, shape = linear.data.wiring, linear.structure
    delays = [
        f"{n:g} sample{'s' * (n != 1)} ({s.delay:g} s) on '{s.name}'"
        for s, n in zip(wiring.inputs, input_delays(wiring).tolist(), strict=True)
        if n
    ]
    delay = f", input delay {' and '.join(delays) or '0 samples'}" if wiring.inputs else ""
    yield f"Each mode has a linear model of order {shape.order}{delay}, {shape.states} state{'s' * (shape.states > 1)}."


def narrowed_note(plant: Plant) -> str:
    """Say that the detector needs its models to be more exact than was measured or is usual."""
    keys = plant.keys["uncertainty"]
    chosen = "`none`" if isinstance(keys, str) else ", ".join(f"{key} {value:g}" for key, value in keys.items())
    return (
        f"Detection was clearly worse with a wider `uncertainty`, so it was set to {chosen}. If the machine drifts "
        "further than that from the models, run `identify` again."
    )


def unstable_modes(plant: Plant) -> Iterator[str]:
    """Name the modes that no stable model fitted."""
    for mode in plant.modes:
        if (radius := np.abs(np.linalg.eigvals(mode.A)).max()) > 1 + INTEGRATOR:
            yield (
                f"The linear model of '{mode.name}' is unstable: it has a pole of magnitude {radius:.6g}, and a "
                "stable one fits the data clearly worse. If the machine is stable in open loop, record it with more "
                "excitation."
            )


def poor_detection(candidates: Mapping[str, Scores], exact: Sequence[str]) -> Iterator[Doubt]:
    """Doubt the linear models if imm trails another method with them, or both rejects them and does badly."""
    accuracies = {method: scores.balanced_accuracy for method, scores in candidates.items()}
    if (linear := accuracies.get("imm")) is None:
        return
    best = max(accuracies, key=accuracies.__getitem__)
    problem = f"The linear models miss what tells the modes apart: with imm they scored {linear:.2f}"
    if linear < accuracies[best] - OUTCLASSED:
        problem += f", and {best} scored {accuracies[best]:.2f}."
        yield Doubt(problem, f"Detect with {best}, and take any gains from models of your own.")
    elif linear < RECOGNISED and "imm" not in exact:
        yield Doubt(f"{problem}.", "Record near one operating point, or take any gains from models of your own.")
