"""The whole design of a plant: gains, detector, and what can be said of them before they are deployed."""

import json
import warnings
from collections.abc import Callable, Sequence

from mode_detector.base.errors import InputError
from mode_detector.detection.method import Series
from mode_detector.methods.registry import find_method
from mode_detector.offline.design.coordinates import mismatched_states
from mode_detector.offline.design.detector import design_detector, with_method
from mode_detector.offline.findings import Findings, cause
from mode_detector.offline.series import check_arguments
from mode_detector.offline.switching.gains import designs_gains, with_gains, with_trusted_gains
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.plant_file import Plant


def design(
    plant: Plant,
    method: str | None = None,
    data: Sequence[Series] = (),
    *,
    allow_code: bool = False,
    analyse: bool = True,
    trust_models: bool = False,
) -> Design:
    """Design a plant's gains, detector and supervisor. `data` is for a method that learns from recordings.

    With `analyse`, the design's `predictions` and `warnings` also say which modes can be told apart, how soon, and
    whether the switching is stable. A nonlinear plant is only simulated for that with `allow_code`.

    If `identify` had doubts about the models, no gains, certificates or predictions come from them, unless
    `trust_models` is given.
    """
    check_arguments(plant, data)
    plant = with_method(plant, method)
    parts = {"identified": _identified(plant, refitted=bool(data), trusted=trust_models)}
    plant = with_gains(plant.replace(identified=None)) if trust_models else with_trusted_gains(plant)
    designed = design_detector(plant, data)
    if analyse and not plant.doubts:
        parts |= _analysis(plant, designed, allow_code)
    predictions = {key: part.predictions for key, part in parts.items() if part.predictions}
    concerns = [*mismatched_states(plant), *(warning for part in parts.values() for warning in part.warnings)]
    return Design.assemble(
        designed.document
        | {
            "predictions": {**designed.predictions, **predictions},
            "notes": [*designed.notes, *(note for part in parts.values() for note in part.notes)],
            "warnings": [*designed.warnings, *concerns],
        }
    )


def _identified(plant: Plant, refitted: bool, trusted: bool) -> Findings:
    """Pass on what `identify` found. Its scores hold only for the detector that it scored."""
    findings = Findings(dict(plant.keys.get("identified", {})))
    if refitted or findings.predictions.get("held_out", {}).get("method") != plant.method:
        findings.predictions.pop("held_out", None)
    if not plant.doubts:
        return findings
    products = "gains, certificates" if designs_gains(plant) else "certificates" if plant.control else ""
    products = f"{products} and predictions".removeprefix(" and ")
    consequence = (
        f"The {products} rest on models that `identify` marked as unreliable."
        if trusted
        else (
            f"The {products} are withheld, as `identify` marked the models as unreliable. Pass `--trust-models` to "
            "compute them anyway."
        )
    )
    findings.predictions |= {"consequence": consequence, "gains_in_doubt": designs_gains(plant)}
    harmless = not (trusted or plant.control) and find_method(plant.method).uses_data
    (findings.notes if harmless else findings.warnings).extend([consequence, *map(str, plant.doubts)])
    return findings


def _analysis(plant: Plant, designed: Design, allow_code: bool) -> dict[str, Findings]:
    from mode_detector.offline.design.overlap import assess_overlap
    from mode_detector.offline.design.separation import assess_separation
    from mode_detector.offline.switching.assessment import assess_switching

    parts: dict[str, Findings] = {"detection": _detection(plant, designed, allow_code)}
    if len(plant.modes) > 1 and not any(mode.function for mode in plant.modes):
        parts["separation"] = _attempt("The modes were not compared", lambda: assess_separation(plant))
        parts["uncertainty"] = _attempt("The modes' uncertainty was not compared", lambda: assess_overlap(plant))
    if plant.control:
        changes = parts["detection"].predictions.get("changes", [])
        parts["switching"] = _attempt(
            "Stability was not checked", lambda: assess_switching(plant, designed.supervision, changes)
        )
    return parts


def _detection(plant: Plant, designed: Design, allow_code: bool) -> Findings:
    skipped = "Delays and false alarms were not predicted"
    if not plant.modes:
        reason = "an arm is not simulated" if plant.arm else "no mode has a model"
        return Findings(notes=[f"{skipped}: {reason}. Replay labelled recordings to measure them."])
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
