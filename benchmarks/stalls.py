"""The slowest steps of each method, from the very first, with garbage collection on."""

import time

import numpy as np

from measuring import print_table
from mode_detector.api import simulate
from mode_detector.methods.registry import BUILT_IN
from support.plants import design_for, plant_for

STEPS = 100_000
SECONDS = 3  # per method, at most
LIMIT = 1000.0  # us: one period at 1 kHz
NOT_FOR_FAST_LOOPS = {"invalidation"}


def step_times(method: str) -> np.ndarray:
    """Microseconds of this thread's own CPU time, so that other processes do not count. Reading it is included."""
    plant = plant_for(method)
    data, detector = simulate(plant, duration=STEPS * plant.dt), design_for(plant, method).detector()
    data.Y[500::1000], data.Y[700::1000] = 1e4, np.nan
    times, clock, end = [], time.thread_time_ns, time.monotonic() + SECONDS
    for u, y in zip(data.U, data.Y, strict=True):
        start = clock()
        detector.step(u, y)
        times.append(clock() - start)
        if time.monotonic() > end:
            break
    return np.array(times) / 1e3


def main() -> bool:
    times = {method: step_times(method) for method in BUILT_IN if method != "payload"}
    rows = [
        (method, str(len(taken)), *(f"{value:.1f}" for value in np.percentile(taken, [50, 99.9, 100])))
        for method, taken in times.items()
    ]
    print_table("One step with outliers and gaps, in us", ("method", "steps", "median", "99.9 %", "worst"), rows)
    return all(taken.max() < LIMIT for method, taken in times.items() if method not in NOT_FOR_FAST_LOOPS)
