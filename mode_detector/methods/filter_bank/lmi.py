"""The paper's convex restriction of a filter's design (Proposition 3.2, with alpha = 1)."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.linalg import block_diag

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.loops import Loop
from mode_detector.methods.filter_bank.synthesis import Problem, companion, solve_exactly
from mode_detector.plant.parsing.matrices import Array

GAMMAS = (1e-2, 1.0, 1e2)  # tried in turn: too small a gamma is infeasible, and a larger one loosens the bound
STRICTNESS = 1e-8


def solve_lmi(problem: Problem) -> Array:
    """Return the numerator that the LMIs give. The signs of its gains, which they need fixed, are the optimum's."""
    signs = np.sign(np.delete(problem.gains, problem.matched, axis=0) @ solve_exactly(problem))
    z, Ar = cp.Variable(len(problem.basis)), companion(problem.poles).T
    b, samples = z @ problem.basis, len(Ar)
    Br = cp.reshape(b, (samples, len(problem.loops[0].C)), order="C")
    others = [loop for h, loop in enumerate(problem.loops) if h != problem.matched and loop.stable]
    for gamma in GAMMAS:
        bounds = [
            _matched(problem.loops[problem.matched], Ar, b),
            *(_unmatched(loop, Ar, Br, gamma) for loop in others),
        ]
        constraints = [cp.multiply(signs, problem.constraints @ z) >= 1]
        for eta, P, inequality in bounds:
            last = P[-1:, :]
            constraints += [_positive(inequality), _positive(cp.bmat([[eta, last], [last.T, P]]))]
        program = cp.Problem(cp.Minimize(sum(eta[0, 0] for eta, _, _ in bounds)), constraints)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an inaccurate solution shows in the status
                program.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            continue
        if program.status == cp.OPTIMAL:
            return z.value @ problem.basis  # type: ignore[no-any-return]
    raise NotApplicable("filter_bank finds no solution of the LMIs, which are only sufficient. Use `solver: exact`.")


def _positive(matrix: Any) -> Any:
    return (matrix + matrix.T) / 2 >> STRICTNESS * np.eye(matrix.shape[0])


def _symmetric(upper: dict[tuple[int, int], Any]) -> Any:
    """Return the symmetric block matrix with these blocks on and above its diagonal, and zeros elsewhere."""
    sizes = [block.shape[0] for (row, column), block in sorted(upper.items()) if row == column]
    blocks = {(column, row): block.T for (row, column), block in upper.items()} | upper
    return cp.bmat([[blocks.get((r, c), np.zeros((m, n))) for c, n in enumerate(sizes)] for r, m in enumerate(sizes)])


def _matched(loop: Loop, Ar: Array, b: Any) -> tuple[Any, Any, Any]:
    """(3.9c)."""
    samples, noises = len(Ar), loop.W.shape[1]
    response = loop.forced_response(loop.W, loop.V, samples).reshape(b.size, -1)
    B = cp.reshape(b @ response, (samples, noises), order="C")
    P = cp.Variable((samples, samples), symmetric=True)
    return cp.Variable((1, 1)), P, _symmetric({(0, 0): P, (0, 1): Ar @ P, (0, 2): B, (1, 1): P, (2, 2): np.eye(noises)})


def _unmatched(loop: Loop, Ar: Array, Br: Any, gamma: float) -> tuple[Any, Any, Any]:
    """(3.10)."""
    (outputs, states), noises = loop.C.shape, loop.W.shape[1]
    size = states + len(Ar)
    P, gap = cp.Variable((size, size), symmetric=True), np.zeros((size, noises))
    G = cp.bmat([[cp.Variable((size, size)), gap], [gap.T, cp.Variable((noises, noises))]])
    A = np.hstack([block_diag(loop.A, Ar), np.pad(loop.W, ((0, len(Ar)), (0, 0)))])
    D = np.hstack([loop.C, np.zeros((outputs, len(Ar))), loop.V])
    upper = {
        (0, 0): P,
        (0, 1): A @ G,
        (0, 2): cp.vstack([np.zeros((states, outputs)), -Br]),
        (1, 1): G + G.T - _symmetric({(0, 0): P, (1, 1): np.eye(noises)}),
        (1, 3): (D @ G).T,
        (2, 2): np.eye(outputs) / gamma,
        (3, 3): np.eye(outputs) * gamma,
    }
    return cp.Variable((1, 1)), P, _symmetric(upper)
