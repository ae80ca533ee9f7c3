"""Draws what happens to the plant and its data. Times are seconds from the start."""

from dataclasses import dataclass

import numpy as np

from mode_detector.api import Plant, simulate

NOISE = 0.01
DYNAMICS = {"light": (0.9, 0.5), "heavy": (0.95, 0.2), "stiff": (0.7, 0.6)}
GAINS = {"light": (2.0, 20.0), "heavy": (5.0, 50.0), "stiff": (3.0, 30.0)}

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
        noise={"Q": 1e-5, "R": NOISE**2},
        supervisor={"confirm_for": 0.05, "min_dwell": 0.2, "parameters": {"arm_pid": gains}},
    )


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
    rows = np.column_stack([run.U[:, 0], run.Y[:, 0], np.ones(len(run.Y))])

    outliers = random.choice(len(rows), size=round(seconds), replace=False)
    rows[outliers, 1] += random.choice([30 * NOISE, -1e4 * NOISE, 1e12, np.nan, np.inf], size=len(outliers))
    dropouts = [
        (start, start + 10 ** random.uniform(-3, 0.4)) for start in random.uniform(0, seconds, round(seconds / 4))
    ]
    for start, end in dropouts:
        rows[round(start / plant.dt) : round(end / plant.dt), 2] = 0
    return Timetable(plant, stays, dropouts, (len(schedule) - len(stays)) // 2, len(outliers), rows)
