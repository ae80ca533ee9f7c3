"""Fits the whole model, and one without each fold."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.base.threads import in_threads, one_blas_thread
from mode_detector.detection.frame import Frame
from mode_detector.detection.method import Series
from mode_detector.methods.learned.experts import Classifier, Density, Expert, panel
from mode_detector.methods.learned.folds import Folds
from mode_detector.methods.learned.front_end import Table, fit_front_end, in_chunks, probe, rest_levels, voted
from mode_detector.methods.learned.layout import Layout
from mode_detector.methods.learned.stacking import Ballots, fit_limits, fit_weights, rest_tells_modes
from mode_detector.methods.learned.tuning import choose_pace
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring

if TYPE_CHECKING:
    from mode_detector.detection.detector import Detector

Model = dict[str, Any]

TEST_WINDOW = 0.7  # times the root of the samples in a stay
QUICKER, LEAST_QUICK = 0.4, 10  # the features' share of that window, unless it leaves them fewer samples than this


@dataclass(frozen=True)
class Training:
    """The model for the plant file, and for each fold the same with experts that have not seen that fold."""

    model: Model
    without_fold: Sequence[Model]


@one_blas_thread()
def train(wiring: Wiring, folds: Folds, window: int | None, advance: Callable[[], object] = lambda: None) -> Training:
    """Fit the model. `advance` is called after each stage."""
    modes = len(folds.modes)
    window, test_window = (window, window) if window else _windows(folds)
    front, table = fit_front_end(wiring, folds, window, test_window)
    experts = panel(Layout(len(wiring.inputs), len(wiring.outputs)), table, modes)
    rest = rest_levels(folds)
    advance()
    *panels, whole = _fit_panels(experts, table, folds)
    advance()

    def hearings() -> Iterator[tuple["Detector", Series, int]]:
        for fold, (fitted, held_out) in enumerate(zip(panels, folds.held_out, strict=True)):
            model = front | {"experts": fitted}
            yield from ((probe(Frame(wiring, folds.modes, 0), model, "votes"), series, fold) for series in held_out)

    ballots = in_threads(lambda hearing: _ballots(*hearing, folds, rest), hearings())
    ballots = [ballot for ballot in ballots if (ballot.truth >= 0).any()]
    if not ballots:
        raise InputError(f"No held-out stretch is longer than the warm-up of the window ({window}). Record more.")
    weights, bias = fit_weights(ballots, test_window)
    front["bias"], (front["temper"], front["allowance"]) = bias, choose_pace(ballots, weights, bias)
    if not rest_tells_modes(ballots, weights, bias, test_window):
        front["rest"] = rest
    # With one mode `unknown` is the whole verdict; with several it must stay out of the way of a switch.
    limits = fit_limits(ballots, 0.995, 1.15) if modes == 1 else fit_limits(ballots, 0.999, 1.4)

    def finished(fitted: Sequence[Expert]) -> Model:
        weighted = [e | {"weight": w, "limits": pair} for e, w, pair in zip(fitted, weights, limits, strict=True)]
        return front | {"experts": weighted}

    advance()
    return Training(finished(whole), [finished(fitted) for fitted in panels])


def _fit_panels(experts: Sequence[Density | Classifier], table: Table, folds: Folds) -> list[list[Expert]]:
    """Return the experts as fitted without each fold, and then as fitted to all the data."""
    selections = [table.fold != fold for fold in range(len(folds.held_out) + 1)]  # no row is in the last of these folds
    lags = max(getattr(expert, "lags", 0) for expert in experts)
    if not all((table.clean[kept] > lags).any() for kept in selections):
        raise InputError("The recordings are too short to cross-validate on. Record more.")
    fitted = in_threads(lambda pair: pair[1].fit(table, pair[0], len(folds.modes)), product(selections, experts))
    return [fitted[start : start + len(experts)] for start in range(0, len(fitted), len(experts))]


def _windows(folds: Folds) -> tuple[int, int]:
    """Return the samples that the features average over, and those that the tests for `unknown` do.

    The best length for an average, between its noise and its lag, goes with the root of the stay. The votes are added
    up afterwards, so their features can be the quicker ones.
    """
    tests = int(np.clip(round(TEST_WINDOW * np.sqrt(folds.typical_stay)), 8, 64))
    quick = round(QUICKER * tests)
    return quick if len(folds.modes) > 1 and quick >= LEAST_QUICK else tests, tests


def _ballots(detector: "Detector", series: Series, fold: int, folds: Folds, rest: Array) -> Ballots:
    modes, parts, masks = len(folds.modes), [], []
    for result in in_chunks(detector, series):
        masks.append(voted(result))
        parts.append(result.state[masks[-1]].astype(np.float32))
    rows, votes = np.concatenate(masks), np.concatenate(parts)
    said = votes.reshape(-1, votes.shape[1] // (modes + 2), modes + 2)
    truth = folds.truth(series)[rows]
    idle = np.count_nonzero(np.abs(series.U[rows]) < rest, axis=1) == max(len(rest), 1)
    return Ballots(said[..., :modes], said[..., modes:], np.where(folds.learnable(fold)[truth], truth, -1), idle)
