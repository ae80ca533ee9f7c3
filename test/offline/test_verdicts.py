import numpy as np
import pytest

from mode_detector.offline.replaying.scoring import Track, score
from mode_detector.offline.verdicts import Readiness, Verdict, count_stays, failures, figures_of, gaps, merit_of


def track(stay=1000, stays=20, delay=5, wrong=slice(0)):
    truth = np.array(["a", "b"])[np.arange(stays * stay) // stay % 2]
    estimate = np.concatenate([truth[:delay], truth[:-delay]])
    estimate[wrong] = "b"
    return Track.of(0.01, 0.01 * np.arange(len(truth)), truth, estimate)


def merit(**keys):
    return merit_of(score([track(**keys)]), [track(**keys)])


def test_the_merit_counts_delay_however_long_the_stays_are():
    assert merit(stay=50_000, delay=20) > merit(stay=50_000, delay=160) + 0.02


def test_a_wrong_switch_is_worse_than_a_late_one():
    assert merit(delay=10) > merit(delay=5, wrong=slice(2500, 2501))


@pytest.mark.parametrize(
    ("keys", "modes", "readiness", "obstacle"),
    [
        ({}, "ab", Readiness.READY, None),
        ({}, "abc", Readiness.UNPROVEN, "do not cover 'c'"),
        ({"stays": 10}, "ab", Readiness.UNPROVEN, "too few"),
        ({"stays": 2}, "ab", Readiness.NOT_READY, "can be chance"),
        ({"wrong": [2500, 4500]}, "ab", Readiness.NOT_READY, "A wrong mode was confirmed"),
        ({"delay": 300, "stays": 40}, "ab", Readiness.NOT_READY, "70% of 'b'"),
    ],
)
def test_the_verdict_names_what_stands_in_the_way(keys, modes, readiness, obstacle):
    figures = figures_of(score([track(**keys)]), count_stays([track(**keys)]), 0.0)
    verdict = Verdict.of("", list(failures(figures, modes)), list(gaps(figures, modes)))
    assert verdict.readiness == readiness
    assert [obstacle in each.problem and "Record" in each.remedy for each in verdict.obstacles[:1]] == [True] * bool(
        obstacle
    )
