"""Arrivals that are worked out from the times of sending, as on Cyclone DDS. Times are in milliseconds here."""

import pytest

from mode_detector.nodes.common.arrival import ArrivalEstimator
from mode_detector.nodes.common.backlog import Backlog

MS = 10**6
HOUR = 3_600_000


def serve(sendings, cost):
    """Queue messages for a reader that needs `cost(time)` for each. Yield the true and the estimated times."""
    estimator, now = ArrivalEstimator(0), 0
    for arrived, sent in sendings:
        if arrived > now:
            estimator.earliest, now = max(now, arrived - 50) * MS, arrived
        yield arrived, sent, estimator.arrival(sent * MS, now * MS, ()) // MS, now
        now += cost(now)


@pytest.mark.parametrize("skew", [0, 15, -300, 4000, HOUR, -HOUR])
def test_a_backlog_that_grows_slowly_is_not_taken_for_the_publishers_clock(skew):
    backlog, ages = Backlog(1000 * MS), []
    sendings = [(time + 1, time + skew) for time in range(0, 60_000, 10)]
    for arrived, sent, estimated, now in serve(sendings, lambda now: 0 if backlog.skipping or now < 2000 else 12):
        assert abs(estimated - arrived) <= 20
        backlog.begins(sent * MS, estimated * MS, now * MS)
        ages += [] if backlog.skipping else [now - arrived]
    assert 900 < max(ages) <= 1020


@pytest.mark.parametrize("step", [HOUR, -HOUR])
def test_a_step_of_the_publishers_clock_is_followed_at_once(step):
    sendings = [(time + 1, time + step * (time > 500)) for time in range(0, 1000, 10)]
    assert all(abs(estimated - arrived) <= 1 for arrived, _, estimated, _ in serve(sendings, lambda _: 1))


def test_a_message_of_an_unknown_clock_counts_as_old_as_it_can_be():
    assert ArrivalEstimator(1000 * MS).arrival(HOUR * MS, 8000 * MS, ()) == 1000 * MS
