"""The whole design of a plant: gains, detector, and what can be said of them before they are deployed."""

import json
import warnings
from collections.abc import Callable, Sequence

from mode_detector.base.errors import InputError
from mode_detector.detection.method import Series
from mode_detector.offline.design.detector import design_detector, with_method
from mode_detector.offline.findings import Findings, cause
from mode_detector.offline.series import check_arguments
from mode_detector.offline.switching.gains import with_gains
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.plant_file import Plant


def design(
    plant: Plant,
    method: str | None = None,
    data: Sequence[Series] = (),
    *,
    allow_code: bool = False,
    analyse: bool = True,
) -> Design:
    """Design a plant's gains, detector and supervisor. `data` is for a method that learns from recordings.

    With `analyse`, the design's `predictions` and `warnings` also say which modes can be told apart, how soon, and
    whether the switching is stable. A nonlinear plant is only simulated for that with `allow_code`.
    """
    check_arguments(plant, data)
    plant = with_gains(with_method(plant, method))
    designed = design_detector(plant, data)
    return _analysed(plant, designed, allow_code) if analyse else designed


def _analysed(plant: Plant, designed: Design, allow_code: bool) -> Design:
    from mode_detector.offline.design.separation import assess_separation
    from mode_detector.offline.switching.assessment import assess_switching

    parts: dict[str, Findings] = {"detection": _detection(plant, designed, allow_code)}
    if len(plant.modes) > 1 and not any(mode.function for mode in plant.modes):
        parts["separation"] = _attempt("The modes were not compared", lambda: assess_separation(plant))
    if plant.control:
        changes = parts["detection"].predictions.get("changes", [])
        parts["switching"] = _attempt(
            "Stability was not checked", lambda: assess_switching(plant, designed.supervision, changes)
        )
    predictions = {key: part.predictions for key, part in parts.items() if part.predictions}
    return Design.assemble(
        designed.document
        | {
            "predictions": {**designed.predictions, **predictions},
            "notes": [*designed.notes, *(note for part in parts.values() for note in part.notes)],
            "warnings": [*designed.warnings, *(warning for part in parts.values() for warning in part.warnings)],
        }
    )


def _detection(plant: Plant, designed: Design, allow_code: bool) -> Findings:
    skipped = "Delays and false alarms were not predicted"
    if not plant.modes:
        return Findings(notes=[f"{skipped}: no mode has a model. Replay labelled recordings to measure them."])
    if not allow_code and (designed.code or any(mode.function for mode in plant.modes)):
        return Findings(notes=[f"{skipped}: that runs the plant's Python code. If you trust it, pass --allow-code."])
    from mode_detector.offline.design.predictions import predict_detection  # imports numba

    return _attempt(skipped, lambda: predict_detection(plant, designed, allow_code))


def _attempt(skipped: str, assess: Callable[[], Findings]) -> Findings:
    """The detector is valid whatever becomes of its analysis, so a failure is reported and not raised."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # overflow and round-off show in the results themselves
            findings = assess()
        json.dumps(findings.predictions, allow_nan=False)
    except InputError as error:
        return Findings(notes=[f"{skipped}: {error}"])
    except Exception as error:
        return Findings(warnings=[f"{skipped}: the analysis failed ({cause(error)})."])
    return findings
