"""The part of a switched system that a loop both moves and sees."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import matrix_balance, null_space, orth

from mode_detector.plant.parsing.matrices import Array

TOLERANCE = 1e-10


def spectral_radius(A: Array) -> float:
    """Return the largest modulus of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(A)).max(initial=0))


def invariant_span(As: Sequence[Array], start: Array) -> Array:
    """Return an orthonormal basis of the least subspace that holds the columns of `start` and that each A keeps."""
    lengths = np.linalg.norm(start, axis=0)
    if not lengths.any():
        return np.zeros((len(start), 0))
    basis = fresh = orth(start[:, lengths > 0] / lengths[lengths > 0], TOLERANCE)
    scale = max(np.linalg.norm(A, 2) for A in As)
    while fresh.size and basis.shape[1] < len(basis):
        images = np.hstack([A @ fresh for A in As])
        for _ in range(2):  # the second pass removes the round-off of the first
            images -= basis @ (basis.T @ images)
        directions, sizes, _ = np.linalg.svd(images, full_matrices=False)
        fresh = directions[:, sizes > TOLERANCE * scale][:, : len(basis) - basis.shape[1]]
        basis = np.linalg.qr(np.hstack([basis, fresh]))[0]
    return np.eye(len(basis)) if basis.shape[1] == len(basis) else basis


def minimal_part(As: Sequence[Array], B: Array, C: Array) -> tuple[Array, Array, float]:
    """Return L and R such that L A R, L B and C R are the part that B moves and C sees.

    The third value is the largest spectral radius of what is left out. The angle of a speed loop is such a state.
    """
    system = np.block([[np.sum(np.abs(As), axis=0), _strength(B.T)[:, None]], [_strength(C), np.zeros(1)]])
    units = matrix_balance(system, permute=False, separate=True)[1][0][:-1]  # so that no unit hides a state
    As = [A * units / units[:, None] for A in As]
    moved = invariant_span(As, B / units[:, None])
    kept = moved @ invariant_span([(moved.T @ A @ moved).T for A in As], (C * units @ moved).T)
    rest = null_space(kept.T) if kept.size else np.eye(len(kept))
    return kept.T / units, units[:, None] * kept, max(spectral_radius(rest.T @ A @ rest) for A in As)


def _strength(rows: Array) -> Array:
    strength: Array = np.abs(rows).max(axis=0, initial=0)
    return strength
