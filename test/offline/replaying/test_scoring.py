import numpy as np
import pytest

from mode_detector.offline.replaying.scoring import Track, score


def track(truth, estimate, dt=0.25):
    return Track.of(dt, dt * np.arange(len(truth)), [label.strip() for label in truth], list(estimate))


def test_scores_worked_out_by_hand():
    scores = score([track("aaaaaaaaaaaabbbbbbbbbbbb", "aaacaaaaaaaaabbabbbbbbbb")])
    assert scores.balanced_accuracy == pytest.approx((11 / 12 + 10 / 12) / 2)
    assert scores.false_switches == 2
    assert scores.false_switches_per_minute == pytest.approx(2 / (23 * 0.25) * 60)
    assert scores.delays == [1.0]  # the first two right rows are not yet a second
    assert scores.confusion == {"a": {"a": 11, "c": 1}, "b": {"a": 2, "b": 10}}


def test_recordings_are_pooled_and_a_start_is_no_switch():
    scores = score([track("aabb", "aaaa"), track("bbbb", "aabb")])
    assert (scores.balanced_accuracy, scores.switches, scores.missed_switches) == (pytest.approx(2 / 3), 1, 1)
    assert (scores.false_switches, scores.median_delay) == (0, None)


def test_rows_without_a_label_are_not_scored():
    assert score([track("  ", "ab")]) is None
    assert score([track("a  a", "abba")]).accuracy == 1


def test_row_by_row_equals_whole_arrays():
    truth, estimate, added = "aabbbcc", "abbaacc", Track(0.25)
    for k, pair in enumerate(zip(truth, estimate, strict=True)):
        added.add(0.25 * k, *pair)
    assert added == track(truth, estimate)


def test_an_estimate_that_named_the_new_mode_beforehand_has_found_nothing():
    stuck = score([track("aaaabbbbaaaabbbb", "a" * 16)])
    assert (stuck.median_delay, stuck.switches, stuck.missed_switches) == (None, 3, 3)
    early = score([track("aaaabbbbaaaaa", "aaabbbbbbaaaa")])
    assert (early.delays, early.switches, early.missed_switches, early.false_switches) == ([0.25], 1, 0, 1)
