"""Finds the single cause that best explains why no mode fits a stretch of samples."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from mode_detector.pipeline.misfit.causes import ALL_INPUTS, Trial, extra_noise, trials
from mode_detector.pipeline.misfit.findings import EVERY_INPUT, Cause, Misfit
from mode_detector.pipeline.misfit.innovations import AFTER, BEFORE, Errors, Predictor, Stretch
from mode_detector.plant.actuation import delayed, input_delays, input_limits
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.uncertainty import Uncertainty
from mode_detector.plant.wiring import Wiring

FITTING = 2.5  # the mean square, in variances, up to which an output's errors count as fitting
EXPLAINING = 0.7  # the share of the errors' excess power that a cause must remove
ROUGH = 0.25  # what it may leave beyond the noise, as a share of the response to the inputs
TIE = 1.3  # the ratio of the powers left within which two causes are equally good
CHANCE = 10.0  # what is added to that ratio's logarithm, over the number of values, as few values prove little
FINALISTS = 10  # the causes that are judged again with the models' uncertainty
HOPELESS = 10.0  # times the best cause's power, beyond which a cause is no finalist
SPARE = 10  # samples beyond those that the unknown first state uses up
LARGEST = 1e30  # an output beyond this counts as lost, and an input is clipped, so that no power overflows

_Result = TypeVar("_Result")
Steps = Generator[None, None, _Result]
"""Work that pauses after each small step, so that it can be spread over many samples."""


@dataclass(frozen=True)
class _Judged:
    """`power` can be compared between causes. `own_power` is that of the corrected signals."""

    cause: Cause
    power: float
    own_power: float
    small: bool


class Diagnoser:
    """Holds a design's `misfit` section: each mode's predictor, and the models' uncertainty."""

    def __init__(self, section: Mapping[str, Any], wiring: Wiring) -> None:
        self._wiring = wiring
        self._predictors = {mode: Predictor(keys) for mode, keys in section["predictors"].items()}
        self._uncertainty = Uncertainty(**section["uncertainty"])
        self.least_samples = SPARE + 2 * max(each.states for each in self._predictors.values()) // len(wiring.outputs)

    def diagnose(self, U: Array, Y: Array, rows: range, usual_mode: str) -> Steps[Misfit | None]:
        """Explain some rows of recorded signals. Return None if a mode fits them, or if they cannot be judged."""
        stretch, modes = self._stretch(U, Y, rows), {}
        if stretch is None:
            return None
        for mode, predictor in self._predictors.items():
            modes[mode] = Errors(predictor, stretch)
            yield
        # Errors that the uncertainty explains are still named if the detector has rejected them.
        for uncertainty in (self._uncertainty, Uncertainty()):
            if misfit := (yield from self._explain(modes, uncertainty, usual_mode)):
                return misfit
        return None

    def _stretch(self, U: Array, Y: Array, rows: range) -> Stretch | None:
        present, Y = np.abs(Y) < LARGEST, Y.copy()
        if present[rows].sum(axis=0).max() < self.least_samples or present[rows].sum(axis=0).min() < 2:
            return None
        for signal, column, known in zip(self._wiring.outputs, Y.T, present.T, strict=True):
            measured = np.unwrap(column[known], period=signal.turn) if signal.wrap else column[known]
            column[:] = np.interp(np.arange(len(Y)), np.flatnonzero(known), measured)
        acting = delayed(U.clip(*input_limits(self._wiring)).clip(-LARGEST, LARGEST), input_delays(self._wiring))
        around = np.clip(np.arange(rows.start - BEFORE, rows.stop + AFTER), 0, len(Y) - 1)
        return Stretch(
            np.column_stack([acting, Y, np.ones(len(Y))])[around], present[rows], (rows.start, len(Y) - rows.stop)
        )

    def _explain(self, modes: Mapping[str, Errors], uncertainty: Uncertainty, usual_mode: str) -> Steps[Misfit | None]:
        rests = {}
        for mode, errors in modes.items():
            rests[mode] = errors.unexplained(errors.stretch.values, uncertainty)[0]
            yield
        mode = min(rests, key=lambda mode: float(modes[mode].power(rests[mode])))
        errors, rest = modes[mode], rests[mode]
        power, by_output, stretch = float(errors.power(rest)), errors.by_output(rest), errors.stretch
        if not by_output.max() > FITTING:
            return None
        names, worst = self._wiring.output_names, int(by_output.argmax())

        def found(*causes: Cause, nearest: Cause | None = None) -> Misfit:
            return Misfit(names[worst], math.sqrt(by_output[worst]), len(stretch.present), causes, nearest)

        if stuck := self._stuck(errors, usual_mode):
            return found(stuck)
        judged = yield from self._judge(modes, uncertainty)
        excess = power - float(np.minimum(by_output, 1).mean())
        shares = {each: (power - each.power) / excess for each in judged}
        if explaining := [each for each in judged if shares[each] >= EXPLAINING and each.small]:
            tie = min(each.power for each in explaining) * TIE * math.exp(CHANCE / stretch.present.sum())
            tied = [each for each in judged if each.power <= tie]
            return found(*(each.cause for each in sorted(tied, key=lambda each: _demerit(each, usual_mode))))
        nearest, share = max(((each.cause, shares[each]) for each in judged), key=itemgetter(1), default=(None, 0.0))
        factors, added = extra_noise(errors, rest)
        if added >= EXPLAINING * excess and share < 1 - EXPLAINING:
            return found(Cause("noise", names[factors.argmax()], float(factors.max()), mode))
        return found(nearest=nearest if share >= EXPLAINING else None)

    def _stuck(self, errors: Errors, mode: str) -> Cause | None:
        """An output is stuck if it keeps one value while its errors vary by more than its noise."""
        stretch = errors.stretch
        spreads = errors.total.reshape(stretch.present.T.shape).std(axis=1)
        for name, column, spread in zip(
            self._wiring.output_names, stretch.judged.T[stretch.inputs :], spreads, strict=False
        ):
            if np.ptp(column) == 0 and spread > 1:
                return Cause("stuck", name, float(column[0]), mode)
        return None

    def _judge(self, modes: Mapping[str, Errors], uncertainty: Uncertainty) -> Steps[list[_Judged]]:
        tried: list[tuple[str, Trial]] = []
        for mode, errors in modes.items():
            for trial in trials(errors):
                tried = sorted([*tried, (mode, trial)], key=lambda pair: pair[1].score)[:FINALISTS]
                yield
        judged = []
        for mode, trial in tried:
            if trial.score > HOPELESS * tried[0][1].score:
                break
            rest, driven = modes[mode].unexplained(trial.values, uncertainty)
            power = float(modes[mode].power(rest))
            small = power <= FITTING * self._uncertainty.noise**2 * max(1 / trial.stretching, 1) + ROUGH**2 * driven
            judged.append(_Judged(self._cause(trial, mode), max(power, 1) * trial.stretching, power, small))
            yield
        return judged

    def _cause(self, trial: Trial, mode: str) -> Cause:
        name = EVERY_INPUT if trial.signal == ALL_INPUTS else self._wiring.signals[trial.signal].name
        return Cause(trial.kind, name, trial.size * (self._wiring.dt if trial.kind == "delay" else 1), mode)


def _demerit(judged: _Judged, usual_mode: str) -> tuple[int, bool, bool, float]:
    """Of equally good causes, prefer one that leaves the stated noise, then a common mistake, then the last mode."""
    decades = round(abs(math.log10(max(judged.own_power, 1e-300))) / 2)
    return decades, not judged.cause.familiar, judged.cause.mode != usual_mode, judged.power
