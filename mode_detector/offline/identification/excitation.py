"""Checks that the data can show what each input does: the matrix B of each mode."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from mode_detector.base.threads import in_threads
from mode_detector.methods.learned.folds import Indices
from mode_detector.offline.identification.delays import longest_delay
from mode_detector.offline.identification.linear import most_lags
from mode_detector.offline.identification.scaled_data import ScaledData, lagged, unexplained
from mode_detector.plant.identified import Doubt
from mode_detector.plant.parsing.matrices import Array

ROWS, ROWS_PER_REGRESSOR = 4000, 5  # the most of a mode that are looked at, and the fewest that can tell anything
FED_BACK = 0.5  # the share of an input's unforeseen changes that the outputs must explain
STILL = 10.0  # times its noise, the spread under which an output has not been moved
COLLINEAR = 1e-3  # the share of an input's variance under which nothing of its own is left
SIGNIFICANT = 30.0  # a chi-square that a few idle regressors do not reach
HARDLY = 0.05  # of an input's size in all the data


def fed_back_inputs(data: ScaledData) -> dict[int, Doubt]:
    """Return, by index, the inputs that follow from the outputs. `data` must have the inputs as they were recorded."""
    lags, doubts = most_lags(data), {}
    ample = dict(_ample(data, lags))
    for index, name in enumerate(data.wiring.input_names):
        followed = dict(zip(ample, in_threads(partial(_followed, data, lags, index), ample.values()), strict=True))
        if modes := [mode for mode, output in followed.items() if output]:
            doubts[index] = Doubt(
                f"'{name}' follows from '{followed[modes[0]]}'{_among(modes, data)}, as under feedback at a fixed set "
                "point. So its effect (B) cannot be found, and may even have the wrong sign.",
                f"Record while the set point moves, or add steps of your own to '{name}'. If there is no feedback, "
                "the input may be recorded after it acts: give it a negative `delay`.",
            )
    return doubts


def weak_inputs(data: ScaledData, inputs: Sequence[int]) -> Iterator[Doubt]:
    """Yield a doubt for each of these inputs whose effect does not show. An actuator may be dead in some modes."""
    lags, names = most_lags(data), data.wiring.input_names
    ample = dict(_ample(data, lags))
    for index in inputs:
        name, others = names[index], [other for other in range(len(names)) if other != index]
        effects = in_threads(partial(_has_effect, data, lags, index), ample.values())
        idle = {mode: rows for (mode, rows), effect in zip(ample.items(), effects, strict=True) if not effect}
        size = np.sqrt(np.nanmean((data.U[:, index] + data.centre[index] / data.scale[index]) ** 2))
        steady = [mode for mode, rows in idle.items() if data.U[rows, index].std() <= HARDLY * size]
        tied = [mode for mode, rows in idle.items() if _left(data.U[rows, index], data.U[rows][:, others]) < COLLINEAR]
        if steady:
            yield Doubt(
                f"'{name}' hardly varies{_among(steady, data)}, so its effect (B) cannot be found.",
                f"Record while '{name}' moves over its working range, or remove it from `inputs`.",
            )
        elif tied:
            rows = idle[tied[0]]
            twin = names[min(others, key=lambda other: _left(data.U[rows, index], data.U[rows][:, [other]]))]
            yield Doubt(
                f"'{name}' moves together with '{twin}'{_among(tied, data)}, so their effects (B) cannot be separated.",
                f"Record while '{name}' and '{twin}' move independently, or keep only one of them.",
            )
        elif idle and len(idle) == len(ample):
            yield Doubt(
                f"No output answers to '{name}' within the {longest_delay(data) * data.wiring.dt:g} s that were "
                "searched, so its effect (B) cannot be found.",
                f"Record larger moves of '{name}', record for longer if it acts later, or remove it from `inputs`.",
            )


def _ample(data: ScaledData, lags: int) -> Iterator[tuple[str, Indices]]:
    """Yield the modes with enough rows that a regression does not explain everything by chance."""
    for mode, rows in zip(data.modes, data.complete(lags, ROWS), strict=True):
        if len(rows) >= ROWS_PER_REGRESSOR * (lags + 1) * len(data.wiring.signals):
            yield mode, rows


def _among(modes: Sequence[str], data: ScaledData) -> str:
    return "" if len(modes) == len(data.modes) else f" in {', '.join(map(repr, modes))}"


def _left(target: Array, *regressors: Array) -> float:
    """Return the share of a signal's variance that the regressors leave."""
    return float((np.mean(unexplained(target, *regressors) ** 2) + 1e-20) / (target.var() + 1e-20))


def _followed(data: ScaledData, lags: int, index: int, rows: Indices) -> str | None:
    """Return the output from which an input follows, if one does.

    Under any feedback, the outputs' noise shows in the input. That does harm only if nothing else moves the loop: the
    output stays within its noise, or the input is a function of the outputs alone.
    """
    u, past, recent = data.U[rows, index], range(1, lags + 1), range(lags + 1)
    own = lagged(data.U, rows, past)
    if _left(u, own, lagged(data.Y, rows, recent)) >= FED_BACK * _left(u, own) or _left(u, own) < 1e-12:
        return None
    output = int(np.argmin([_left(u, own, lagged(y[:, None], rows, recent)) for y in data.Y.T]))
    y = data.Y[rows, output]
    noise = unexplained(y, own, lagged(data.Y, rows, past))
    # By quantiles, so that the transient after a start or a change of mode does not count.
    spread, noise_spread = (np.ptp(np.quantile(values, [0.05, 0.95])) for values in (y, noise))
    still = spread <= STILL * noise_spread
    return data.wiring.output_names[output] if still or _left(u, lagged(data.Y, rows, (0, 1))) < 1e-6 else None


def _has_effect(data: ScaledData, lags: int, index: int, rows: Indices) -> bool:
    past = range(1, lags + 1)
    known = lagged(data.Y, rows, past), lagged(np.delete(data.U, index, axis=1), rows, past)
    without, whole = (
        np.mean(unexplained(data.Y[rows], *regressors) ** 2, axis=0) + 1e-20
        for regressors in (known, (*known, lagged(data.U[:, [index]], rows, past)))
    )
    return bool(len(rows) * np.log(without / whole).max() > SIGNIFICANT)
