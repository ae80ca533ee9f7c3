"""How much uncertainty two modes can bear before one passes for the other.

Signals are compared frequency by frequency, as innovations of the other mode's steady Kalman filter.
"""

import dataclasses
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mode_detector.detection.design.excitation import read_excitation, running_control
from mode_detector.detection.design.kalman import innovation_variances, steady_filter
from mode_detector.detection.design.loops import make_loop
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.uncertainty import UNMODELLED, Uncertainty

Spectrum = NDArray[np.complex128]

SCALES = (1.0, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05, 0.03, 0.02, 0.01, 0.0)  # of the default uncertainty
KEPT = 0.05  # of the energy of two modes' difference, which the errors of both together must leave unexplained
WIDE = 0.5  # the relative difference between linear modes that typically bears the whole default uncertainty
CLEAR = 1.0  # nats per sample that tell two modes apart promptly
SCARCE_KEPT = 0.85  # where exact models give less, this share of their evidence must be kept
FAINT = 0.01  # nats per sample, under which a difference in noise is of no use

_OMEGA = np.append(1e-6, np.geomspace(2e-3, 3.0, 24))  # radians per sample; the first stands for a constant


def widest_scale(
    plant: Plant, true: Mode, other: Mode, scaled: Callable[[float], Uncertainty], sizes: Array, start: float
) -> tuple[float, bool]:
    """Return the largest of `SCALES`, from `start` down, that keeps two modes apart, and whether only noise does.

    Modes that no scale keeps apart gain nothing from narrowing, and get `start`.
    """
    if true.function or other.function:
        return _scale_by_parameters(true, other, start), False
    try:
        with np.errstate(all="ignore"):
            u, y = _signals(plant, true)
            difference, errors, motion = _innovations(other, u, y, sizes)
            own = _innovations(true, u, y, sizes)[0]
    except np.linalg.LinAlgError:
        return start, False
    if not (np.isfinite(difference).all() and np.isfinite(errors).all()):
        return start, False
    length = np.linalg.norm(difference)
    differs = length > 1e3 * np.linalg.norm(own) + 1e-9 * np.linalg.norm(errors)
    needed = float(np.clip(2 * CLEAR / length**2, KEPT, SCARCE_KEPT)) if differs and _is_stated(plant) else KEPT
    exact = _noise_divergence(true, other, Uncertainty(), motion)
    for scale in SCALES[SCALES.index(start) :]:
        allowed = scaled(scale)
        # The machine may err towards the other mode, and that mode's filter towards the machine.
        if differs and _unexplained(2 * errors * _bounds(allowed, other) / length, difference / length) >= needed:
            return scale, False
        if exact > FAINT and _noise_divergence(true, other, allowed, motion) >= min(CLEAR, SCARCE_KEPT * exact):
            return scale, True
    return start, False


def _scale_by_parameters(true: Mode, other: Mode, start: float) -> float:
    """A design runs no user code, so the relative difference of the parameters stands for that of the responses."""
    if true.function != other.function or np.shape(true.parameters) != np.shape(other.parameters):
        return start
    sizes = np.maximum(np.abs(true.parameters), np.abs(other.parameters))
    share = np.max(np.abs(true.parameters - other.parameters) / np.where(sizes > 0, sizes, 1), initial=0)
    return min(start, max(scale for scale in SCALES if scale <= share / WIDE)) if share else start


def _is_stated(plant: Plant) -> bool:
    """Whether the file says how the plant is excited. If not, the size of the evidence is a guess."""
    keys = plant.keys.get("simulation", {})
    return bool(keys.get("inputs") or keys.get("reference"))


def _unexplained(columns: Array, target: Array) -> float:
    """Return the least |columns x - target|^2 for |x_i| <= 1, by accelerated projected gradients.

    scipy's `lsq_linear` would take longer to import than a whole design takes.
    """
    gram, slope = columns.T @ columns, columns.T @ target
    steps = 1 / (np.abs(gram).sum(axis=1) + 1e-300)
    x = ahead = np.zeros(len(gram))
    for k in range(200):
        x, before = np.clip(ahead - steps * (gram @ ahead - slope), -1, 1), x
        ahead = x + k / (k + 3) * (x - before)
    return float(np.sum((columns @ x - target) ** 2))


def _signals(plant: Plant, mode: Mode) -> tuple[Spectrum, Spectrum]:
    """Return the inputs and the outputs, as (frequency, signal, source of excitation).

    Where `simulation` states no excitation, every time scale is taken to be excited alike.
    """
    loop, excitation = make_loop(mode, running_control(plant), mode.name), read_excitation(plant)
    omega = _OMEGA[1:, None]
    power = np.ones((len(omega), len(excitation.hold)))
    if _is_stated(plant):
        power = omega / (1 + (omega * excitation.hold / 2) ** 2)  # of random steps, on a logarithmic grid
    drives = np.zeros((len(_OMEGA), len(excitation.mean) + 1, len(excitation.mean)))
    drives[0, :, 0] = np.append(excitation.mean, 1.0)
    drives[1:, :-1] = (excitation.amplitude * np.sqrt(power / power.sum(axis=0)))[:, None] * np.eye(power.shape[1])
    x = np.linalg.solve(np.exp(1j * _OMEGA)[:, None, None] * np.eye(len(loop.A)) - loop.A, loop.B @ drives)
    known = np.concatenate([x, drives], axis=1)
    return loop.F[:, : known.shape[1]] @ known, np.asarray(loop.C @ x + loop.D @ drives, complex)


def _innovations(mode: Mode, u: Spectrum, y: Spectrum, sizes: Array) -> tuple[Array, Array, tuple[Array, Array]]:
    """Return a mode's innovations, what a unit of each error adds to them, and the rms of u and of x's steps."""
    K, whitener = steady_filter(mode.A, mode.C, mode.Q, mode.R)
    z, constant = np.exp(1j * _OMEGA)[:, None, None], np.zeros((len(_OMEGA), 1, u.shape[2]))
    constant[0, 0, 0] = 1
    resolvent = np.linalg.inv(z * np.eye(mode.states) - mode.A + K @ mode.C)
    seen = y - mode.D @ u - mode.output_offset[:, None] * constant
    x = resolvent @ (mode.B @ u + mode.state_offset[:, None] * constant + K @ seen)
    of_states = whitener @ mode.C @ resolvent
    of_outputs = whitener - of_states @ K
    of_inputs = of_states @ mode.B + of_outputs @ mode.D
    sources = [
        (of_states, (z - 1) * x),
        (of_inputs, u),
        (of_inputs, (1 / z - 1) * u / 2),  # a machine is late or early, and its filter then follows it
        (of_inputs, sizes[:, None] * constant),
        (of_outputs, np.sqrt(np.diag(mode.R))[:, None] * constant),
    ]
    errors = np.concatenate([np.einsum("fpk,fks->fpsk", gain, signal) for gain, signal in sources], axis=3)
    stacked = np.concatenate([(whitener @ (seen - mode.C @ x))[..., None], errors], axis=3)
    real = np.concatenate([stacked.real, stacked.imag]).reshape(-1, stacked.shape[3])
    inputs, steps = (np.sqrt(np.sum(np.abs(signal) ** 2, axis=(0, 2))) for signal in (u, (z - 1) * x))
    return real[:, 0], real[:, 1:], (inputs, steps)


def _bounds(allowed: Uncertainty, mode: Mode) -> Array:
    outputs, inputs = mode.D.shape
    sizes = [allowed.time_constants, allowed.gain, allowed.delay_samples, allowed.load, allowed.sensor_offset]
    return np.repeat(sizes, [mode.states, inputs, inputs, inputs, outputs])


def _noise_divergence(true: Mode, other: Mode, allowed: Uncertainty, motion: tuple[Array, Array]) -> float:
    """Return the nats per sample that the modes' noises give, beside the noise that the uncertainty amounts to."""
    if true.states != other.states or (np.array_equal(true.Q, other.Q) and np.array_equal(true.R, other.R)):
        return 0.0
    inputs, steps = motion
    on_inputs = other.B * (allowed.gain + allowed.load) * inputs
    added = UNMODELLED**2 * (np.diag((allowed.time_constants * steps) ** 2) + on_inputs @ on_inputs.T)
    first, second = (innovation_variances(dataclasses.replace(other, Q=m.Q + added, R=m.R)) for m in (true, other))
    return float(np.sum(first / second - 1 - np.log(first / second)) / 2)
