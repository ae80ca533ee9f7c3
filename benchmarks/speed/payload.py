"""The payload detector's step, beside a Python loop on Pinocchio that does the same, short of the decision."""

import numpy as np
import pinocchio

from measuring import Ratio, interleave
from mode_detector.api import Design, Plant
from mode_detector.methods.payload.differencing import FILTER_TIME, SLIDING_SPEED, SLIDING_TIME
from mode_detector.methods.payload.kernel import TRANSIENT
from mode_detector.methods.payload.residual import CENTRE

PRIOR = np.diag([1, 1, 1, 1e-9])


class Peer:
    """Has the design's calibration, so that the two can be checked to give the same mass."""

    def __init__(self, plant: Plant, designed: Design) -> None:
        self.numbers = {key: np.array(value) for key, value in designed.document["detector"]["parameters"].items()}
        self.dt, self.model = plant.dt, pinocchio.Model()
        for j, (parent, placement) in enumerate(
            zip(plant.arm.bodies.parents, plant.arm.bodies.placements, strict=True)
        ):
            self.model.addJoint(parent + 1, pinocchio.JointModelRZ(), pinocchio.SE3(placement), str(j))
        tolerance, centre = self.numbers["tolerances"][CENTRE], self.numbers["centres"][0]
        self.payloads = []  # 1 kg at the centre shifted along each axis, and at the centre itself
        for point in [*(centre + tolerance * np.eye(3)), centre]:
            model = self.model.copy()
            model.inertias[model.nv] = pinocchio.Inertia(1.0, point, np.zeros((3, 3)))
            self.payloads.append((model, model.createData()))
        for j, row in enumerate(self.numbers["inertials"]):
            self.model.inertias[j + 1] = pinocchio.Inertia.FromDynamicParameters(row[[0, 1, 2, 3, 4, 5, 7, 6, 8, 9]])
        self.data = self.model.createData()

    def run(self, Y: np.ndarray) -> np.ndarray:
        """Return the mass at each sample."""
        numbers, dt, found = self.numbers, self.dt, np.zeros(len(Y))
        scale, rotor, viscous, coulomb, load_friction, offset, variance, scale_variance = numbers["constants"]
        effort_drift, friction_drift, _, own_inertia = numbers["tolerances"]
        (Q, V, E), gain = np.split(Y, 3, axis=1), dt / (FILTER_TIME + dt)
        first = second = direction = unsettled = mass = 0.0
        for k in range(2, len(Y)):
            state = Q[k - 1], V[k - 1], (V[k] - V[k - 2]) / (2 * dt)
            direction = (direction * SLIDING_TIME + (Q[k] - Q[k - 2]) / (2 * SLIDING_SPEED)) / (SLIDING_TIME + dt)
            direction = np.minimum(np.maximum(direction, -1), 1)
            torque = pinocchio.rnea(self.model, self.data, *state)
            left = E[k - 1] / scale - torque - rotor * state[2] - viscous * state[1] - offset
            per_kg = [pinocchio.rnea(*payload, *state) for payload in self.payloads]
            first += gain * (np.array([left, torque, state[1], direction, *per_kg]) - first)
            second += gain * (first - second)
            left, torque, speed, sliding, *_, per_kg = second
            mass = max(found[k - 1], (1 - gain) * mass)
            torque = torque + mass * per_kg
            friction = coulomb + load_friction * abs(torque)
            residual, band = left - friction * sliding, abs(friction) * (1 - abs(sliding))
            change = first[0] - friction * first[3] - residual - mass * (first[7] - per_kg)
            unsettled += gain * (change**2 - unsettled)
            total = variance + (effort_drift * torque) ** 2 + TRANSIENT * unsettled
            total += (friction_drift * (abs(friction) + abs(viscous * speed))) ** 2
            total += mass**2 * (scale_variance * per_kg**2 + own_inertia**2)
            terms = second[4:].copy()
            terms[:3] = mass * (terms[:3] - per_kg)
            weighed = terms / (total + band**2 / 2)
            x = np.linalg.solve(weighed @ terms.T + PRIOR, weighed @ residual)
            found[k], self.misfits = x[3], [one_newton_step(terms, residual, band, total, x, 0.0, np.inf)]
            for listed, margin, _ in numbers["payloads"]:
                self.misfits.append(one_newton_step(terms, residual, band, total, x, listed - margin, listed + margin))
        return found


def one_newton_step(terms, residual, band, variance, start, low, high) -> float:
    """The misfit of a mass within limits. The detector takes as many steps as it needs."""
    x = start.copy()
    x[3] = min(max(x[3], low), high)
    error = residual - x @ terms
    error -= np.minimum(np.maximum(error, -band), band)
    weighed = terms[:3] * ((error != 0) / variance)
    x[:3] += np.linalg.solve(weighed @ terms[:3].T + PRIOR[:3, :3], weighed @ error - x[:3])
    return np.maximum(abs(residual - x @ terms) - band, 0) ** 2 @ (1 / variance) + x[:3] @ x[:3]


def ratio(plant: Plant, designed: Design, Y: np.ndarray) -> Ratio:
    peer, detector, u = Peer(plant, designed), designed.detector(), np.zeros(0)
    differences = np.abs(peer.run(Y) - designed.detector().run(None, Y).state[:, 0])
    assert np.median(differences) < 1e-3, "the two do not compute the same mass"

    def ours() -> int:
        for y in Y:
            detector.step(u, y)
        return len(Y)

    times = interleave(ours, lambda: len(peer.run(Y)))
    return Ratio(f"payload, {Y.shape[1] // 3} joints", "a Python loop on Pinocchio", *times, limit=5, aim=20)
