"""PI and PID tuning: the largest integral gain that a crossover frequency and a peak gain allow.

The integral gain is the inverse of the error that a step in the load leaves behind, summed over time.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.errors import NotApplicable
from mode_detector.offline.switching.loops import close_loop
from mode_detector.offline.switching.subspaces import minimal_part, spectral_radius
from mode_detector.plant.actuation import with_delays
from mode_detector.plant.control import Control
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array

# Decades searched: the integral and the derivative term beside the proportional one at the crossover frequency, and
# the loop gain beside the highest that the crossover frequency allows.
_RANGES = np.array([[-2.5, 1.5], [-2.0, 1.5], [-3.0, 0.0]])
_POINTS, _ZOOMS = 17, 4


@dataclass(frozen=True)
class _Loop:
    """One input and one output. `response` is the frequency response at `omega`, in radians per sample."""

    matrices: tuple[Array, Array, Array, Array]
    omega: Array
    response: NDArray[Any]
    crossover: float


def tune_pid(
    mode: Mode, control: Control, terms: str, response_time: float, peak: float, delay: float = 0.0
) -> dict[str, float]:
    """Return `p`, `i` and `d` for a mode, whose input acts `delay` samples late."""
    loop = _single_loop(mode, control, min(control.dt / response_time, np.pi), delay)
    ranges = _RANGES if terms == "pid" else np.array([_RANGES[0], [-np.inf, -np.inf], _RANGES[2]])
    axes = [np.linspace(span[0], span[1], _POINTS) if np.isfinite(span[0]) else span[:1] for span in ranges]
    step, best = np.diff(_RANGES)[:, 0] / (_POINTS - 1), None
    for _ in range(_ZOOMS):
        points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
        if (found := _best(loop, points, peak)) is None:
            break
        centre, best = found
        axes = [np.unique(np.clip(centre[k] + step[k] * np.linspace(-1.5, 1.5, 13), *ranges[k])) for k in range(3)]
        step = step / 4
    if best is None:
        raise NotApplicable(
            f"no {terms.upper()} keeps it stable with a response time of {response_time:g} s and a peak of {peak:g}. "
            f"Try a higher `peak`, a shorter `response_time`{' or `terms: pid`' if terms == 'pi' else ''}."
        )
    return {"p": float(best[0]), "i": float(best[1] / control.dt), "d": float(best[2] * control.dt)}


def _single_loop(mode: Mode, control: Control, crossover: float, delay: float) -> _Loop:
    B, C = mode.B[:, control.inputs], mode.C[[control.output]]
    D = mode.D[np.ix_([control.output], control.inputs)]
    left, right, _ = minimal_part([mode.A], B, C)
    A, B, C, D = with_delays(left @ mode.A @ right, left @ B, C @ right, D, [delay])
    if not (A.size or D.any()):
        raise NotApplicable(
            "the driven input does not move the controlled output. Check `control.inputs` and `control.output`."
        )
    poles = np.array([pole for pole in np.linalg.eigvals(A) if pole.imag > 0 and abs(pole) > 0.8])
    widths = np.maximum(np.abs(1 - np.abs(poles)), 1e-9)
    resonances = (np.angle(poles) + np.tan(np.linspace(-1.5, 1.5, 20))[:, None] * widths).clip(0, np.pi).ravel()
    omega = np.geomspace(crossover * 1e-4, np.pi, 160)
    omega = np.unique([*omega, *np.linspace(0.05, np.pi, 40), crossover, *resonances[resonances > omega[0]]])
    z = np.exp(1j * omega)[:, None, None]
    return _Loop((A, B, C, D), omega, (C @ np.linalg.solve(z * np.eye(len(A)) - A, B[None]) + D)[:, 0, 0], crossover)


def _best(loop: _Loop, points: Array, peak: float) -> tuple[Array, Array] | None:
    """Return the admissible point with the largest integral gain, and its gains per sample."""
    difference = 1 - np.exp(-1j * loop.omega)
    shapes = np.column_stack([np.ones(len(points)), 10 ** points[:, :2] * [loop.crossover, 1 / loop.crossover]])
    L = shapes @ (np.array([difference**0, 1 / difference, difference]) * loop.response)
    scale = 10 ** points[:, 2] / np.abs(L[:, loop.omega >= loop.crossover]).max(axis=1)
    L *= scale[:, None]
    found = []
    for sign in (1, -1):
        fits = np.flatnonzero((peak * np.abs(1 + sign * L) >= np.maximum(np.abs(L), 1)).all(axis=1))
        fits = fits[np.argsort(-(scale * shapes[:, 1])[fits], kind="stable")]
        # Loops that wind round -1 equally often are stable alike, so the first of each kind speaks for it.
        distance = 1 + sign * L[fits]
        windings = np.round(np.angle(distance[:, 1:] / distance[:, :-1]).sum(axis=1) * 2 / np.pi)
        for index in fits[np.unique(windings, return_index=True)[1]]:
            gains = sign * scale[index] * shapes[index]
            law = Control("pid", (0,), 0, {"": dict(zip("pid", gains, strict=True))}, 1.0, 1).controller("")
            if spectral_radius(close_loop(*loop.matrices, law)) < 1:
                found.append((points[index], gains))
    return max(found, key=lambda entry: abs(entry[1][1]), default=None)
