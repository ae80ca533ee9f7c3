"""Designs the steady-state Kalman filters that give the parity statistic of a large window with less work.

The test ignores the window's first state, so the estimate and covariance that a filter has there do not matter:
|r|^2 is the energy of the window's whitened innovations, less the part that an error in that estimate can explain.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mode_detector.detection.design.kalman import steady_filter
from mode_detector.detection.design.loops import make_loop
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array


def design_filters(modes: Sequence[Mode], taps: Sequence[Array]) -> list[dict[str, Array]]:
    """Return a filter for each mode, or none at all if the taps are cheaper or a filter does not agree with them."""
    if not _cheaper(modes, taps):
        return []
    try:
        return [_filter(mode, each) for mode, each in zip(modes, taps, strict=True)]
    except (np.linalg.LinAlgError, ValueError):
        return []


def _cheaper(modes: Sequence[Mode], taps: Sequence[Array]) -> bool:
    """Compare multiplications per mode. The filter's are in shorter loops, and count for more."""
    window, states = taps[0].shape[1], max(mode.states for mode in modes)
    return max(each.size for each in taps) > 2000 + 8 * window * len(modes[0].C) * (states + 4)


def _filter(mode: Mode, taps: Array) -> dict[str, Array]:
    """Return the map from (1, y, u, x) to (innovation, next x), and orthonormal rows that span an error's effect."""
    loop, (degrees, window, _) = make_loop(mode), taps.shape
    outputs, inputs = len(loop.C), len(loop.F)
    K, whitener = steady_filter(mode.A, mode.C, mode.Q, mode.R)
    closed = replace(loop, A=loop.A - K @ loop.C, C=-whitener @ loop.C)
    if np.abs(np.linalg.eigvals(closed.A)).max() > 1 - 1e-5:
        raise ValueError("the filter would gather round-off")

    free = closed.free_response(window)
    lengths = np.linalg.norm(free, axis=0)
    span = np.linalg.svd(free / np.where(lengths > 0, lengths, 1), full_matrices=False)[0][:, : len(free) - degrees].T
    noise = loop.forced_response(loop.W, loop.V, window).reshape(len(free), -1)
    innovations = closed.forced_response(K, whitener, window).reshape(len(free), -1) @ noise
    filtered, tapped = innovations - span.T @ (span @ innovations), taps[:, :, :outputs].reshape(degrees, -1) @ noise
    if not np.allclose(filtered.T @ filtered, tapped.T @ tapped, rtol=0, atol=1e-9):
        raise ValueError("the filter is ill-conditioned")

    driven = np.vstack([-whitener @ loop.D, loop.B - K @ loop.D])
    step = [driven[:, -1:], np.vstack([whitener, K]), driven[:, :inputs], np.vstack([closed.C, closed.A])]
    return {"step": np.hstack(step), "span": span}
