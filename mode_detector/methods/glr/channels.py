"""The channels: for each possible onset, what a jump of the bias would have done to the filter, and its evidence."""

from typing import Any

from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import add_scaled, copy, fill
from mode_detector.detection.jit.workspace import cube, get, matrix, put, shaped, vector
from mode_detector.methods.glr.slots import Slot


@included
def _empty(w: Any, m: int) -> None:
    Psi, d, J = matrix(w, Slot.Psi), matrix(w, Slot.d), cube(w, Slot.J)
    p, M = d.shape
    for b in range(p):
        d[b, m] = 0.0
        for a in range(len(Psi)):
            Psi[a, b * M + m] = 0.0
        for a in range(p):
            J[a, b, m] = 0.0
    vector(w, Slot.age)[m] = vector(w, Slot.nis)[m] = vector(w, Slot.degrees)[m] = 0.0


@included
def clear(w: Any) -> None:
    """Forget every onset."""
    for m in range(len(vector(w, Slot.t))):
        _empty(w, m)


@included
def advance_channels(w: Any) -> None:
    """Psi = F Phi, and the oldest channel starts again as a jump that this sample is the first to show."""
    Psi, following, F = matrix(w, Slot.Psi), matrix(w, Slot.Psi_next), matrix(w, Slot.transition)
    age, n, (p, M) = vector(w, Slot.age), len(F), matrix(w, Slot.d).shape
    for a in range(n):
        fill(following[a], 0.0)
        for k in range(n + p):
            add_scaled(following[a], F[a, k], Psi[k])
    for a in range(n):
        copy(Psi[a], following[a])
    for m in range(M):
        age[m] += 1
    m = int(get(w, Slot.newest)) + 1 if get(w, Slot.newest) + 1 < M else 0
    put(w, Slot.newest, float(m))
    _empty(w, m)
    for b in range(p):
        Psi[n + b, b * M + m] = 1.0
        if not get(w, Slot.direct):
            for a in range(n):
                Psi[a, b * M + m] = F[a, n + b]


@included
def add_evidence(w: Any, nis: float, degrees: float) -> None:
    """For each scalar update: g = h Psi, d += g e / s, J += g g' / s and Psi -= K g."""
    Psi, H, K, d, J = matrix(w, Slot.Psi), matrix(w, Slot.H), matrix(w, Slot.K), matrix(w, Slot.d), cube(w, Slot.J)
    g, e, s, (p, M) = vector(w, Slot.g), vector(w, Slot.e), vector(w, Slot.s), d.shape
    G = shaped(g, (p, M))
    for row in range(int(get(w, Slot.rows))):
        fill(g, 0.0)
        for a in range(len(Psi)):
            add_scaled(g, H[row, a], Psi[a])
        for a in range(len(Psi)):
            add_scaled(Psi[a], -K[row, a], g)
        inverse = 1 / s[row]
        add_scaled(shaped(d, (p * M,)), e[row] * inverse, g)
        for a in range(p):
            for b in range(a + 1):
                for m in range(M):
                    J[a, b, m] += G[a, m] * G[b, m] * inverse
    sums, counts = vector(w, Slot.nis), vector(w, Slot.degrees)
    for m in range(M):
        sums[m] += nis
        counts[m] += degrees


@included
def strongest(w: Any) -> int:
    """Fill t = d' J^-1 d for all channels at once, and return the channel with the largest."""
    J, L, d, v = cube(w, Slot.J), cube(w, Slot.factor), matrix(w, Slot.d), matrix(w, Slot.solved)
    t, ridge, (p, M) = vector(w, Slot.t), vector(w, Slot.ridge), d.shape
    fill(t, 0.0)
    # The upper triangle of L holds (L D)', which saves a product in the inner loop.
    for a in range(p):
        copy(v[a], d[a])
        for b in range(a + 1):
            copy(L[b, a], J[a, b])
            for k in range(b):
                for m in range(M):
                    L[b, a, m] -= L[k, a, m] * L[b, k, m]
            if b < a:
                for m in range(M):
                    L[a, b, m] = L[b, a, m] * L[b, b, m]
                    v[a, m] -= L[a, b, m] * v[b, m]
        least = ridge[a]
        for m in range(M):
            L[a, a, m] = 1 / (max(L[a, a, m], 0.0) + least)
            t[m] += v[a, m] * v[a, m] * L[a, a, m]
    best = 0
    for m in range(M):
        if t[m] > t[best]:
            best = m
    return best


@included
def take_jump(w: Any, m: int) -> None:
    """x += Phi J^-1 d and P += Phi J^-1 Phi' for one channel, a column of Phi L'^-1 at a time."""
    x, P, L, v = vector(w, Slot.x), matrix(w, Slot.P), cube(w, Slot.factor), matrix(w, Slot.solved)
    Phi, column, (p, M) = matrix(w, Slot.Psi), vector(w, Slot.column), v.shape
    for b in range(p):
        for a in range(len(x)):
            for k in range(b):
                Phi[a, b * M + m] -= L[b, k, m] * Phi[a, k * M + m]
            column[a] = Phi[a, b * M + m]
        add_scaled(x, v[b, m] * L[b, b, m], column)
        for a in range(len(x)):
            add_scaled(P[a], column[a] * L[b, b, m], column)
