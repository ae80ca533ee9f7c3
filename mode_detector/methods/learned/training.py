"""Fits the whole model, and one without each fold."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.detection.frame import Frame
from mode_detector.detection.method import Series
from mode_detector.methods.learned.experts import Expert, panel
from mode_detector.methods.learned.folds import Folds
from mode_detector.methods.learned.front_end import fit_front_end, probe, rest_levels
from mode_detector.methods.learned.layout import Layout
from mode_detector.methods.learned.stacking import Ballots, fit_limits, fit_weights, rest_tells_modes
from mode_detector.methods.learned.tuning import choose_pace
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring

Model = dict[str, Any]

TEST_WINDOW = 0.7  # times the root of the samples in a stay
QUICKER, LEAST_QUICK = 0.4, 10  # the features' share of that window, unless it leaves them fewer samples than this


@dataclass(frozen=True)
class Training:
    """The model for the plant file, and for each fold the same with experts that have not seen that fold."""

    model: Model
    without_fold: Sequence[Model]


def train(wiring: Wiring, folds: Folds, window: int | None, advance: Callable[[], object] = lambda: None) -> Training:
    """Fit the model. `advance` is called after each fold and after the last fit."""
    modes = len(folds.modes)
    window, test_window = (window, window) if window else _windows(folds)
    front, table = fit_front_end(wiring, folds, window, test_window)
    experts = panel(Layout(len(wiring.inputs), len(wiring.outputs)), table, modes)
    rest = rest_levels(folds)
    panels, ballots = [], []
    for fold, held_out in enumerate(folds.held_out):
        kept = table[table.fold != fold]
        if not (kept.clean > max(getattr(expert, "lags", 0) for expert in experts)).any():
            raise InputError("The recordings are too short to cross-validate on. Record more.")
        panels.append([expert.fit(kept, modes) for expert in experts])
        model = front | {"experts": panels[-1]}
        ballots += [_ballots(wiring, model, series, folds, fold, rest) for series in held_out]
        advance()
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

    whole = finished([expert.fit(table, modes) for expert in experts])
    advance()
    return Training(whole, [finished(fitted) for fitted in panels])


def _windows(folds: Folds) -> tuple[int, int]:
    """Return the samples that the features average over, and those that the tests for `unknown` do.

    The best length for an average, between its noise and its lag, goes with the root of the stay. The votes are added
    up afterwards, so their features can be the quicker ones.
    """
    tests = int(np.clip(round(TEST_WINDOW * np.sqrt(folds.typical_stay)), 8, 64))
    quick = round(QUICKER * tests)
    return quick if len(folds.modes) > 1 and quick >= LEAST_QUICK else tests, tests


def _ballots(wiring: Wiring, model: Mapping[str, Any], series: Series, folds: Folds, fold: int, rest: Array) -> Ballots:
    modes, parts, voted = len(folds.modes), [], []
    for result in probe(Frame(wiring, folds.modes, 0), model, series, "votes"):
        voted.append(np.isin(result.status, ("ok", "ambiguous")))
        parts.append(result.state[voted[-1]].astype(np.float32))
    rows = np.concatenate(voted)
    said = np.concatenate(parts).reshape(-1, len(model["experts"]), modes + 2)
    truth = folds.truth(series)[rows]
    idle = np.count_nonzero(np.abs(series.U[rows]) < rest, axis=1) == max(len(rest), 1)
    return Ballots(said[..., :modes], said[..., modes:], np.where(folds.learnable(fold)[truth], truth, -1), idle)
