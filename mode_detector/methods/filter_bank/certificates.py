"""What can be said of a bank before it runs: thresholds, the least reference, and how it follows each switch."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_banded

from mode_detector.methods.filter_bank.closed_loops import ClosedLoops
from mode_detector.methods.filter_bank.synthesis import Bank, companion
from mode_detector.plant.parsing.matrices import Array

CLEARANCE = 3.0  # standard deviations by which a wrong mode's residual should rest above the threshold
HORIZON = 400  # samples for which a switch is followed


@dataclass(frozen=True)
class Passage:
    """A switch without noise: samples until the new mode is singled out, and a third that may be on the way."""

    delay: int | None
    mistaken_for: int | None


@dataclass(frozen=True, eq=False)
class Certificates:
    """The figures of a bank. `beta`, `mu` and `confirm` are the options `false_alarm`, `margin` and `confirm`."""

    closed_loops: ClosedLoops
    bank: Bank
    beta: float
    mu: float
    confirm: int

    @cached_property
    def spreads(self) -> Array:
        """The largest standard deviation of a matched residual, by controller."""
        return np.sqrt(np.diagonal(self.bank.eta, axis1=1, axis2=2).max(axis=1))  # type: ignore[no-any-return]

    @cached_property
    def thresholds(self) -> Array:
        """(3.13), by controller."""
        return (self.mu + math.sqrt(2 * math.log(2 / self.beta))) * self.spreads

    @cached_property
    def least_reference(self) -> float:
        """The least |d| at which every wrong mode's residual rests clear of the threshold, (3.17)."""
        needed = self.thresholds[:, None, None] + CLEARANCE * np.sqrt(self.bank.eta)
        wrong = ~np.eye(len(self.closed_loops.modes), dtype=bool)
        return float((needed[:, wrong] / np.abs(self.bank.gains[:, wrong])).max())

    @cached_property
    def passages(self) -> dict[tuple[int, int], Passage]:
        """Each switch from rest, by old and new mode."""
        return {pair: self._passage(*pair) for pair in itertools.permutations(range(len(self.closed_loops.modes)), 2)}

    def matched_time(self, old: int, new: int) -> int:
        """(3.14): a bound on the samples from a switch until the new mode's residual is within its margin."""
        i = self.closed_loops.controller_of(old)
        return self._settling_bound(i, new, self._joint_state(i, new, old, 0))

    def waiting_time(self, new: int) -> int:
        """(3.15): the same bound from the moment at which the new mode's controller takes over."""
        i, others = self.closed_loops.controller_of(new), set(range(len(self.closed_loops.modes))) - {new}
        states = [self._joint_state(i, new, old, self.matched_time(old, new)) for old in others]
        return self._settling_bound(i, new, max(states, key=lambda state: float(state @ state)))

    def _course(self, old: int, new: int, samples: int) -> tuple[Array, Array]:
        """Return the plant's states and outputs after a switch from rest, under the old mode's controller."""
        row, drive = self.closed_loops.loops[self.closed_loops.controller_of(old)], self.closed_loops.drive
        loop, start = row[new], row[old].steady_state(drive)
        X = np.tile(loop.B @ drive, (samples + 1, 1))
        X[0] = np.pad(start, (0, len(loop.A)))[: len(loop.A)]
        for k in range(samples):
            X[k + 1] += loop.A @ X[k]
        # An unstable loop is followed until it has left every threshold far behind.
        X = np.clip(np.nan_to_num(X), -1e50, 1e50)
        return X, X[:-1] @ loop.C.T + loop.D @ drive

    def _passage(self, old: int, new: int) -> Passage:
        i, bank = self.closed_loops.controller_of(old), self.bank
        Y = self._course(old, new, HORIZON)[1] - self.closed_loops.rest_outputs(i, old)
        windows = sliding_window_view(np.pad(Y, ((len(bank.poles) - 1, 0), (0, 0))), (len(bank.poles), Y.shape[1]))
        denominator = np.outer(np.poly(bank.poles), np.ones(HORIZON))
        change = solve_banded((len(bank.poles), 0), denominator, windows.reshape(HORIZON, -1) @ bank.b[i].T)
        excess = np.abs(self.closed_loops.level * bank.gains[i, :, old] + change) - self.thresholds[i]
        spread = np.sqrt(bank.eta[i, :, new])

        def singled_out(j: int, slack: Array) -> int | None:
            alone = (excess[:, j] <= slack[j]) & np.delete(excess > -slack, j, axis=1).all(axis=1)
            held = np.convolve(alone, np.ones(self.confirm))[:HORIZON] >= self.confirm
            return int(held.argmax()) if held.any() else None

        thirds = (j for j in range(len(spread)) if j not in (old, new) and singled_out(j, spread) is not None)
        return Passage(singled_out(new, np.zeros_like(spread)), next(thirds, None))

    def _joint_state(self, i: int, new: int, old: int, samples: int) -> Array:
        """Return the states of the plant and of filter (i, new), some samples after a switch from rest."""
        closed_loops, Ar, b = self.closed_loops, companion(self.bank.poles).T, self.bank.b[i, new]
        loop, Br = closed_loops.loops[i][new], b.reshape(len(Ar), -1)
        known = -np.tensordot(b, loop.forced_response(loop.B, loop.D, len(Ar)), 1) @ closed_loops.drive
        rest = closed_loops.rest_outputs(closed_loops.controller_of(old), old)
        state = np.linalg.solve(np.eye(len(Ar)) - Ar, Br @ rest + known)
        X, Y = self._course(old, new, min(samples, HORIZON))
        for y in Y:
            state = Ar @ state + Br @ y + known
        return np.concatenate([X[-1], state])

    def _settling_bound(self, i: int, j: int, state: Array) -> int:
        loop, poles = self.closed_loops.loops[i][j], self.bank.poles
        samples, slowest = len(poles), np.abs(poles).max()
        N = np.tensordot(self.bank.b[i, j], loop.forced_response(np.eye(len(loop.A)), 0 * loop.C, samples), 1)
        differences = poles - poles[:, None] + np.eye(samples)
        residues = np.vander(poles, increasing=True) @ N / differences.prod(axis=1)[:, None]
        psi = math.sqrt(samples) * (1 + np.linalg.norm(residues, 2) / slowest) * np.linalg.norm(state)
        return math.ceil(math.log(max(psi / (self.mu * self.spreads[i]), 1.0)) / -math.log(slowest))
