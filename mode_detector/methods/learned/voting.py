"""The experts' votes on one sample, and how well their best local models fit."""

import math
from typing import Any

from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.workspace import get, matrix, shaped, vector
from mode_detector.methods.learned.features import TINY
from mode_detector.methods.learned.layout import DEGREES, STRONGEST_VOTE
from mode_detector.methods.learned.slots import Slot
from mode_detector.plant.parsing.matrices import Array

START, FEATURES, COLUMNS, MODELS, NEEDS, WEIGHT, SPREAD_LIMIT, DRIFT_LIMIT = range(8)
LARGEST_DRIFT = 10.0  # standard deviations that one sample can add to a drift


@jitted
def _multiply(G: Array, z: Array, r: Array) -> None:
    """r = G' [z; 1]. Four rows go at once, so that r is read and written less often."""
    rows = len(G) - 1
    for i in range(G.shape[1]):
        r[i] = G[rows, i]
    for j in range(0, rows - 3, 4):
        a, b, c, d = z[j], z[j + 1], z[j + 2], z[j + 3]
        Ga, Gb, Gc, Gd = G[j], G[j + 1], G[j + 2], G[j + 3]
        for i in range(G.shape[1]):
            r[i] += (a * Ga[i] + b * Gb[i]) + (c * Gc[i] + d * Gd[i])
    for j in range(rows - rows % 4, rows):
        a, Ga = z[j], G[j]
        for i in range(G.shape[1]):
            r[i] += a * Ga[i]


@jitted
def _score_models(r: Array, models: Array, vote: Array) -> tuple[int, float]:
    """Give each mode the log-likelihood of its best local model. Return the best of all, and its misfit."""
    d = r.shape[1]
    best, peak, misfit = 0, -math.inf, 0.0
    for m in range(len(vote)):
        vote[m] = -math.inf
    for k in range(len(models)):
        q = 0.0
        for i in range(d):
            q += r[k, i] * r[k, i]
        distance = math.log(1 + q / DEGREES)
        likelihood, owner = models[k, 1] - 0.5 * (DEGREES + d) * distance, int(models[k, 0])
        vote[owner] = max(vote[owner], likelihood)
        if likelihood > peak:
            best, peak, misfit = k, likelihood, distance
    return best, misfit


@jitted
def _track_fit(residual: Array, misfit: float, rate: float, drifts: Array, tests: Array) -> None:
    tests[0] += rate * (misfit - tests[0] + TINY)
    tests[1] = 0.0
    for i in range(len(residual)):
        drifts[i] += rate * (min(max(residual[i], -LARGEST_DRIFT), LARGEST_DRIFT) - drifts[i] + TINY)
        tests[1] = max(tests[1], abs(drifts[i]))


@jitted
def _add_vote(vote: Array, weight: float, evidence: Array) -> None:
    peak = -math.inf
    for m in range(len(vote)):
        peak = max(peak, vote[m])
    for m in range(len(vote)):
        vote[m] = max(vote[m] - peak, -STRONGEST_VOTE)
        evidence[m] += weight * vote[m]


@jitted
def collect_votes(w: Any) -> None:
    """Fill `votes`, and `evidence` with their weighted sum. An expert whose history has a gap abstains."""
    experts, evidence, r = matrix(w, Slot.experts), vector(w, Slot.evidence), vector(w, Slot.products)
    modes = len(evidence)
    votes = shaped(vector(w, Slot.votes), (len(experts), modes + 2))
    for m in range(modes):
        evidence[m] = vector(w, Slot.bias)[m]
    at = first = 0
    for e in range(len(experts)):
        rows, columns, count = int(experts[e, FEATURES]) + 1, int(experts[e, COLUMNS]), int(experts[e, MODELS])
        vote = votes[e, :modes]
        if get(w, Slot.clean) > experts[e, NEEDS]:
            G = shaped(vector(w, Slot.coefficients)[at:], (rows, columns))
            _multiply(G, vector(w, Slot.features)[int(experts[e, START]) :], r)
            if count:
                residuals = shaped(r, (count, columns // count))
                best, misfit = _score_models(residuals, matrix(w, Slot.local_models)[first : first + count], vote)
                _track_fit(
                    residuals[best], misfit, 1 / get(w, Slot.test_window), matrix(w, Slot.drifts)[e], votes[e, modes:]
                )
            else:
                for m in range(modes):
                    vote[m] = r[m]
            _add_vote(vote, experts[e, WEIGHT], evidence)
        else:
            for m in range(modes):
                vote[m] = 0.0
        at, first = at + rows * columns, first + count
