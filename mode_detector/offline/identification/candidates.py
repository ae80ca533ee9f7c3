"""The detectors that are tried, by method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.methods.learned.folds import Folds, runs
from mode_detector.methods.learned.training import train
from mode_detector.methods.registry import find_method, read_options
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.identification.trials import Trial, misfit, results
from mode_detector.plant.plant_file import Plant

TEMPERS = (0.5, 0.15, 0.05, 0.015)
SETTLING = 50  # samples
UNLIMITED = 1e9  # a tolerance under which no sample is passed over


@dataclass(frozen=True)
class Bench:
    """What candidates are built from: the plant with its linear modes, and the same fitted without each fold."""

    plant: Plant
    without_fold: Sequence[Plant]
    folds: Folds
    has_budget: bool
    advance: Callable[[], object]


@dataclass(frozen=True)
class Candidates:
    """A method's trials. `exact` says that its own tests accept the data, with thresholds from theory."""

    trials: Sequence[Trial]
    exact: bool = False


def model_based(bench: Bench, fixed: Mapping[str, Any]) -> Candidates:
    """Try a method that is designed from the linear modes, with whichever robust options it has."""
    free = set(find_method(fixed["method"]).options) - set(fixed)
    tolerance = _tolerance(bench, fixed) if "tolerance" in free else 1.0
    variants: list[dict[str, Any]] = [{}]
    if tolerance > 1 and len(bench.folds.modes) > 1:
        variants += [{"temper": temper, "student_t": 5.0} for temper in TEMPERS]
    sections: list[dict[str, Any]] = []
    for variant in variants:
        settings = variant | ({"tolerance": tolerance} if tolerance > 1 else {})
        section = {**fixed, **{key: value for key, value in settings.items() if key in free}}
        sections += [] if section in sections else [section]
    trials = []
    for section in sections:
        trials.append(Trial(section, [plant.replace(detector=section) for plant in bench.without_fold], bench.folds))
        bench.advance()
    return Candidates(trials, exact="tolerance" in free and tolerance == 1)


def learned(bench: Bench, fixed: Mapping[str, Any]) -> Candidates:
    """Train the learned detector. Under a budget, also try it quicker and steadier than it chose for itself."""
    window = read_options(bench.plant.replace(detector=fixed))["window"]
    training = train(bench.plant.wiring, bench.folds, window, bench.advance)
    retune = bench.has_budget and "temper" not in fixed and len(bench.folds.modes) > 1
    trials = []
    for factor in (1.0, 2.0, 0.5, 0.25) if retune else (1.0,):
        models = [m | {"temper": factor * m["temper"]} for m in (training.model, *training.without_fold)]
        whole, *partial = ({**fixed, "model": model} for model in models)
        trials.append(Trial(whole, [bench.plant.replace(detector=section) for section in partial], bench.folds))
    return Candidates(trials)


SEARCHES = {"imm": model_based, "learned": learned}
"""The methods that are tried when none is named, simplest first. Any other method is searched as `model_based`."""


def _tolerance(bench: Bench, fixed: Mapping[str, Any]) -> float:
    """Return the factor that lifts the method's thresholds above nearly all of the data; 1 if they already are.

    The start of each stay is left out: fitted models need not explain the passage from one to another.
    """
    design = design_detector(bench.plant.replace(detector={**fixed, "tolerance": UNLIMITED}))
    misfits = []
    for series in bench.folds.series:
        ratios = np.concatenate([misfit(result) for result in results(design, series)])
        stays = [ratios[run] for run in runs(series.labels) if series.labels[run.start]]
        misfits += [stay[min(SETTLING, len(stay) // 2) :] for stay in stays]
    usual, rare = UNLIMITED * np.quantile(np.concatenate(misfits), [0.995, 0.999])
    return 1.0 if usual <= 1 else float(f"{1.25 * rare:.3g}")
