"""The optimal filters r = sum_m b_m q^m y / a(q), for given poles."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov, solve_triangular
from scipy.optimize import nnls

from mode_detector.detection.design.loops import Loop, left_null_space
from mode_detector.methods.filter_bank.closed_loops import ClosedLoops
from mode_detector.plant.parsing.matrices import Array

VISIBLE = 1e-8  # the share of the outputs at rest under which a filter does not see a mode


@dataclass(frozen=True, eq=False)
class Problem:
    """One filter's design: b = z `basis` is zero in mode `matched` of `loops`.

    Minimise the sum of b `noise[h]` b' over the modes, with |`gains[h]` b'| >= 1 in every other mode.
    The noise of an unstable loop is left out, as zero.
    """

    loops: list[Loop]
    matched: int
    poles: Array
    basis: Array
    noise: Array
    gains: Array

    @property
    def constraints(self) -> Array:
        """The gain at rest from the reference in each other mode, as a map of z."""
        return np.delete(self.gains, self.matched, axis=0) @ self.basis.T  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class Bank:
    """For controller i, filter j and plant mode h: the numerator `b[i, j]`, and `eta` and `gains` by [i, j, h]."""

    poles: Array
    b: Array
    eta: Array
    gains: Array


def decoupling_basis(closed_loops: ClosedLoops, loop: Loop, samples: int, decouple: bool) -> Array:
    """Return the numerators that annul a loop's state and, to `decouple` it, any course of the reference."""
    unknown = loop.free_response(samples)
    if decouple:
        reference = loop.forced_response(loop.B[:, :-1], loop.D[:, :-1], samples) @ closed_loops.drive[:-1]
        unknown = np.hstack([unknown, reference])
    return left_null_space(unknown)


def obstacle(closed_loops: ClosedLoops, order: int, decouple: bool) -> str:
    """Return which of the paper's feasibility conditions (3.11a, b) fails at this order; empty if none does."""
    for i, row in enumerate(closed_loops.loops):
        rests = np.tile([closed_loops.rest_outputs(i, h) for h in range(len(row))], order + 1)
        for j, name in enumerate(closed_loops.modes):
            basis = decoupling_basis(closed_loops, row[j], order + 1, decouple)
            if not len(basis):
                return f"no filter is zero in the mode '{name}'" + " for every course of the reference" * decouple
            for h, other in enumerate(closed_loops.modes):
                if h != j and np.linalg.norm(basis @ (rests[h] - rests[j])) <= VISIBLE * np.linalg.norm(rests[j]):
                    return f"at rest, no filter tells '{other}' from '{name}'"
    return ""


def design_bank(closed_loops: ClosedLoops, poles: Array, decouple: bool, solve: Callable[[Problem], Array]) -> Bank:
    """Return the filters that `solve` finds. Their order must have no `obstacle`."""
    samples, count = len(poles), len(closed_loops.modes)
    white = solve_discrete_lyapunov(companion(poles), np.diag(np.eye(samples)[-1]))
    filters = []
    for i, row in enumerate(closed_loops.loops):
        rests = np.tile([closed_loops.rest_outputs(i, h) for h in range(count)], samples)
        unmatched = np.array([_stack_covariance(loop, poles) for loop in row])
        for j, loop in enumerate(row):
            # In its own mode a filter sees only a finite window of the noise, even if the loop is unstable.
            response, noise = loop.forced_response(loop.W, loop.V, samples), unmatched.copy()
            noise[j] = np.tensordot(white @ response, response, ((1, 2), (1, 2)))
            gains = (rests - rests[j]) / (closed_loops.level * np.prod(1 - poles))
            b = solve(Problem(row, j, poles, decoupling_basis(closed_loops, loop, samples, decouple), noise, gains))
            filters.append((b, np.maximum(noise @ b @ b, 0), gains @ b))
    return Bank(poles, *(np.reshape(part, (len(closed_loops.loops), count, -1)) for part in zip(*filters, strict=True)))


def solve_exactly(problem: Problem) -> Array:
    """Return the global optimum: the best of one least-distance program (Lawson and Hanson) per sign pattern."""
    hessian = problem.basis @ problem.noise.sum(axis=0) @ problem.basis.T
    values, vectors = np.linalg.eigh(hessian)
    root = np.linalg.qr((vectors * np.sqrt(np.maximum(values, 1e-14 * values[-1]))).T, mode="r")
    G = solve_triangular(root, problem.constraints.T, trans="T").T
    weakest = np.linalg.norm(G, axis=1).min()
    f = np.eye(len(root) + 1)[-1]
    best, least = np.zeros(len(root)), np.inf
    for signs in itertools.product((1, -1), repeat=len(G) - 1):
        signed = np.array([1, *signs])[:, None] * G
        F = np.vstack([signed.T / weakest, np.ones(len(G))])
        F /= np.linalg.norm(F, axis=0)
        direction = (F @ nnls(F, f, maxiter=100 * len(G))[0])[:-1]
        # Scaling by the weakest gain meets the constraints exactly; an infeasible pattern has no positive one.
        if (gain := (signed @ direction).min()) > 0 and (cost := direction @ direction / gain**2) < least:
            best, least = direction / gain, cost
    b: Array = solve_triangular(root, best) @ problem.basis
    return b


def companion(poles: Array) -> Array:
    """Return the matrix whose state, driven at its last entry by s, holds q^m s / a(q): the paper's Ar, transposed."""
    matrix = np.eye(len(poles), k=1)
    matrix[-1] = -np.poly(poles)[:0:-1]
    return matrix


def _stack_covariance(loop: Loop, poles: Array) -> Array:
    """Return the covariance of the stack of q^m y / a(q) in a loop; zero if it is unstable."""
    outputs, states = loop.C.shape
    size = len(poles) * outputs
    if not loop.stable:
        return np.zeros((size, size))
    enter = np.eye(size)[:, -outputs:]
    A = np.block([[loop.A, np.zeros((states, size))], [enter @ loop.C, np.kron(companion(poles), np.eye(outputs))]])
    W = np.vstack([loop.W, enter @ loop.V])
    covariance: Array = solve_discrete_lyapunov(A, W @ W.T, method="bilinear")[states:, states:]
    return (covariance + covariance.T) / 2
