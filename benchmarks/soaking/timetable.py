"""Draws what happens to the plant and its data. Times are seconds from the start."""

import math
from dataclasses import dataclass

import numpy as np

from mode_detector.api import Plant, simulate

NOISE = 0.01
PROCESS_NOISE = 1e-5**0.5
DYNAMICS = {"light": (0.9, 0.5), "heavy": (0.95, 0.2), "stiff": (0.7, 0.6)}
GAINS = {"light": (2.0, 20.0), "heavy": (5.0, 50.0), "stiff": (3.0, 30.0)}

# How the machine differs from the models that the detector is given.
GAIN_ERROR = 0.08  # each mode's is this much too high or too low
LAG_ERROR = 0.12  # likewise, of the time constant
FRICTION = 0.03  # as a share of the largest torque
SENSOR_OFFSET = 2 * NOISE
SENSOR_NOISE = 1.5 * NOISE

Span = tuple[float, float]


@dataclass(frozen=True)
class Timetable:
    """`rows` holds torque, speed and whether the sample is sent. A blip is a visit to a mode, too short to confirm."""

    plant: Plant
    stays: list[tuple[float, float, str]]
    dropouts: list[Span]
    blips: int
    outliers: int
    rows: np.ndarray


def soak_plant(dt: float) -> Plant:
    gains = {mode: {"gains.shoulder.p": p, "gains.shoulder.i": i} for mode, (p, i) in GAINS.items()}
    return Plant(
        name="soak",
        dt=dt,
        inputs={"torque": "soak_states.effort[shoulder]"},
        outputs={"speed": "soak_states.velocity[shoulder]"},
        modes={name: {"A": [[a]], "B": [[b]], "C": [[1]]} for name, (a, b) in DYNAMICS.items()},
        noise={"Q": PROCESS_NOISE**2, "R": NOISE**2},
        supervisor={"confirm_for": 0.05, "min_dwell": 0.2, "parameters": {"arm_pid": gains}},
    )


def machine_speeds(torques: np.ndarray, modes: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """What the sensor shows of a machine that its models describe only roughly."""
    dynamics = {}
    for mode, (a, b) in DYNAMICS.items():
        gain, lag = 1 + random.choice([-1, 1], 2) * [GAIN_ERROR, LAG_ERROR]
        pole = a ** (1 / lag)
        dynamics[mode] = pole, gain * b * (1 - pole) / (1 - a)
    speeds, speed, friction = np.empty(len(torques)), 0.0, FRICTION * np.abs(torques).max()
    for row, (torque, mode) in enumerate(zip(torques, modes, strict=True)):
        speeds[row], (a, b) = speed, dynamics[mode]
        speed = a * speed + b * (torque - friction * math.tanh(speed / NOISE)) + random.normal(0, PROCESS_NOISE)
    return speeds + random.normal(SENSOR_OFFSET, SENSOR_NOISE, len(speeds))


def draw_timetable(plant: Plant, seconds: float, seed: int) -> Timetable:
    random = np.random.default_rng(seed)
    stays, schedule, start, mode = [], [], 0.0, "light"
    while start < seconds:
        end = start + random.uniform(0.5, 4.0)
        stays.append((start, min(end, seconds), mode))
        schedule.append({"at": start, "mode": mode})
        others = [name for name in DYNAMICS if name != mode]
        if random.random() < 0.5:
            blip = random.uniform(start + 0.2, end - 0.2)
            schedule.append({"at": blip, "mode": str(random.choice(others))})
            schedule.append({"at": blip + random.uniform(2 * plant.dt, 0.025), "mode": mode})
        start, mode = end, str(random.choice(others))
    run = simulate(plant, seed=seed, duration=seconds, schedule=schedule)
    torques = run.U[:, 0]
    rows = np.column_stack([torques, machine_speeds(torques, run.labels, random), np.ones(len(torques))])

    outliers = random.choice(len(rows), size=round(seconds), replace=False)
    rows[outliers, 1] += random.choice([30 * NOISE, -1e4 * NOISE, 1e12, np.nan, np.inf], size=len(outliers))
    dropouts = [
        (start, start + 10 ** random.uniform(-3, 0.4)) for start in random.uniform(0, seconds, round(seconds / 4))
    ]
    for start, end in dropouts:
        rows[round(start / plant.dt) : round(end / plant.dt), 2] = 0
    return Timetable(plant, stays, dropouts, (len(schedule) - len(stays)) // 2, len(outliers), rows)
