"""What is proved about switching between stable loops. Times are in samples.

`loops[j, i]` is the closed loop of plant mode j under the controller of mode i.

With M_ji for that loop, a certificate is a set of positive definite P with M_jj' P_j M_jj < P_j, and F' P_j F < P_i for
each change from i to j. A common function has one P. A dwell time of T has F = M_jj^T (Geromel and Colaneri). A delay
of D with a recovery of T has F = M_jj^T M_ji^d for every d up to D.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import matrix_power
from scipy.linalg import matrix_balance

from mode_detector.offline.switching.lyapunov import (
    MARGIN,
    Functions,
    Move,
    lmi_is_affordable,
    own_functions,
    solve_lmi,
)
from mode_detector.plant.parsing.matrices import Array

LONGEST_DWELL = 1 << 30
RECOVERED = 0.1  # the share of an error that is left after the default recovery time
DELAY_STEPS = 40_000  # over all pairs; a delay that outlasts its share of them is reported as that share


@dataclass(frozen=True, eq=False)
class Certificate:
    """`functions` hold for the loops in `units`, and prove that changes `dwell` apart are stable if the gains follow
    at once. With `common`, they are all the same.

    If the right gains act for `recovery` before the next change, they may be late by `delays[i, j]` on a change from
    i to j: inf for any delay, and -1 if not even none is proved.
    """

    units: Array
    functions: Functions
    common: bool
    searched_by_lmi: bool
    dwell: int
    recovery: int
    delays: dict[tuple[int, int], float]


def certify(loops: Array, recovery: int | None = None) -> Certificate | None:
    """Return the certificate of two or more modes whose own loops are stable, or None if round-off spoils it."""
    units = matrix_balance(np.abs(loops).sum(axis=(0, 1)), permute=False, separate=True)[1][0]
    loops = loops * units / units[:, None]
    own = [loops[j, j] for j in range(len(loops))]
    candidates = [functions for functions in own_functions(own) if _least_stay(own, functions, 1.0)]
    if not candidates:
        return None
    functions = min(candidates, key=lambda candidate: _least_stay(own, candidate, 1.0))
    common = _common_function(own, candidates)
    functions, dwell = (common, 1) if common else _least_dwell(own, functions)
    moves = dwell_moves(own, dwell)
    if not (functions.prove(moves) and functions.survive_worst_case(moves)):
        return None
    candidates.append(functions)
    recovery = recovery or min(_least_stay(own, candidate, RECOVERED) or LONGEST_DWELL for candidate in candidates)
    delays = max((_delays(loops, candidate, recovery) for candidate in candidates), key=lambda by: sorted(by.values()))
    by_lmi = lmi_is_affordable(len(own) ** 2, len(units))
    return Certificate(units, functions, common is not None, by_lmi, dwell, recovery, delays)


def dwell_moves(own: Sequence[Array], dwell: int) -> list[Move]:
    """Return the moves of staying a sample longer, and of changing mode and staying for `dwell` (Geromel, Colaneri)."""
    stays = [matrix_power(M, dwell) for M in own]
    return [Move(own[j] if i == j else stays[j], i, j) for i in range(len(own)) for j in range(len(own))]


def _common_function(own: Sequence[Array], candidates: Sequence[Functions]) -> Functions | None:
    moves = [Move(M, 0, 0) for M in own]
    guesses = (Functions([P]) for guess in candidates for P in (guess.matrices.mean(axis=0), *guess.matrices[:4]))
    found = next((guess for guess in guesses if guess.prove(moves)), None)
    if found is None and lmi_is_affordable(len(own), len(own[0])):
        found = solve_lmi(moves, candidates[0])
    return Functions([found.matrices[0]] * len(own)) if found else None


def _least(holds: Callable[[int], bool], high: int) -> int:
    """Return the least whole number from 1 for which `holds`, given that it does from there up to `high`."""
    low = 0
    while high - low > max(1, high // 1000):
        middle = min((low + high) // 2, max(2 * low, 1) * 8)  # the answer is usually small
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _least_stay(own: Sequence[Array], functions: Functions, share: float) -> int:
    """Return the stay after which every change has left under `share` of the error, or 0 if none does."""

    def holds(stay: int) -> bool:
        changes = (move for move in dwell_moves(own, stay) if move.source != move.target)
        return all(functions.gain(move) < share - MARGIN for move in changes)

    return _least(holds, LONGEST_DWELL) if holds(LONGEST_DWELL) else 0


def _least_dwell(own: Sequence[Array], guess: Functions) -> tuple[Functions, int]:
    found: dict[int, Functions | None] = {(dwell := _least_stay(own, guess, 1.0)): guess}

    def holds(stay: int) -> bool:
        found[stay] = solve_lmi(dwell_moves(own, stay), guess)
        return found[stay] is not None

    if lmi_is_affordable(len(own) ** 2, len(own[0])):
        dwell = _least(holds, dwell)
    return found[dwell] or guess, dwell


def _delays(loops: Array, functions: Functions, recovery: int) -> dict[tuple[int, int], float]:
    pairs = list(itertools.permutations(range(len(loops)), 2))
    recovered = [matrix_power(loops[j, j], recovery) for j in range(len(loops))]
    horizon = max(DELAY_STEPS // len(pairs) // (1 + loops.shape[-1] // 10), 20)
    delays = {(i, j): _delay(loops[j, i], Move(recovered[j], i, j), functions, horizon) for i, j in pairs}
    if min(delays.values()) >= 0:
        moves = [
            Move(recovered[j] @ matrix_power(loops[j, i], int(late)), i, j)
            for (i, j), delay in delays.items()
            for late in np.linspace(0, min(delay, horizon), 4)
        ]
        if functions.survive_worst_case(moves):
            return delays
    return dict.fromkeys(pairs, -1.0)  # a cycle through one unproved change leaves all of them unproved


def _delay(wrong: Array, recovered: Move, functions: Functions, horizon: int) -> float:
    """Return the longest delay up to which `recovered` still shrinks what the wrong loop has made of the state."""
    root, inverse = functions.roots[recovered.source], functions.inverses[recovered.source]
    after, step = functions.roots[recovered.target] @ recovered.matrix @ inverse, root @ wrong @ inverse
    grown = np.eye(len(wrong))
    for late in range(horizon + 1):
        total = after @ grown
        if not (np.linalg.norm(total) < 1 - MARGIN or (np.isfinite(total).all() and _shrinks(total))):
            return late - 1
        grown = step @ grown
        if late & (late + 1) == 0 and np.isfinite(grown).all() and _shrinks(grown):
            return np.inf  # every longer delay is some of these stretches, which shrink the state, and a shorter one
    return horizon


def _shrinks(matrix: Array) -> bool:
    return bool(np.linalg.norm(matrix, 2) < 1 - MARGIN)
