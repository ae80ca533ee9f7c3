import pytest

from mode_detector.nodes.common.backlog import Backlog

MILLISECOND = 10**6
TIMEOUT = 1000


def skipped(messages):
    """The positions of the skipped messages, and of those that began a run. Each is (sent, received, handled) in ms."""
    backlog, skips, runs = Backlog(TIMEOUT * MILLISECOND), [], []
    for position, times in enumerate(messages):
        runs += [position] * backlog.begins(*(time * MILLISECOND for time in times))
        skips += [position] * backlog.skipping
    return skips, runs


def flow(start, stop, offset=0, held_until=0):
    """A message every 10 ms from a clock that is `offset` ahead; none is received before `held_until`."""
    return [(time + offset, max(time + 1, held_until), max(time + 1, held_until)) for time in range(start, stop, 10)]


@pytest.mark.parametrize("offset", [0, 3_600_000, -3_600_000])
def test_messages_held_up_before_their_receipt_are_skipped_until_they_are_fresh(offset):
    assert skipped(flow(0, 5000, offset) + flow(5000, 9000, offset, held_until=7001)) == (list(range(500, 690)), [500])


def test_a_wait_in_the_queue_counts_and_one_within_the_timeout_does_not():
    assert skipped([(0, 1, 2), (10, 11, 1011), (20, 21, 1022), (30, 31, 1023), (990, 991, 1024)]) == ([2, 3], [2])


def test_stall_after_stall_is_not_taken_for_the_usual_delay():
    stalls = [(100 + turn, 3000 * turn, 3000 * turn) for turn in range(1, 6)]
    assert skipped(flow(0, 100) + stalls) == (list(range(10, 15)), [10])


def test_a_step_of_the_publishers_clock_is_accepted_within_two_timeouts():
    skips, runs = skipped(flow(0, 5000) + flow(5000, 9000, offset=-60_000))
    assert runs == [500]
    assert skips[-1] <= 500 + 2 * TIMEOUT / 10
    assert skipped(flow(0, 5000) + flow(5000, 9000, offset=60_000)) == ([], [])


def test_a_drifting_clock_is_never_a_backlog():
    assert skipped([(time - time // 100, time, time) for time in range(0, 500_000, 100)]) == ([], [])
