"""Blocks of messages must give exactly what the same messages give one at a time, as they do in the node."""

import functools
import warnings
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mode_detector.api import Plant
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.labelling import recorded_label
from mode_detector.offline.replaying.readings import readings_of
from mode_detector.offline.replaying.replay import Replayer, _Run
from mode_detector.pipeline.monitor import Monitor
from mode_detector.pipeline.sampling.block import Block
from mode_detector.pipeline.sampling.samples import Samples
from mode_detector.pipeline.sampling.timeline import Timeline
from support import arms

DT, SAMPLES, START = 10**7, 900, 1_700_000_000 * 10**9
POLES = {"slow": 0.9, "fast": 0.5}
PLANTS = {
    "plain": {},
    "limits": {"inputs": {"u": {"limits": [-1.0, 1.5]}, "v": {"timeout": 0.1}}},
    "angles": {"inputs": {"u": {}, "v": {"wrap": 4}}, "outputs": {"y": {"wrap": 40}}},
    "early": {"inputs": {"u": {"delay": -0.02}, "v": {"timeout": "never"}}},
    "own clock": {"sampling": {"separate_clock": True}},
    "guarded": {"supervisor": {"min_confidence": 0.999, "min_dwell": 2, "fallback": {"unknown": "fast", "after": 0.1}}},
}
LAYOUTS = ("rows", "stamped", "bare inputs", "no stamps", "fast inputs")
FAULTS = ("gap", "burst", "late", "late inputs", "jump", "silent input", "repeat", "nan", "spike", "rest", "slower")


@functools.cache
def designed(name):
    modes = {name: {"A": pole, "B": [[0.5, 0.01]], "C": 1, "Q": 1e-4, "R": 1e-4} for name, pole in POLES.items()}
    return design_detector(Plant(**{"dt": 0.01, "inputs": ["u", "v"], "outputs": ["y"], "modes": modes} | PLANTS[name]))


def recording(layout, seed=0, jitter=0.0, latency=0, faults=()):
    """A plant that switches twice. A fault is its name, its first sample, and its length in samples."""
    random, readings = np.random.default_rng(seed), []
    clock, y = START, 0.0
    for k in range(SAMPLES):
        now = {name: (k - first, length) for name, first, length in faults if first <= k < first + length}
        mode = list(POLES)[3 * k // SAMPLES % 2]
        u, v = (0.0, 0.0) if "rest" in now else random.normal(size=2).tolist()
        clock += DT + DT // 10 * ("slower" in now)
        if now.get("jump", (1,))[0] == 0:
            clock += int(random.choice([-300, -3, 3, 300])) * DT
        time = clock + round(jitter * DT * random.uniform(-1, 1))
        time += (3 - k % 4) * (DT - 1000) * ("burst" in now) - 3 * DT * ("late" in now and k % 3 == 0)
        arrival, seen = START + k * DT + latency + int(random.integers(1000)), y + random.normal(0, 0.01)
        seen = np.nan if "nan" in now else seen + 70 * ("spike" in now)
        y = POLES[mode] * y + 0.5 * u + 0.01 * v
        if "gap" in now:
            continue
        if layout == "rows":
            readings += [(time, time, (0, 1, 2), [u, v, seen], mode)] * (1 + ("repeat" in now))
            continue
        output = (None, time + latency) if layout == "no stamps" else (time, arrival)
        readings += [(*output, (2,), [seen], None)] * (1 + ("repeat" in now))
        for part in range(3 if layout == "fast inputs" else 1):
            offset = part * DT // 3 + int(random.integers(3)) * 1000
            stamp = time + offset - 2 * DT * ("late inputs" in now) if layout == "stamped" else None
            readings.append((stamp, output[1] + offset, (0,), [u], None))
        if k % 4 == 0 and "silent input" not in now:
            readings.append((stamp, output[1] + offset, (1,), [np.nan if "nan" in now else v], None))
            readings.append((None, output[1] + offset, (), [], mode))
    return readings


class Written(list):
    def write(self, output, confirmed_mode, recording=""):
        self.append((*output[:3], output.estimate.row, *output[5:], confirmed_mode))

    def __bool__(self):
        return True


def outcome(design, recorded, *, one_by_one=False):
    """Every output, the summary, the scored spans and the warnings."""
    written = Written()
    never_steady = patch.object(Timeline, "is_steady", False) if one_by_one else nullcontext()
    with never_steady, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        replay = _Run(Replayer(design), "run", written, recorded_label).consume(recorded)
    return list(written), replay.as_dict(), replay.track.spans, replay.alarms, [str(each.message) for each in caught]


@settings(max_examples=40)
@given(
    plant=st.sampled_from(list(PLANTS)),
    layout=st.sampled_from(LAYOUTS),
    seed=st.integers(0, 1000),
    jitter=st.sampled_from([0.0, 0.01, 0.2, 0.4]),
    latency=st.sampled_from([0, 3 * DT, 1000 * DT]),
    faults=st.lists(
        st.tuples(st.sampled_from(FAULTS), st.integers(10, SAMPLES), st.sampled_from([1, 2, 12, 130])), max_size=4
    ),
    size=st.sampled_from([70, 300, 5000]),
)
@example(
    plant="angles",
    layout="bare inputs",
    seed=766,
    jitter=0.4,
    latency=DT // 2,
    faults=[("gap", 548, 1), ("late", 334, 12), ("nan", 296, 130)],
    size=300,
)
def test_blocks_give_what_single_messages_give(plant, layout, seed, jitter, latency, faults, size):
    readings = recording(layout, seed, jitter, latency, faults)
    blocks = [Block.of(readings[start : start + size]) for start in range(0, len(readings), size)]
    assert outcome(designed(plant), blocks) == outcome(designed(plant), readings, one_by_one=True)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("plant", ["limits", "angles", "early"])
def test_most_of_a_recording_with_jitter_and_a_gap_is_taken_in_stretches(plant, layout):
    monitor, steady = Monitor(designed(plant)), 0
    for item in monitor.in_stretches(recording(layout, jitter=0.1, faults=[("gap", 400, 2)])):
        if isinstance(item, Samples):
            steady += len(item)
            list(monitor.push_samples(item))
        else:
            monitor.push(item)
    assert steady > 0.7 * SAMPLES


def test_times_beyond_64_bits_are_taken_one_by_one():
    readings = [(time + 2**63, time + 2**63, *rest) for time, _, *rest in recording("rows")]
    assert outcome(designed("plain"), readings) == outcome(designed("plain"), readings, one_by_one=True)


def test_a_kernel_that_reads_the_stamps_gets_them_in_blocks_too():
    times = (np.arange(400) + np.random.default_rng(0).uniform(0, 0.2, 400)) * arms.DT
    design, readings = arms.calibrated_design(), list(readings_of(arms.record([0.0], times=times)))
    assert outcome(design, readings) == outcome(design, readings, one_by_one=True)
