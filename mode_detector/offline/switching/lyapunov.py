"""Quadratic Lyapunov functions for switched systems: found by Lyapunov equations or LMIs, and always verified.

A move (M, i, j) is proved when x' M' P_j M x < x' P_i x for every x. If all moves are, any sequence of them decays.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from mode_detector.offline.switching.subspaces import spectral_radius
from mode_detector.plant.parsing.matrices import Array

MARGIN = 1e-9  # by which a proved move must shrink the state, so that round-off proves nothing
LMI_WORK = 4e6  # the most moves times the cubed unknowns per matrix; an LMI of this size takes about 0.3 s
LMI_MOVES = 64
WORST_CASE_MOVES = 200


class Move(NamedTuple):
    """A change of the state by `matrix`, from where the function `source` applies to where `target` does."""

    matrix: Array
    source: int
    target: int


class Functions:
    """The functions x' P_j x. Raises `LinAlgError` unless each P is positive definite."""

    def __init__(self, matrices: Sequence[Array]) -> None:
        self.matrices = np.array([(P + P.T) / 2 for P in matrices])
        self.roots = np.linalg.cholesky(self.matrices).transpose(0, 2, 1)
        if not np.isfinite(self.roots).all():
            raise np.linalg.LinAlgError("not finite")
        self.inverses = np.linalg.inv(self.roots)

    def gain(self, move: Move) -> float:
        """Return the most by which a move multiplies the square root of the function."""
        return float(np.linalg.norm(self.roots[move.target] @ move.matrix @ self.inverses[move.source], 2))

    def prove(self, moves: Sequence[Move]) -> bool:
        """Return whether every move shrinks the function."""
        return all(self.gain(move) < 1 - MARGIN for move in moves)

    def survive_worst_case(self, moves: Sequence[Move]) -> bool:
        """Simulate an opponent who always changes to where the state grows most; return whether it still decays."""
        changes = [move for move in moves if move.source != move.target] or moves
        here, x = changes[0].source, np.random.default_rng(0).standard_normal(self.matrices.shape[1])
        x, growth = x / np.linalg.norm(self.roots[here] @ x), 0.0
        for _ in range(WORST_CASE_MOVES):
            options = [(move.matrix @ x, move.target) for move in changes if move.source == here]
            x, here = max(options, key=lambda option: option[0] @ option[0])
            if not (size := np.linalg.norm(self.roots[here] @ x)):
                return True
            x, growth = x / size, growth + np.log(size)
        return growth < 0


def own_functions(loops: Sequence[Array]) -> Iterator[Functions]:
    """Yield sets of functions, of equal volume, each of which shrinks under its own stable loop."""
    for share in (0.0, 0.5, 0.9):  # of the loop's rate of decay that the function has to show
        matrices = []
        for M in loops:
            rate = 1 - share * (1 - max(spectral_radius(M), 0.5))
            P = solve_discrete_lyapunov(M.T / rate, np.eye(len(M)))
            matrices.append(P / np.exp(np.linalg.slogdet(P)[1] / len(M)))
        try:
            functions = Functions(matrices)
        except np.linalg.LinAlgError:
            continue
        if functions.prove([Move(M, j, j) for j, M in enumerate(loops)]):
            yield functions


def lmi_is_affordable(moves: int, states: int) -> bool:
    """Return whether an LMI of this size is solved quickly enough to be bisected over."""
    return moves <= LMI_MOVES and moves * (states * (states + 1) / 2) ** 3 <= LMI_WORK


def solve_lmi(moves: Sequence[Move], guess: Functions) -> Functions | None:
    """Return functions that prove the moves, if the solver finds any. `guess` only sets the coordinates."""
    import cvxpy

    root = np.linalg.cholesky(guess.matrices.mean(axis=0)).T
    inverse, unit = np.linalg.inv(root), np.eye(len(root))
    Ps = [cvxpy.Variable(root.shape, symmetric=True) for _ in range(1 + max(move.target for move in moves))]
    slack = cvxpy.Variable()
    constraints = [P << unit for P in Ps] + [P >> 0 for P in Ps]
    for matrix, source, target in moves:
        M = root @ matrix @ inverse
        constraints.append(Ps[source] - M.T @ Ps[target] @ M >> slack * unit)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the solver's own doubts do not matter: its answer is verified
            cvxpy.Problem(cvxpy.Maximize(slack), constraints).solve(solver=cvxpy.CLARABEL)
        if slack.value is None:
            return None
        functions = Functions([root.T @ P.value @ root for P in Ps])
    except (cvxpy.SolverError, np.linalg.LinAlgError):
        return None
    return functions if functions.prove(moves) else None
