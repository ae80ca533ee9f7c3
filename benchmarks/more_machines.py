"""Further machines, flaws and commands, in the form that the shared generator of imperfect machines takes.

The detector's constants were chosen on the shared set and on `TUNED`. `HELD_OUT` was only scored.
"""

import numpy as np
from scipy.signal import lfilter


def spring(mass=1.0, damping=1.0):
    return [[0, 1], [-100 / mass, -8 * damping / mass]], [[0], [100 / mass]], [[1, 0]]


def heater(loss=1.0, power=1.0):
    return [[-6, 5], [2, -2 - 2 * loss]], [[300 * power], [0]], [[0, 1]]


def servo(inertia=1.0, friction=1.0):
    """Its angle integrates its speed."""
    return [[0, 1], [0, -5 * friction / inertia]], [[0], [0.04 / inertia]], [[1, 0], [0, 1]]


def boat(drag=1.0, port=1.0):
    return [[-2 * drag, 0], [0, -4 * drag]], [[3 * port, 3], [-5 * port, 5]], [[1, 0], [0, 1]]


def pump(head=1.0, restriction=1.0):
    A = [[-12, 0, 0], [8 * head, -5 * restriction, -6], [0, 9, -3]]
    return A, [[12], [0], [0]], [[1, 0, 0], [0, 1, 0], [0, 0, 1]]


def gimbal(inertia=1.0, supply=1.0):
    return [[-60, 0], [25 / inertia, -6 / inertia]], [[60 * supply], [0]], [[0, 1]]


def spikes(share, size):
    return lambda y, rng: y + size * rng.normal(size=y.shape) * (rng.random(y.shape) < share)


def vibration(size, period):
    return lambda y, rng: y + size * np.sin(2 * np.pi * np.arange(len(y)) / period)[:, None]


def drift(size):
    return lambda y, rng: y + size * np.linspace(-1, 1, len(y))[:, None]


def softening(share):
    """An actuator that gives this share less at full scale."""
    return lambda u, rng: u * (1 - share * u**2)


def backlash(width):
    def effect(u, rng):
        out = np.zeros_like(u)
        for k in range(1, len(u)):
            out[k] = np.clip(out[k - 1], u[k] - width, u[k] + width)
        return out

    return effect


def sets(shared):
    """Return the machines, flaws and commands of each set. `shared` is the shared generator's module."""
    noise, gain, delay = shared.noise, shared.gain, shared.delay

    def smooth(rng, samples, inputs):
        return lfilter([0.05], [1, -0.95], shared.commands(rng, samples, inputs), axis=0)

    def sines(rng, samples, inputs):
        phases = 2 * np.pi * (np.arange(samples)[:, None, None] / [310, 130, 47] + rng.random((inputs, 3)))
        return np.sin(phases) @ [0.5, 0.35, 0.15] * shared.working(samples)[:, None]

    def binary(rng, samples, inputs):
        return (-1.0) ** np.cumsum(rng.random((samples, inputs)) < 0.2, axis=0) * shared.working(samples)[:, None]

    def one_sided(rng, samples, inputs):
        return np.abs(shared.commands(rng, samples, inputs))

    tuned_machines = {
        "spring": {"empty": spring(), "loaded": spring(mass=2.5), "undamped": spring(damping=0.3)},
        "heater": {"closed": heater(), "open": heater(loss=3), "weak": heater(power=0.5)},
        "servo": {"empty": servo(), "loaded": servo(inertia=2.5), "dry": servo(friction=2.5)},
    }
    held_out_machines = {
        "boat": {"clean": boat(), "fouled": boat(drag=2), "damaged": boat(port=0.4)},
        "pump": {"sound": pump(), "worn": pump(head=0.5), "blocked": pump(restriction=3)},
        "gimbal": {"bare": gimbal(), "camera": gimbal(inertia=2.5), "low": gimbal(supply=0.5)},
    }
    tuned_flaws = {
        "spikes": {"sense": [noise(1), spikes(0.01, 20)]},
        "vibration": {"sense": [noise(1), vibration(2.5, 7.3)]},
        "drift": {"sense": [noise(1), drift(5)], "drive": [gain(0.05)]},
        **{name: shared.FLAWS[name] for name in ("metered", "several")},
    }
    held_out_flaws = {
        "softening": {"drive": [softening(0.12)]},
        "backlash": {"drive": [backlash(0.05)]},
        "slow driver": {"drive": [shared.low_pass(0.4), gain(0.05)]},
        "late sensor": {"sense": [delay(1), noise(2)], "speed": 0.08},
        "glitches": {"sense": [noise(1.5), spikes(0.003, 100)], "log": [noise(0.02)], "drive": [gain(0.08)]},
        "several": shared.FLAWS["several"],
    }
    return {
        "TUNED": (tuned_machines, tuned_flaws, (shared.commands, smooth, binary)),
        "HELD_OUT": (held_out_machines, held_out_flaws, (shared.commands, sines, one_sided)),
    }
