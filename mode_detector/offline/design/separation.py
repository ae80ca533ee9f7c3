"""How far apart two modes are, for any detector: the Kullback-Leibler divergence per sample of their outputs.

With W the steady-state whitening filter of a mode and G its transfer function, data from mode j leaves the filter of
mode i with the extra innovation W_i (G_j - G_i) u, and with noise coloured by W_i / W_j.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.detection.design.excitation import read_excitation
from mode_detector.detection.design.kalman import steady_filter
from mode_detector.offline.findings import Findings, listed, rounded
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

CLEAR = 0.1  # nats per sample: odds of 20,000 to 1 within 100 samples
HOLD = 5  # samples for which a varying input keeps each random value
NEGLIGIBLE = 1e-5  # a difference between responses, as a share of them, that is only round-off

_EDGES = np.concatenate([[0], np.geomspace(1e-5, 0.2, 100), np.linspace(0.2, np.pi, 151)[1:]])
_OMEGA = np.concatenate([[1e-8], (_EDGES[1:] + _EDGES[:-1]) / 2])  # the first stands for a constant
_WEIGHTS = np.concatenate([[0], np.diff(_EDGES) / np.pi])
_HELD = (np.sin(HOLD * _OMEGA / 2) / np.sin(_OMEGA / 2)) ** 2 / HOLD  # the spectrum of a varying input of variance 1


@dataclass(frozen=True, eq=False)
class _Whitened:
    """The innovation of unit variance is W y - H (u, 1), at each frequency."""

    W: NDArray[np.complex128]
    H: NDArray[np.complex128]
    log_det: float


@dataclass(frozen=True, eq=False)
class Divergence:
    """Nats per sample: from the noise, from the inputs' means and the offsets, and for each input per squared size."""

    noise: float
    means: float
    constant: Array
    varying: Array


def assess_separation(plant: Plant) -> Findings:
    """Say for each pair of linear modes what it takes to tell them apart."""
    found = divergences(plant)
    pairs: list[dict[str, Any]] = []
    for first, second in itertools.combinations(plant.mode_names, 2):
        ways = found[first, second], found[second, first]
        pairs.append(
            {
                "modes": [first, second],
                "noise": rounded(min(way.noise for way in ways)),
                "at_rest": rounded(min(way.noise + way.means for way in ways)),
                **{kind: _sizes(plant, ways, kind) for kind in ("constant", "varying")},
            }
        )
    findings = Findings({"clear": CLEAR, "pairs": pairs})
    alike = [" and ".join(pair["modes"]) for pair in pairs if pair["at_rest"] < 1e-6 and not pair["varying"]]
    if alike:
        findings.warnings.append(
            f"No input tells these modes apart, as they behave alike: {listed(alike)}. Merge them, or add an output "
            "that differs between them."
        )
    return findings


def divergences(plant: Plant) -> dict[tuple[str, str], Divergence]:
    """Return the divergence for each true mode and other mode."""
    means = np.append(read_excitation(plant).mean[: len(plant.inputs)], 1.0)
    filters = {mode.name: _whitened(mode) for mode in plant.modes}
    return {(j, i): _divergence(filters[j], filters[i], means) for j, i in itertools.permutations(filters, 2)}


def _sizes(plant: Plant, ways: tuple[Divergence, Divergence], kind: str) -> dict[str, Any]:
    """Return the size at which each input alone makes both ways clear; an input that never does is left out."""
    sizes = np.zeros(len(plant.inputs))
    for way in ways:
        if way.noise + way.means < CLEAR:
            # A constant may have the sign that first undoes what the means give.
            lacking = CLEAR - way.noise
            needed = lacking**0.5 + way.means**0.5 if kind == "constant" else (lacking - way.means) ** 0.5
            with np.errstate(divide="ignore"):
                sizes = np.maximum(sizes, needed / np.sqrt(getattr(way, kind)))
    names = plant.wiring.input_names
    return {name: rounded(size) for name, size in zip(names, sizes, strict=True) if np.isfinite(size)}


def _divergence(true: _Whitened, other: _Whitened, means: Array) -> Divergence:
    colouring = other.W @ np.linalg.inv(true.W)
    extra = colouring @ true.H - other.H
    extra[:, :, np.abs(extra).max(axis=(0, 1)) <= NEGLIGIBLE * np.abs(other.H).max(axis=(0, 1))] = 0
    steady = np.where(np.abs(extra[0].real) > NEGLIGIBLE * np.abs(other.H[0]), extra[0].real, 0)
    noise = _WEIGHTS @ np.sum(np.abs(colouring) ** 2, axis=(1, 2)) - len(steady) + other.log_det - true.log_det
    return Divergence(
        noise=noise / 2 if noise > 1e-9 else 0.0,
        means=float(np.sum((steady @ means) ** 2)) / 2,
        constant=np.sum(steady[:, :-1] ** 2, axis=0) / 2,
        varying=(_WEIGHTS * _HELD) @ np.sum(np.abs(extra[:, :, :-1]) ** 2, axis=1) / 2,
    )


def _whitened(mode: Mode) -> _Whitened:
    K, whiten = (part.astype(np.complex128) for part in steady_filter(mode.A, mode.C, mode.Q, mode.R))
    B, D = np.column_stack([mode.B, mode.state_offset]), np.column_stack([mode.D, mode.output_offset])
    z = np.exp(1j * _OMEGA)[:, None, None]
    read = np.linalg.solve(z * np.eye(mode.states) - (mode.A - K @ mode.C).T, mode.C.T[None]).transpose(0, 2, 1)
    W, H = np.eye(len(mode.C)) - read @ K, D + read @ (B - K @ D)
    return _Whitened(whiten @ W, whiten @ H, -2 * float(np.linalg.slogdet(whiten)[1]))
