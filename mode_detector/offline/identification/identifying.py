"""Fits the modes, tries the detectors, and writes the best into the plant."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from mode_detector.base.errors import InputError
from mode_detector.base.threads import one_blas_thread
from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import Folds, make_folds
from mode_detector.methods.registry import find_method, read_options
from mode_detector.offline.design.detector import design_detector, with_method
from mode_detector.offline.identification.arm import identify_arm
from mode_detector.offline.identification.calibration import calibrate_unknown, choose, tune, verdict
from mode_detector.offline.identification.candidates import SEARCHES, Bench, model_based
from mode_detector.offline.identification.caveats import narrowed_note, notes_on, poor_detection
from mode_detector.offline.identification.initial_mode import initial_mode
from mode_detector.offline.identification.models import Models, fit_models
from mode_detector.offline.identification.plant_keys import check_modes
from mode_detector.offline.identification.result import Identification
from mode_detector.offline.identification.signal_checks import check_signals
from mode_detector.offline.identification.trials import Outcome
from mode_detector.offline.series import check_arguments
from mode_detector.offline.switching.gains import designs_gains
from mode_detector.offline.verdicts import Verdict, failures, figures_of, gaps, in_words
from mode_detector.plant.actuation import input_delays
from mode_detector.plant.identified import Doubt, identified_section
from mode_detector.plant.plant_file import Plant

EXACT_BONUS = 0.02  # the merit granted to models that the data does not reject, as they also hold outside it
RESTART = 20  # samples that such models lose in starting again at a splice, which a real switch would not need
MOST_UNEXPLAINED = 0.1  # models that call more of the outputs noise pass their tests without saying much


@one_blas_thread()
def identify(
    plant: Plant,
    series: Series | Iterable[Series],
    *,
    method: str | None = None,
    false_switches_per_hour: float | None = None,
    progress: Callable[[str], object] = lambda stage: None,
) -> Identification:
    """Fit a plant's modes, detector and supervisor settings to labelled data, as `load_series` or `simulate` give it.

    The method is `method`, else the plant's own if it names one, else the one that cross-validates best. Settings in
    the plant are kept. With one mode, `false_switches_per_hour` limits false `unknown` alarms instead. `progress` is
    told what is being done, again and again.
    """
    data = [series] if isinstance(series, Series) else list(series)
    check_arguments(plant, data)
    budget = false_switches_per_hour
    if budget is not None and not 0 < budget < math.inf:
        raise InputError(f"The false switches per hour must be a number above 0, not {budget:g}.")
    plant = with_method(plant, method)
    read_options(plant)
    if plant.arm:
        return identify_arm(plant, data, budget, progress)
    initial, why = initial_mode(plant, data)
    folds = make_folds(plant.wiring, plant.mode_names, data, initial)
    warnings = [*check_signals(plant.wiring, folds), *check_modes(plant, folds)]
    progress("fitting linear modes")
    models = fit_models(plant.replace(identified=None), folds, initial)
    best, exact = _search(models, folds, _sections(plant, method), budget, "uncertainty" in plant.keys, progress)
    plant, linear = models.plant, models.linear
    outcome, candidates = _winner(best, exact, folds, budget), {name: each.scores for name, each in best.items()}
    trial, detector = outcome.trial, dict(outcome.trial.detector)
    figures: dict[str, Any] = {"method": trial.method, "whole_recordings": folds.whole_recordings}
    figures |= figures_of(outcome.scores, outcome.stays, trial.unknown_share)
    notes, failed, supported = [*notes_on(folds, linear), *why], list(failures(figures, folds.modes)), None
    if budget is not None:
        supported, sentence = _apply_budget(outcome, detector, plant, budget)
        if supported:
            notes.append(sentence)
        else:
            failed.insert(0, Doubt(sentence, "Record for longer, or raise `--false-switches-per-hour`."))
    doubts = [*models.doubts, *poor_detection(candidates, exact)]
    plant = plant.replace(
        detector=detector,
        uncertainty=trial.uncertainty,
        supervisor=plant.keys["supervisor"] | dict(outcome.supervisor),
        identified=identified_section([series.name for series in folds.series], doubts, figures),
    )
    design = design_detector(plant)
    # Doubts about the linear models are no obstacle to a detector that does without them and has no gains to design.
    obstacles = [] if find_method(trial.method).uses_data else doubts
    failed += doubts if designs_gains(plant) else []
    unproven = [doubt for doubt in [*obstacles, *gaps(figures, folds.modes)] if doubt not in failed]
    warnings += [*map(str, dict.fromkeys([*failed, *doubts])), *models.warnings, *design.warnings]
    return Identification(
        plant=plant,
        scores=outcome.scores,
        candidates=candidates,
        order=linear.structure.order,
        input_delay=round(input_delays(plant.wiring).max(initial=0)),
        unknown_share=trial.unknown_share,
        budget_supported=supported,
        notes=[
            *notes,
            *(models.notes if plant.uncertainty == models.plant.uncertainty else [narrowed_note(plant)]),
            *design.notes,
        ],
        warnings=warnings,
        verdict=Verdict.of(in_words(figures, folds.modes, "held-out data"), failed, unproven),
        held_out=trial.deployed(outcome.supervisor),
        responses=models.responses,
    )


def _sections(plant: Plant, method: str | None) -> dict[str, dict[str, Any]]:
    """Return what the user has fixed for each method to be tried. Any key under `detector` also fixes the method."""
    written = {key: value for key, value in plant.keys.get("detector", {}).items() if key != "model"}
    if written or method:
        return {plant.method: {"method": plant.method} | written}
    return {name: {"method": name} for name in SEARCHES}


def _search(
    models: Models,
    folds: Folds,
    sections: dict[str, dict[str, Any]],
    budget: float | None,
    states_uncertainty: bool,
    progress: Callable[[str], object],
) -> tuple[dict[str, Outcome], list[str]]:
    """Return each method's best outcome, and the methods whose models are exact."""
    best: dict[str, Outcome] = {}
    plant, has_budget, doubted, exact = models.plant, budget is not None, bool(models.doubts), []
    for name, fixed in reversed(sections.items()):  # learned first, so that imm can give up early
        advance = partial(progress, f"cross-validating {name}")
        advance()
        to_beat = max((outcome.scores.balanced_accuracy for outcome in best.values()), default=0.0)
        bench = Bench(plant, models.without_fold, folds, has_budget, states_uncertainty, doubted, to_beat, advance)
        tried = SEARCHES.get(name, model_based)(bench, fixed)
        best = {name: tune(tried.trials, plant.keys["supervisor"], budget), **best}
        exact += [name] if tried.exact and models.linear.unexplained < MOST_UNEXPLAINED else []
    return best, exact


def _winner(best: Mapping[str, Outcome], exact: Sequence[str], folds: Folds, budget: float | None) -> Outcome:
    if len(folds.modes) == 1:
        # There is nothing to detect, so no score can tell. Theory serves if it holds; else the last resort does.
        return best[exact[0] if exact else list(best)[-1]]
    samples = sum(len(series.Y) for series in folds.series)
    bonus = EXACT_BONUS + folds.spliced * RESTART * folds.stays / samples
    favoured = [_favoured(outcome, bonus * (name in exact)) for name, outcome in best.items()]
    return best[choose(favoured, budget).trial.method]


def _favoured(outcome: Outcome, bonus: float) -> Outcome:
    scores = dataclasses.replace(outcome.scores, balanced_accuracy=outcome.scores.balanced_accuracy + bonus)
    return dataclasses.replace(outcome, scores=scores, merit=outcome.merit + bonus)


def _apply_budget(outcome: Outcome, detector: dict[str, Any], plant: Plant, budget: float) -> tuple[bool, str]:
    """Judge the budget. With one mode, first raise `tolerance` in `detector` as far as the budget needs."""
    trial = outcome.trial
    if len(trial.folds.modes) > 1:
        return verdict(outcome.scores.false_switches, "false switches", trial.hours, budget)
    if "tolerance" not in set(find_method(trial.method).options) - set(plant.keys.get("detector", {})):
        return verdict(trial.false_alarms(), "false alarms", trial.hours, budget)
    factor = calibrate_unknown(trial, budget)
    detector["tolerance"] = factor * detector.get("tolerance", 1.0)
    return verdict(trial.false_alarms(factor), "false alarms", trial.hours, budget)
