"""A wheel at 100 Hz that is empty and loaded in turn, for the tests of what loggers make of a run."""

import functools

import numpy as np
import pandas as pd

from mode_detector.api import Plant
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.replaying.replay import Replayer
from support.recordings import joint_state, standard

DT, STAY, EPOCH = 0.01, 200, 1_750_000_000
MODES = {"empty": (0.85, 0.3), "loaded": (0.97, 0.06)}
SOURCES = {"inputs": {"torque": "/command.effort[wheel]"}, "outputs": {"speed": "/wheel.velocity[wheel]"}}


def run(seed=0, rows=4 * STAY):
    random = np.random.default_rng(seed)
    torque = np.repeat(random.uniform(-2, 2, rows), 7)[:rows].round(4)
    mode = np.resize(np.repeat(list(MODES), STAY), rows)
    speed = np.zeros(rows)
    for k in range(1, rows):
        a, b = MODES[mode[k - 1]]
        speed[k] = a * speed[k - 1] + b * torque[k - 1] + random.normal(0, 0.003)
    speed = (speed + random.normal(0, 0.01, rows)).round(4)
    return pd.DataFrame({"time": (np.arange(rows) * DT).round(2), "torque": torque, "speed": speed, "mode": mode})


def plant(sensors=1, **keys):
    modes = {name: {"A": a, "B": b, "C": [[1]] * sensors} for name, (a, b) in MODES.items()}
    return Plant(dt=DT, modes=modes, noise={"Q": 1e-5, "R": 1e-4}, **SOURCES | keys)


def with_tacho(**keys):
    """The speed is measured twice, on two topics."""
    return plant(2, outputs=SOURCES["outputs"] | {"tacho": "/tacho.velocity[wheel]"}, **keys)


@functools.cache
def design():
    return design_detector(plant())


@functools.cache
def clean_scores():
    """The scores of the run when nothing is wrong with its log."""
    rows = zip(range(0, 10**12, round(DT * 1e9)), run().itertuples(), strict=False)
    readings = [(time, time, (0, 1), (row.torque, row.speed), row.mode) for time, row in rows]
    scores = Replayer(design()).consume("clean", readings).scores
    assert (scores.missed_switches, scores.false_switches) == (0, 0)
    return scores


def in_bursts(times, size):
    """The stamps of a driver that gets `size` samples at a time."""
    count = np.arange(len(times))
    return np.asarray(times)[count // size * size + size - 1] + count % size * 15e-6


def nanoseconds(seconds):
    return EPOCH * 10**9 + round(seconds * 1e9)


def messages(run, column, topic, latency=0.0):
    field = {"torque": "effort", "speed": "velocity"}[column]
    return [
        (topic, nanoseconds(arrival), joint_state(nanoseconds(time), ["wheel"], **{field: [value]}))
        for time, arrival, value in zip(run.time, run.time + latency, run[column], strict=True)
    ]


def both_topics(run):
    return messages(run, "torque", "/command"), messages(run, "speed", "/wheel")


def in_order(run, *topics):
    """The messages of the topics and the label on /mode, as they arrive."""
    labels = [("/mode", nanoseconds(row.time), standard("String", row.mode)) for row in run[::STAY].itertuples()]
    return sorted((message for topic in (*topics, labels) for message in topic), key=lambda message: message[1])
