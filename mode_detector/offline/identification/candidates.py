"""The detectors that are tried, by method."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.detection.design.uncertainty import allowed_uncertainty
from mode_detector.methods.learned.folds import Folds, cut, runs
from mode_detector.methods.learned.training import train
from mode_detector.methods.registry import find_method, read_options
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.findings import rounded
from mode_detector.offline.identification.trials import Trial, misfit, results
from mode_detector.plant.plant_file import Plant

ROBUST = [{"temper": temper, "student_t": 5.0} for temper in (0.5, 0.15, 0.05, 0.015)]
NARROWER = (0.3, 0.1, 0.03)  # shares of the uncertainty
ROBUSTNESS = 0.02  # the merit that an uncertainty may cost, as it protects on days that were not recorded
HOPELESS = 0.15  # the balanced accuracy by which a first trial may trail another method
SAMPLED = 30_000  # samples that are enough to set a tolerance
SETTLING = 50  # samples
UNLIMITED = 1e9  # a tolerance under which no sample is passed over


@dataclass(frozen=True)
class Bench:
    """What candidates are built from: the plant with its linear modes, and the same fitted without each fold."""

    plant: Plant
    without_fold: Sequence[Plant]
    folds: Folds
    has_budget: bool
    states_uncertainty: bool
    doubted: bool
    to_beat: float  # the best balanced accuracy of the methods that were tried before, or 0
    advance: Callable[[], object]


@dataclass(frozen=True)
class Candidates:
    """A method's trials. `exact` says that the models are not in doubt, and that its own tests accept the data."""

    trials: Sequence[Trial]
    exact: bool = False


def model_based(bench: Bench, fixed: Mapping[str, Any]) -> Candidates:
    """Try a method that is designed from the linear modes. Unless those are exact, try its robust options too."""
    plant = bench.plant.replace(detector=fixed)
    free = set(find_method(fixed["method"]).options) - set(fixed)
    # The robust options are for errors of a kind that `uncertainty` does not describe, so they go without it.
    plain = plant if bench.states_uncertainty else plant.replace(uncertainty="none")
    if bench.doubted and bench.to_beat:
        # The filters that allow for an uncertainty are slow, and cannot make up for much where the models fail.
        (quick,) = _trials(bench, plain, ROBUST[1:2])
        if quick.supervised({}).scores.balanced_accuracy < bench.to_beat - HOPELESS:
            return Candidates([quick])
    (usual,) = _trials(bench, plant, [{}])
    accepted = "tolerance" not in usual.detector and not bench.doubted
    exact = accepted and "tolerance" in free
    if len(bench.folds.modes) == 1:
        return Candidates([usual], exact)
    if accepted:
        return Candidates([usual if bench.states_uncertainty else _narrowed(bench, plant, usual)], exact)
    variants = [{key: value for key, value in each.items() if key in free} for each in ROBUST]
    variants = [each for k, each in enumerate(variants) if each and each not in variants[:k]]
    robust = list(_trials(bench, plain, variants)) if variants and "tolerance" in free else []
    if not (bench.states_uncertainty or bench.has_budget):
        enough = usual.supervised({}).merit + ROBUSTNESS
        robust = [trial for trial in robust if trial.supervised({}).merit > enough]
    return Candidates([usual, *robust])


def _narrowed(bench: Bench, plant: Plant, usual: Trial) -> Trial:
    """Return the trial with the widest uncertainty that does not hide the modes from each other."""
    method = find_method(plant.method)
    allowed = allowed_uncertainty(plant, method)
    if allowed.exact or not method.allows_uncertainty:
        return usual
    (plain,) = _trials(bench, plant.replace(uncertainty="none"), [{}])
    enough, trial = plain.supervised({}).merit - ROBUSTNESS, usual
    for scale in NARROWER:
        if trial.supervised({}).merit >= enough:
            return trial
        keys = {key: rounded(value, 2) for key, value in dataclasses.asdict(allowed.scaled(scale)).items()}
        (trial,) = _trials(bench, plant.replace(uncertainty=keys), [{}])
    return trial if trial.supervised({}).merit >= enough else plain


def _trials(bench: Bench, plant: Plant, variants: Sequence[Mapping[str, Any]]) -> Iterator[Trial]:
    """Yield a trial for each variant of the plant's `detector`, with a `tolerance` if the data needs one."""
    fixed, method = plant.keys["detector"], find_method(plant.method)
    free = "tolerance" in method.options and "tolerance" not in fixed
    tolerance = _tolerance(plant, bench.folds) if free else 1.0
    allowed = allowed_uncertainty(plant, method)  # found once, and not again for each fold
    uncertainty = "none" if allowed.exact else dataclasses.asdict(allowed)
    for variant in variants:
        section = {**fixed, **variant, **({"tolerance": tolerance} if tolerance > 1 else {})}
        plants = [each.replace(detector=section, uncertainty=uncertainty) for each in bench.without_fold]
        yield Trial(section, plants, bench.folds, plant.keys.get("uncertainty"))
        bench.advance()


def learned(bench: Bench, fixed: Mapping[str, Any]) -> Candidates:
    """Train the learned detector. Under a budget, also try it quicker and steadier than it chose for itself."""
    window = read_options(bench.plant.replace(detector=fixed))["window"]
    training = train(bench.plant.wiring, bench.folds, window, bench.advance)
    retune = bench.has_budget and "temper" not in fixed and len(bench.folds.modes) > 1
    trials = []
    for factor in (1.0, 2.0, 0.5, 0.25) if retune else (1.0,):
        models = [m | {"temper": factor * m["temper"]} for m in (training.model, *training.without_fold)]
        whole, *partial = ({**fixed, "model": model} for model in models)
        plants = [bench.plant.replace(detector=section) for section in partial]
        trials.append(Trial(whole, plants, bench.folds, bench.plant.keys.get("uncertainty")))
    return Candidates(trials)


SEARCHES = {"imm": model_based, "learned": learned}
"""The methods that are tried when none is named; a tie goes to the first. Any other is searched as `model_based`."""


def _tolerance(plant: Plant, folds: Folds) -> float:
    """Return the factor that lifts the method's thresholds above nearly all of the data; 1 if they already are.

    The start of each stay is left out: fitted models need not explain the passage from one to another.
    """
    detector = design_detector(plant.replace(detector=plant.keys["detector"] | {"tolerance": UNLIMITED})).detector()
    misfits = []
    for whole in folds.series:
        series = (
            cut(whole, slice(max(SAMPLED // len(folds.series), 20 * SETTLING)))
            if len(runs(whole.labels)) == 1
            else whole
        )
        ratios = np.concatenate([misfit(result) for result in results(detector, series)])
        stays = [ratios[run] for run in runs(series.labels) if series.labels[run.start]]
        misfits += [stay[min(SETTLING, len(stay) // 2) :] for stay in stays]
    usual, rare = UNLIMITED * np.quantile(np.concatenate(misfits), [0.995, 0.999])
    return 1.0 if usual <= 1 else float(f"{1.25 * rare:.3g}")
