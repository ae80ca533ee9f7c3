import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mode_detector.api import Plant
from mode_detector.pipeline.sampling.timeline import Timeline

MS, ROWS = 10**6, np.arange(1200)
WIRING = Plant(dt=0.01, inputs=["u"], outputs=["y"]).wiring


def polled(period, every, jitter=0.0):
    """The stamps in ms of samples that are fetched now and then, and stamped one after the other."""
    poll = ROWS * period // every + 1
    late = np.random.default_rng(0).uniform(0, jitter, int(poll.max()) + 1)[poll.astype(int)]
    return poll * every + late + 0.02 * (ROWS - np.searchsorted(poll, poll))


def samples_of(stamps, *, live=False, stamped=True, rows=ROWS):
    line = Timeline(WIRING)
    times = [round((1000 + stamp) * MS) for stamp in stamps]
    readings = [(time if stamped else None, time, (0, 1), [0, k], None) for time, k in zip(times, rows, strict=True)]
    for reading in readings if live else line.previewed(readings):
        line.push(*reading)
    line.flush()
    return line, [sample for sample in line.sampler.ready if sample.measured]


CLOCKS = {
    "pairs": polled(10, 20),
    "tens": polled(10, 100),
    "a serial adapter": polled(10, 16, 1),
    "an uneven poll": polled(10, 50, 15),
    "a coarse clock": ROWS * 10 // 15.625 * 15.625,
}


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("clock", CLOCKS)
def test_every_sample_of_a_recording_is_used_one_dt_apart(clock, stamped):
    line, samples = samples_of(CLOCKS[clock], stamped=stamped)
    assert ([sample.y[0] for sample in samples], line.sampler.missing) == (list(ROWS), 0)
    np.testing.assert_allclose(np.diff([sample.stamp for sample in samples]), 10 * MS, rtol=0.2)
    assert ["come in bursts" in notice.text for notice in line.sampler.notices] == [True]


@pytest.mark.parametrize("clock", CLOCKS)
def test_live_only_the_first_bursts_are_lost_and_counted(clock):
    line, samples = samples_of(CLOCKS[clock], live=True)
    assert [sample.y[0] for sample in samples[-1150:]] == list(ROWS[50:])
    assert len(samples) + line.late + line.sampler.late + line.sampler.thinned == len(ROWS)


def test_lost_messages_and_a_pause_do_not_shift_the_clock():
    kept = (ROWS != 250) & ((ROWS < 600) | (ROWS >= 660))
    line, samples = samples_of(polled(10, 40)[kept], rows=ROWS[kept])
    assert (len(samples), line.sampler.missing) == (kept.sum(), 61)
    assert samples[-1].stamp - samples[0].stamp == pytest.approx(10 * MS * ROWS[-1], abs=MS)


def test_fast_bursts_are_thinned_evenly():
    _, samples = samples_of(polled(2.5, 40))
    assert set(np.diff([sample.y[0] for sample in samples[2:]])) == {4}


def test_copies_of_slow_messages_are_no_bursts():
    line, samples = samples_of(ROWS // 2 * 20, rows=ROWS // 2)
    assert (len(samples), line.late, line.problems) == (600, 600, [])


@example("tens", [(2, 1, -1.0)], True)
@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(CLOCKS)),
    st.lists(st.tuples(st.integers(0, 399), st.sampled_from([1, 3, 400]), st.floats(-1e7, 1e7)), max_size=4),
    st.booleans(),
)
def test_whatever_the_stamps_every_message_is_used_or_counted(clock, shifts, live):
    stamps = CLOCKS[clock][:400].copy()
    for start, count, shift in shifts:
        stamps[start : start + count] += shift
    line, samples = samples_of(stamps, live=live, rows=ROWS[:400])
    assert len(samples) + line.late + line.sampler.late + line.sampler.thinned == 400
    assert abs(samples[-1].stamp / MS - 1000 - stamps[round(samples[-1].y[0])]) < 400
