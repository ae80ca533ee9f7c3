import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mode_detector.base.errors import InputError
from mode_detector.detection.estimate import STATUSES
from mode_detector.pipeline.supervision.policy import Policy
from support.supervising import MODES, STEP, supervision


class Feeder:
    """A policy that confirms in 6 samples, and the stamps that it is fed."""

    def __init__(self, **keys):
        self.policy, self.stamp = Policy(supervision(**keys), MODES, 0.01, 1.0), 100 * 10**9

    def feed(self, mode, count=6, status="ok", confidence=1.0):
        """Return the mode that is wanted afterwards, or None."""
        for _ in range(count):
            self.stamp += STEP
            self.policy.update(self.stamp, STATUSES.index(status), MODES.index(mode), confidence)
        return self.wanted

    @property
    def wanted(self):
        return MODES[self.policy.mode] if self.policy.known else None

    def alarms(self, kind):
        return [alarm for alarm in self.policy.alarms if alarm.kind == kind]


def test_the_initial_mode_is_not_wanted_until_it_is_confirmed():
    feeder = Feeder()
    assert feeder.feed("light", 5) is None
    assert feeder.feed("light", 1) == "light"


def test_a_change_takes_the_confirmation_time_and_is_dated_to_its_first_sample():
    feeder = Feeder(confirm_for=0.1)
    feeder.feed("light", 100_000)
    first = feeder.stamp + STEP
    assert feeder.feed("heavy", 10) == "light"
    assert feeder.feed("heavy", 1) == "heavy"
    assert [(alarm.onset, alarm.stamp) for alarm in feeder.alarms("confirmed")] == [(first, first + 10 * STEP)]


@pytest.mark.parametrize(
    ("status", "confidence"),
    [*((status, 1.0) for status in STATUSES if status != "ok"), ("ok", 0.94), ("ok", math.nan)],
)
def test_only_confident_ok_samples_count(status, confidence):
    feeder = Feeder()
    feeder.feed("light")
    assert feeder.feed("heavy", 500, status, confidence) == "light"


def test_one_bad_sample_delays_a_confirmation_and_a_flicker_never_confirms():
    feeder = Feeder()
    feeder.feed("heavy", 5)
    feeder.feed("heavy", 1, "unknown")
    assert feeder.feed("heavy", 2) is None
    assert feeder.feed("heavy", 1) == "heavy"
    for _ in range(100):
        feeder.feed("light", 5)
        assert feeder.feed("heavy", 1) == "heavy"


@pytest.mark.parametrize("jump", [50, 5 * 10**9 // STEP, -40 * 10**9 // STEP])
def test_missing_samples_and_jumps_of_time_confirm_nothing(jump):
    feeder = Feeder()
    feeder.feed("heavy", 3)
    feeder.stamp += jump * STEP
    assert feeder.feed("heavy", 2) is None
    assert feeder.feed("heavy", 4) == "heavy"


def test_the_dwell_time_holds_a_change_back_and_survives_a_looping_bag():
    feeder = Feeder(min_dwell=0.5)
    feeder.feed("heavy")
    assert feeder.feed("light", 49) == "heavy"
    assert feeder.feed("light", 1) == "light"
    feeder.stamp -= 40 * 10**9
    assert feeder.feed("heavy", 50) == "light"
    assert feeder.feed("heavy", 1) == "heavy"


def test_a_forbidden_transition_is_reported_once_and_a_fallback_is_no_way_round():
    feeder = Feeder(transitions={"light": ["heavy"]}, fallback={"unknown": "heavy"})
    feeder.feed("light")
    assert feeder.feed("broken", 100) == "light"
    assert [alarm.text for alarm in feeder.alarms("blocked")] == [
        "The data shows broken, but a change from light to it is not allowed by `supervisor.transitions`."
    ]
    assert feeder.feed("light", 6, "unknown") == "heavy"
    assert feeder.feed("broken", 100) == "heavy"
    assert feeder.feed("light") == "light"


def test_transitions_are_judged_from_an_adopted_mode():
    feeder = Feeder(transitions={"heavy": []}, fallback={"stale": "broken"})
    feeder.policy.adopt("heavy")
    assert feeder.feed("light", 20) == "heavy"
    assert feeder.feed("light", 6, "stale") == "broken"
    assert feeder.feed("light", 20) == "broken"


def test_a_latched_mode_outlasts_data_and_fallbacks_until_it_is_acknowledged():
    feeder = Feeder(latched=["broken"], fallback={"unknown": "heavy", "detector_lost": "heavy"})
    feeder.feed("broken")
    feeder.policy.detector_lost()
    feeder.feed("light", 50, "unknown")
    assert feeder.feed("light", 50) == "broken"
    assert feeder.policy.acknowledge()
    assert feeder.feed("light", 5) == "broken"
    assert feeder.feed("light", 1) == "light"
    assert not feeder.policy.acknowledge()


@pytest.mark.parametrize("status", ["unknown", "stale"])
def test_trouble_holds_by_default_and_else_falls_back_in_time_despite_the_dwell(status):
    holding, falling = Feeder(), Feeder(min_dwell=9, fallback={status: "broken", "after": 0.2})
    for feeder in (holding, falling):
        feeder.feed("heavy")
        assert feeder.feed("light", 20, status) == "heavy"
    assert holding.feed("light", 500, status) == "heavy"
    assert falling.feed("light", 1, status) == "broken"
    assert falling.policy.reason == "fallback"


def samples_until_fallback(feeder, pattern, most=3000):
    feeder.feed("heavy")
    for count, status in enumerate(itertools.islice(itertools.cycle(pattern), most), 1):
        feeder.feed("heavy", 1, status)
        if feeder.policy.reason == "fallback":
            return count
    return None


@pytest.mark.parametrize(("status", "other"), [(a, b) for a in ("unknown", "stale") for b in STATUSES if a != b])
def test_lone_samples_neither_prevent_a_fallback_nor_cause_one(status, other):
    keys = {"fallback": {status: "broken", "after": 1.0}}
    assert 101 < samples_until_fallback(Feeder(**keys), [status] * 49 + [other]) <= 108
    if other != "ok":
        assert samples_until_fallback(Feeder(**keys), [status, other]) <= 404
    if status == "stale" or other in ("ok", "ambiguous"):
        assert samples_until_fallback(Feeder(fallback={status: "broken"}), [status] * 2 + [other] * 8) is None


def test_a_detector_that_warms_up_after_each_lost_sample_still_gets_its_fallback():
    feeder = Feeder(fallback={"unknown": "broken", "stale": "light", "after": 0.5})
    assert samples_until_fallback(feeder, ["stale"] + ["warming_up"] * 39 + ["unknown"] * 10) == 291
    assert feeder.wanted == "broken"


def test_a_mix_of_both_troubles_falls_back_once_and_the_one_that_remains_takes_over():
    feeder = Feeder(fallback={"unknown": "broken", "stale": "light", "after": 0.2})
    assert samples_until_fallback(feeder, ["unknown", "stale"]) == 41
    for _ in range(200):
        feeder.feed("heavy", 3, "stale")
        feeder.feed("heavy", 3, "unknown")
    assert len(feeder.alarms("fallback")) == 1
    for _ in range(3):
        feeder.feed("heavy", 10, "stale")
        feeder.feed("heavy", 1, "unknown")
    assert feeder.wanted == "light"


def test_a_confirmation_clears_the_fallbacks_timer_and_a_lone_sample_after_a_gap_does_not_fill_it():
    feeder = Feeder(fallback={"unknown": "broken", "after": 0.5})
    for _ in range(5):
        feeder.feed("heavy")
        assert feeder.feed("heavy", 50, "unknown") == "heavy"
    feeder.feed("heavy")
    feeder.stamp += 90 * STEP
    assert feeder.feed("heavy", 1, "unknown") == "heavy"


def test_a_gap_in_a_recording_is_stale_but_the_gap_of_a_dead_detector_is_not():
    recorded, live = Feeder(fallback={"stale": "broken"}), Feeder(fallback={"stale": "broken"})
    for feeder in (recorded, live):
        feeder.feed("heavy")
        feeder.stamp += 5 * 10**9
    live.policy.detector_lost()
    assert recorded.feed("heavy", 1, "warming_up") == "broken"
    assert live.feed("heavy", 1, "warming_up") == "heavy"


def test_a_forced_mode_ignores_the_data_until_it_is_released():
    feeder = Feeder(fallback={"unknown": "broken"}, transitions={"heavy": []})
    feeder.feed("light")
    feeder.policy.force("heavy")
    feeder.feed("light", 50, "unknown")
    assert feeder.feed("light", 50) == "heavy"
    assert feeder.policy.release()
    assert feeder.feed("light", 5) == "heavy"
    assert feeder.feed("light", 1) == "light"
    with pytest.raises(InputError, match=r"no mode 'hevy'\. Did you mean 'heavy'"):
        feeder.policy.force("hevy")
    assert not feeder.policy.release()


def test_a_fault_seen_under_force_is_latched_on_release():
    feeder = Feeder(latched=["broken"])
    feeder.policy.force("light")
    feeder.feed("broken")
    assert feeder.feed("light") == "light"
    feeder.policy.release()
    assert feeder.feed("light", 50) == "broken"


def test_a_released_fault_mode_latches_once_the_data_shows_it():
    feeder = Feeder(latched=["broken"])
    feeder.policy.force("broken")
    feeder.policy.release()
    feeder.feed("broken")
    assert feeder.feed("light", 50) == "broken"


def test_a_detector_lost_under_force_brings_its_fallback_on_release():
    feeder = Feeder(fallback={"detector_lost": "broken"})
    feeder.feed("light")
    feeder.policy.force("heavy")
    assert not feeder.policy.detector_lost()
    feeder.policy.release()
    assert feeder.wanted == "broken"


RUNS = st.tuples(
    st.sampled_from(MODES),
    st.integers(1, 9),
    st.sampled_from(["ok"] * 6 + list(STATUSES)),
    st.sampled_from([1, 1, 0.5]),
)


@settings(max_examples=150)
@given(st.lists(RUNS, min_size=10, max_size=40), st.sampled_from([0, 0.15]), st.sampled_from([[], ["broken"]]))
def test_every_change_has_its_evidence_and_keeps_every_rule(runs, dwell, latched):
    feeder = Feeder(min_dwell=dwell, latched=latched, transitions={"light": ["heavy"]})
    samples = [(mode, status, confidence) for mode, count, status, confidence in runs for _ in range(count)]
    changes, evidence = [], []
    for mode, status, confidence in samples:
        before = feeder.wanted
        evidence += [mode] * (status == "ok" and confidence == 1)
        if feeder.feed(mode, 1, status, confidence) != before:
            assert evidence[-6:] == [feeder.wanted] * 6
            assert before not in latched
            assert (before, feeder.wanted) != ("light", "broken")
            changes += [feeder.stamp] * ((before or "light") != feeder.wanted)
    assert all(later - earlier >= dwell * 1e9 for earlier, later in itertools.pairwise(changes))
    if feeder.wanted not in latched:
        assert feeder.feed("heavy", 16) == "heavy"
