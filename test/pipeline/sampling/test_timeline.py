import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mode_detector.api import Plant
from mode_detector.offline.design.detector import design_detector
from mode_detector.pipeline.sampling.timeline import Timeline

MS = 10**6
U, Y, Z = (0,), (1,), (2,)


def timeline(outputs=("y",), inputs=("u",)):
    return Timeline(Plant(dt=0.01, inputs=inputs, outputs=outputs).wiring)


def feed(line, *messages):
    """Each message is (stamp in ms or None, arrival in ms, indices, value). Return the samples so far."""
    for stamp, arrival, indices, value in messages:
        line.push(None if stamp is None else round(stamp * MS), round(arrival * MS), indices, [value] * len(indices))
    return line.sampler.ready


def rows(*times):
    return [(time, time, U + Y, time) for time in times]


def stamps(samples):
    return [sample.stamp / MS for sample in samples if sample.measured]


def kinds(line):
    return [notice.kind for notice in line.sampler.notices]


def test_a_row_gives_its_sample_at_once_with_the_input_before_it():
    samples = feed(timeline(), *rows(0, 10, 20))
    assert [(s.u_before, s.u, s.y) for s in samples[1:]] == [([0], [10], [10]), ([10], [20], [20])]


def test_a_short_gap_is_predicted_across():
    line = timeline()
    samples = feed(line, *rows(0, 10, 50))
    assert [(s.stamp // MS, s.measured) for s in samples] == [(0, 1), (10, 1), (20, 0), (30, 0), (40, 0), (50, 1)]
    assert [s.restart for s in samples] == [True] + [False] * 5
    assert (line.sampler.missing, kinds(line)) == (3, [])


def test_a_long_gap_restarts_and_loses_no_sample():
    line = timeline()
    samples = feed(line, *rows(0, 10, 5000, 5010, 9000))
    line.flush()
    assert [(s.stamp // MS, s.restart) for s in samples] == [(0, 1), (10, 0), (5000, 1), (5010, 0), (9000, 1)]
    assert "No outputs came for 4.99 s" in line.sampler.notices[0].text


def test_a_late_message_is_dropped_and_counted():
    line = timeline()
    samples = feed(line, *rows(1000, 1020, 1010, 1030, 1030))
    assert (stamps(samples), line.late, kinds(line)) == ([1000, 1020, 1030], 2, [])


@pytest.mark.parametrize("leftover_after", [None, 1, 3])
def test_a_looping_bag_starts_again(leftover_after):
    line, second = timeline(), [160_000 + 10 * k for k in range(6)]
    times = second.copy()
    if leftover_after:
        times.insert(leftover_after, 200_030)
    samples = feed(line, *rows(200_000, 200_010, 200_020, *times))
    assert stamps(samples)[-5:] == second[1:]
    assert kinds(line) == ["restart"]
    assert samples[-1].u_before == [second[-2]]
    assert not any(sample.silent for sample in samples)


def test_one_wild_stamp_restarts_nothing():
    line = timeline()
    samples = feed(line, *rows(0, 10, 9_000_000, 20, 30))
    assert (stamps(samples), line.late, kinds(line)) == ([0, 10, 20, 30], 1, [])


@pytest.mark.parametrize(("period", "rate"), [(20, "50 Hz"), (12.5, "80 Hz"), (2000, "0.5 Hz")])
def test_slow_data_is_reported_once_with_both_rates(period, rate):
    line = timeline()
    feed(line, *rows(*(period * k for k in range(200))))
    (notice,) = [notice for notice in line.sampler.notices if notice.kind == "rate"]
    assert f"come at {rate}, but the design is for 100 Hz" in notice.text


def test_skipped_samples_are_no_wrong_rate():
    line = timeline()
    feed(line, *rows(*(10 * k for k in range(500) if k % 7)))
    assert (kinds(line), line.sampler.missing) == ([], 71)


def test_a_rate_that_comes_and_goes_is_reported_once_and_then_clears():
    line = timeline()
    feed(line, *rows(*np.cumsum(([20] * 70 + [10] * 70) * 5)))
    assert kinds(line) == ["rate"]
    feed(line, *rows(*(10_500 + 10 * k for k in range(1, 600))))
    assert line.sampler.rate_problem == ""


@pytest.mark.parametrize("period", [1, 2.5, 3, 5, 8, 9.3])
def test_fast_data_is_thinned_to_the_design_rate(period):
    line = timeline()
    times = np.array(stamps(feed(line, *rows(*(period * k for k in range(int(5000 / period)))))))
    assert abs(len(times) - 500) <= 2
    offsets = times[20:] - 10 * np.arange(20, len(times))
    assert np.ptp(offsets) <= period + 1e-6
    assert (line.sampler.missing, line.late, kinds(line)) == (0, 0, [])


@given(st.integers(0, 1000), st.floats(0.995, 1.005), st.floats(0, 3.5))
def test_jitter_and_drift_lose_no_sample(seed, speed, jitter):
    line = timeline()
    times = (
        100
        + 10 * speed * np.arange(1000)
        + np.random.default_rng(seed).uniform(-jitter, jitter, 1000) * (np.arange(1000) > 0)
    )
    samples = feed(line, *rows(*times))
    assert (len(samples), line.sampler.missing, kinds(line)) == (1000, 0, [])


def test_the_input_of_a_step_is_time_weighted():
    samples = feed(
        timeline(), (0, 0, U, 1), (0, 0, Y, 0), (1, 1, U, 11), (10, 10, Y, 0), (15, 15, U, 1), (20, 20, Y, 0)
    )
    assert [s.u_before for s in samples[1:]] == [[10], [6]]


@pytest.mark.parametrize(("offset", "speed"), [(0, 1), (1e9, 1), (1e9, 10)])
def test_inputs_without_stamps_follow_the_outputs_clock(offset, speed):
    messages = []
    for k in range(1, 6):
        messages += [(10 * k, offset + 10 * k / speed, Y, 0), (None, offset + (10 * k + 1) / speed, U, 10 * k)]
    samples = feed(timeline(), *messages)
    np.testing.assert_allclose([s.u_before[0] for s in samples[2:]], [19, 29, 39], atol=1e-2)


def test_without_any_stamps_the_arrival_is_the_clock():
    samples = feed(timeline(), (7, 1000, U, 3), (None, 1000, Y, 0), (None, 1010, Y, 0), (None, 1020, Y, 0))
    assert (stamps(samples), samples[-1].u_before, samples[-1].silent) == ([1000, 1010, 1020], [3], ())


@pytest.mark.parametrize(("timeout", "last_fresh"), [({}, 1000), ({"timeout": 0.2}, 200), ({"timeout": "never"}, 1990)])
def test_an_input_is_held_up_to_its_timeout(timeout, last_fresh):
    samples = feed(timeline(inputs={"u": timeout}), (0, 0, U, 3), *((10 * k, 10 * k, Y, 0) for k in range(200)))
    assert max(s.stamp for s in samples if not s.silent) == last_fresh * MS
    assert {s.u_before[0] for s in samples} == {3}


def test_a_wrapped_input_is_averaged_the_short_way_round():
    samples = feed(timeline(inputs={"u": {"wrap": True}}), (0, 0, U + Y, 3.1), (5, 5, U, -3.1), (10, 10, Y, 0))
    assert samples[1].u_before[0] == pytest.approx(math.pi)


@given(st.lists(st.booleans(), min_size=30, max_size=30), st.integers(0, 3))
def test_two_output_topics_join_whatever_their_order(swaps, lag):
    line, messages = timeline(("y", "z")), [(0, 0, U, 0)]
    for k, swap in enumerate(swaps):
        pair = [(10 * k, 10 * k, Y, k)] + [(10 * (k - lag), 10 * k, Z, lag - k)] * (k >= lag)
        messages += reversed(pair) if swap else pair
    samples = feed(line, *messages)
    assert [s.y for s in samples] == [[k, -k] for k in range(30 - lag)]


def test_a_slower_output_is_used_where_it_has_a_message():
    line, messages = timeline(("y", "z")), [(0, 0, U, 0)]
    for k in range(50):
        messages += [(10 * k, 10 * k, Y, k)] + [(10 * k + 1, 10 * k + 4, Z, k)] * (k % 10 == 0)
    samples = feed(line, *messages)
    line.flush()
    assert [s.y[1] for s in samples if not math.isnan(s.y[1])] == [0, 10, 20, 30, 40]
    assert (len(samples), kinds(line), line.sampler.late) == (50, [], 0)


def test_an_output_that_always_comes_too_late_counts_as_silent():
    line, messages = timeline(("y", "z"), {"u": {"timeout": "never"}}), [(0, 0, U, 0)]
    for k in range(300):
        messages += [(10 * k, 10 * k, Y, k)] + [(10 * k - 200, 10 * k, Z, k)] * (k >= 20)
    assert feed(line, *messages)[-1].silent == Z


@pytest.mark.parametrize("lag", [200, 2000, 10**9])
@pytest.mark.parametrize("first", [Y, Z])
def test_a_topic_that_lags_is_named_and_does_not_restart_the_detector_again_and_again(lag, first):
    line, messages = timeline(("y", "z"), {"u": {"timeout": "never"}}), [(0, 0, U, 0)]
    for time in range(10**10, 10**10 + 4000, 10):
        messages += [(time, time, Y, 0), (time - lag, time, Z, 0)][:: 1 if first == Y else -1]
    assert feed(line, *messages)[-1].silent == Z
    assert kinds(line).count("restart") <= 1
    (problem,) = line.problems
    assert float(problem.split("'z' arrives ")[1].split()[0]) == pytest.approx(lag / 1000, abs=0.011)
    assert "sampling.max_wait" in problem


def test_samples_wait_for_an_input_that_comes_late():
    messages = [message for k in range(3, 100) for message in ((10 * k, 0, Y, 0), (10 * (k - 3), 0, U, k - 3))]
    line = timeline()
    samples = feed(line, *messages)[20:]
    assert ([s.u_before[0] for s in samples], line.problems) == ([s.stamp / MS / 10 - 1 for s in samples], [])


def test_an_input_without_a_stamp_is_not_moved_by_the_latency_of_the_outputs():
    outputs = [(10 * k, 10 * k + 32 + k % 3, Y, 0) for k in range(50)]
    inputs = [(None, 10 * k, U, k) for k in range(55)]
    samples = feed(timeline(), *sorted(outputs + inputs, key=lambda message: message[1]))
    assert [s.u_before[0] for s in samples[1:]] == list(range(49))


def test_an_input_without_a_stamp_follows_a_sensor_whose_clock_is_said_to_be_separate():
    modes = {"slow": {"A": 0.9, "B": 0.1, "C": 1, "Q": 1e-4, "R": 1e-4}}
    modes["fast"] = modes["slow"] | {"A": 0.5}
    plant = Plant(dt=0.01, inputs=["u"], outputs=["y"], modes=modes, sampling={"separate_clock": True})
    messages = [each for k in range(50) for each in [(10 * k, 10 * k + 300, Y, 0), (None, 10 * k + 300, U, k)]]
    samples = feed(Timeline(design_detector(plant).wiring), *messages)
    assert [s.u_before[0] for s in samples[1:]] == list(range(49))


def test_a_wild_stamp_does_not_lose_a_label():
    line = timeline()
    feed(line, *rows(0, 10))
    line.push(None, 15 * MS, (), (), "loaded")
    assert [s.label for s in feed(line, (9_000_000, 16, U + Y, 0), *rows(20, 30))] == ["", "", "loaded", "loaded"]


def test_trials_shorter_than_the_timeout_each_start_again():
    line, trial = timeline(), range(0, 300, 10)
    samples = feed(line, *rows(*trial, *trial, *trial))
    assert (stamps(samples), line.late, kinds(line)) == ([*trial] * 3, 0, ["restart"] * 2)
