"""The supervisor and its targets, on a clock that the test turns."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mode_detector.base.errors import InputError
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.pipeline.supervision.ramp import Ramp
from mode_detector.pipeline.supervision.supervisor import DETECTOR_START, Supervisor
from mode_detector.pipeline.supervision.target import DISCOVERY, Refused
from support.supervising import GAINS, MODES, STEP, supervision

DEFAULTS = {"p": 5.0, "i": 5.0}


class Controller:
    """A link to values in memory. `manner` is well, absent, silent, deaf (to writes), refusing or forgetful."""

    table, stepped, readable, needs_write = GAINS, (), True, False

    def __init__(self, values=DEFAULTS, name="/pid", manner="well"):
        self.values, self.name, self.manner = dict(values), name, manner
        self.writes, self.fresh, self._request = [], False, None

    def restart(self):
        self.values, self.fresh = dict(DEFAULTS), True

    def reachable(self):
        return self.manner != "absent"

    def restarted(self):
        fresh, self.fresh = self.fresh, False
        return fresh

    def objection(self, values):
        return ""

    def undo(self):
        return None

    def read(self):
        assert self._request is None
        self._request = {}

    def write(self, values):
        assert self._request is None
        self._request = values
        self.writes.append(values)

    def answer(self):
        if self.manner in ("absent", "silent") or (self.manner == "deaf" and self._request):
            return None
        request, self._request = self._request, None
        if request and self.manner == "refusing":
            raise Refused("refuses the values (no)")
        if self.manner != "forgetful":
            self.values |= request
        return request or dict(self.values)

    def abandon(self):
        self._request = None


class Bench:
    def __init__(self, *controllers, **keys):
        self.settings = supervision(**keys)
        self.supervisor = Supervisor(Policy(self.settings, MODES, 0.01, 1.0), self.settings, controllers)
        self.steps, self.plant_steps, self.history = 0, 0, []

    def run(self, seconds, mode=None, status="ok", speed=1):
        """Step every 10 ms, with an estimate if there is a mode. Return the applied and the requested mode."""
        for _ in range(round(seconds * 100)):
            self.steps, self.plant_steps = self.steps + 1, self.plant_steps + speed
            if mode:
                self.supervisor.take(self.plant_steps * STEP, status, mode, 1.0)
            self.supervisor.step(self.steps / 100, self.plant_steps / 100)
            self.history.append(self.supervisor.announcement())
        return self.history[-1][:2]

    def alarms(self, kind):
        return [alarm.text for alarm in self.supervisor.alarms if alarm.kind == kind]


def test_nothing_is_applied_on_the_assumed_mode():
    controller = Controller()
    bench = Bench(controller)
    assert bench.run(10, "light", "ambiguous") == ("", "")
    assert not controller.writes
    assert bench.run(1, "light") == ("light", "light")
    assert controller.writes == [GAINS["light"]]


def test_the_mode_that_all_targets_hold_is_adopted():
    first, second = Controller(GAINS["heavy"]), Controller(GAINS["heavy"], "/other")
    assert Bench(first, second).run(0.1) == ("heavy", "heavy")
    second.values = dict(GAINS["light"])
    assert Bench(first, second).run(1) == ("", "")
    assert first.writes == second.writes == []


def test_no_mode_is_adopted_when_two_have_the_same_values():
    controller = Controller(GAINS["light"])
    controller.table = GAINS | {"heavy": GAINS["light"]}
    assert Bench(controller).run(1) == ("", "")


@pytest.mark.parametrize("seconds", [1, DISCOVERY + 5])
def test_estimates_that_come_before_the_target_is_found_do_not_undo_its_latched_mode(seconds):
    controller = Controller(GAINS["broken"], manner="absent")
    bench = Bench(controller, latched=["broken"])
    bench.run(seconds, "light")
    controller.manner = "well"
    assert bench.run(1, "light") == ("broken", "broken")
    assert not controller.writes


def test_a_missing_target_is_reported_at_the_start_and_served_when_it_comes():
    late, other = Controller(manner="absent"), Controller(name="/other")
    bench = Bench(late, other)
    assert bench.run(DISCOVERY + 0.1, "heavy") == ("", "heavy")
    assert bench.alarms("target_fault") == [
        "/pid is not there: its services cannot be found. Check that it runs, and its name and namespace."
    ]
    assert other.values == GAINS["heavy"]
    late.manner = "well"
    assert bench.run(0.1, "heavy") == ("heavy", "heavy")


@pytest.mark.parametrize(
    ("manner", "cause"),
    [
        ("refusing", "refuses the values (no)"),
        ("deaf", "does not answer within 1 s"),
        ("forgetful", "accepted the values, but has p = 1.0, i = 2.0"),
    ],
)
def test_tries_are_bounded_and_begin_anew_when_acknowledged(manner, cause):
    controller = Controller(GAINS["light"], manner=manner)
    bench = Bench(controller, retries=2)
    assert bench.run(60, "heavy") == ("light", "heavy")
    assert controller.writes == [GAINS["heavy"]] * 3
    assert bench.alarms("target_fault") == [f"/pid {cause}. Gave up on heavy at try 3."]
    assert "heavy" not in {each.applied for each in bench.history}
    controller.manner = "well"
    assert bench.supervisor.acknowledge() == "/pid is tried again."
    assert bench.run(0.1, "heavy") == ("heavy", "heavy")


def test_no_mode_is_applied_while_the_targets_are_stuck_in_different_ones():
    bench = Bench(Controller(GAINS["light"]), Controller(GAINS["light"], "/other", "refusing"))
    assert bench.run(5, "heavy") == ("", "heavy")
    assert bench.run(0.2, "light") == ("light", "light")


def test_the_newest_mode_wins():
    controller = Controller(GAINS["light"], manner="deaf")
    bench = Bench(controller)
    bench.run(0.2, "heavy")
    bench.run(0.2, "broken")
    controller.manner = "well"
    assert bench.run(0.1, "broken") == ("broken", "broken")
    assert "heavy" not in {each.applied for each in bench.history}


def test_a_restart_brings_the_gains_again_even_after_giving_up():
    controller = Controller()
    bench = Bench(controller)
    bench.run(1, "heavy")
    controller.restart()
    assert bench.run(1, "heavy") == ("heavy", "heavy")
    assert [mode for mode, _ in itertools.groupby(each.applied for each in bench.history)] == ["", "heavy", "", "heavy"]
    assert bench.alarms("target_fault") == ["/pid has restarted, and gets the values of heavy again."]
    controller.manner = "refusing"
    bench.run(5, "light")
    controller.manner = "well"
    assert bench.run(5, "light") == ("heavy", "light")
    controller.restart()
    assert bench.run(1, "light") == ("light", "light")


def test_silence_does_not_renew_the_tries_but_going_away_does():
    controller = Controller(manner="refusing")
    bench = Bench(controller, retries=0)
    for manner in ("refusing", "silent", "refusing"):
        controller.manner = manner
        bench.run(5, "heavy")
    assert len(controller.writes) == 1
    assert "Gave up on heavy" in bench.supervisor.targets[0].problem
    for manner in ("absent", "well"):
        controller.manner = manner
        bench.run(5, "heavy")
    assert controller.values == GAINS["heavy"]


def test_forcing_overrides_an_objection_now_but_not_when_a_missing_target_returns():
    controller = Controller(manner="absent")
    controller.objection = lambda _: "is stopped"
    bench = Bench(controller)
    bench.supervisor.force("heavy")
    bench.run(5)
    controller.manner = "well"
    assert bench.run(5) == ("", "heavy")
    bench.supervisor.force("heavy")
    assert bench.run(1) == ("heavy", "heavy")


def test_a_target_that_falls_silent_is_no_longer_said_to_hold_the_mode():
    controller = Controller(GAINS["light"])
    bench = Bench(controller)
    bench.run(1, "light")
    controller.manner = "silent"
    assert bench.run(3, "light") == ("light", "light")
    assert bench.run(2, "light") == ("", "light")


def test_a_ramp_is_steady_pauses_with_the_plant_and_turns_round_where_it_is():
    controller = Controller(GAINS["light"])
    bench = Bench(controller, ramp=2.0)
    assert bench.run(1.06, "heavy") == ("light", "heavy")
    assert controller.values["p"] == pytest.approx(5.5, abs=0.3)
    bench.run(10, speed=0)
    assert controller.values["p"] == pytest.approx(5.5, abs=0.3)
    assert bench.run(2.2, "broken") == ("broken", "broken")
    values = [written["p"] for written in controller.writes]
    assert max(abs(second - first) for first, second in itertools.pairwise(values)) < 0.3
    assert controller.values == GAINS["broken"]


def test_only_floats_ramp():
    start = {"p": 0.0, "K": [0.0, 4.0], "count": 0, "on": False, "coarse": 0.0, "limit": float("inf")}
    goal = {"p": 4.0, "K": [4.0, 0.0], "count": 4, "on": True, "coarse": 4.0, "limit": 4.0}
    assert Ramp(start, goal, 10, 4, fixed=["coarse"]).at(11) == goal | {"p": 1.0, "K": [1.0, 3.0]}


def test_published_gains_come_whole_at_first_and_then_ramp():
    bench = Bench(gains=GAINS, ramp=1.0)
    bench.run(1, "light")
    assert {each.gains for each in bench.history} == {(), (("p", 1.0), ("i", 2.0))}
    assert bench.run(0.56, "heavy") == ("light", "heavy")
    assert dict(bench.history[-1].gains) == pytest.approx({"p": 5.5, "i": 11.0})
    assert bench.run(0.6, "heavy") == ("heavy", "heavy")
    assert dict(bench.history[-1].gains) == GAINS["heavy"]


def test_published_gains_wait_for_the_other_targets():
    bench = Bench(Controller(GAINS["light"], manner="refusing"), gains=GAINS)
    bench.run(5, "heavy")
    assert dict(bench.history[-1].gains) == GAINS["light"]


def test_report_only_tells_a_controller_nothing():
    controller = Controller(GAINS["light"])
    bench = Bench(controller, gains=GAINS, report_only=True)
    assert bench.run(1, "heavy") == ("", "heavy")
    assert not controller.writes
    assert not any(each.applied or each.gains for each in bench.history)
    with pytest.raises(InputError, match="report-only"):
        bench.supervisor.force("light")


@pytest.mark.parametrize(("fallback", "mode"), [("hold", "heavy"), ("broken", "broken")])
def test_a_dead_detector_raises_one_alarm_but_a_paused_simulation_none(fallback, mode):
    bench = Bench(Controller(), fallback={"detector_lost": fallback})
    bench.run(1, "heavy")
    bench.run(60, speed=0)
    bench.run(1, "heavy")
    bench.run(1.9, speed=10)
    assert not bench.alarms("detector_lost")
    assert bench.run(10) == (mode, mode)
    assert len(bench.alarms("detector_lost")) == 1
    assert bench.run(1, "heavy") == ("heavy", "heavy")
    assert bench.alarms("detector_recovered")


def test_a_detector_gets_time_to_start_and_is_not_blamed_for_the_supervisors_stall():
    bench = Bench()
    bench.run(DETECTOR_START - 1)
    bench.run(1, "light")
    bench.steps, bench.plant_steps = bench.steps + 6000, bench.plant_steps + 6000
    bench.run(1)
    assert not bench.alarms("detector_lost")
    never = Bench()
    never.run(DETECTOR_START + 1)
    assert never.alarms("detector_lost")


def test_a_mode_of_another_design_switches_nothing():
    bench = Bench(Controller(GAINS["heavy"]))
    assert bench.run(1, "other") == ("heavy", "heavy")
    assert bench.alarms("wrong_design") == [
        "The detector reports 'other', which this design does not have. Start both nodes with the same design file."
    ]


MANNERS = st.sampled_from(["well", "well", "absent", "silent", "deaf", "refusing", "forgetful", "restart"])


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from(MODES), MANNERS, MANNERS, st.sampled_from([1, 7, 30, 120])), max_size=12),
    st.sampled_from([0, 0.2]),
)
def test_a_mode_is_announced_only_once_all_accept_it_and_all_get_there_in_the_end(events, ramp):
    controllers = [Controller(), Controller(name="/other")]
    bench = Bench(*controllers, ramp=ramp, reply_timeout=0.2)
    applied, last, seen = "", "", [set(), set()]
    for mode, *manners, steps in events:
        for controller, manner in zip(controllers, manners, strict=True):
            controller.manner = manner
            if manner == "restart":
                controller.restart()
        for _ in range(steps):
            before, (applied, requested) = applied, bench.run(0.01, mode)
            for held, controller in zip(seen, controllers, strict=True):
                held |= {name for name in MODES if controller.values == GAINS[name]}
            if applied and applied != before:
                assert applied in (requested, last)
                last = applied
                assert all(applied in held for held in seen)
                seen = [{applied}, {applied}]
    for controller in controllers:
        controller.manner = "well"
        controller.restart()
    assert bench.run(2, "heavy") == ("heavy", "heavy")
    assert all(controller.values == GAINS["heavy"] for controller in controllers)
