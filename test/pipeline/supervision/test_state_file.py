"""What outlives the supervisor's process."""

import json
import subprocess
import sys

import pytest

from mode_detector.base.errors import InputError
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.pipeline.supervision.state_file import StateFile
from mode_detector.pipeline.supervision.supervisor import Supervisor
from support.supervising import GAINS, MODES, STEP, supervision

SETTINGS = supervision(gains=GAINS, latched=["broken"])
WRITER = """
import itertools, sys
from mode_detector.pipeline.supervision.policy import Holds
from mode_detector.pipeline.supervision.state_file import StateFile

state_file = StateFile(sys.argv[1], {"name": "arm"})
for forced in itertools.islice(itertools.cycle(["light", "heavy"]), 100_000):
    state_file.save(Holds(forced, "broken"))
    print(flush=True)
"""


def started(path, name="arm"):
    policy, state_file = Policy(SETTINGS, MODES, 0.01, 1.0), StateFile(path, {"name": name})
    state_file.restore(policy)
    return Supervisor(policy, SETTINGS, [], state_file)


def detect(supervisor, mode):
    """Return the applied mode, and whether it is forced and latched."""
    for _ in range(20):
        supervisor.take(supervisor.stamp + STEP, "ok", mode, 1.0)
        supervisor.step(supervisor.stamp / 1e9, supervisor.stamp / 1e9)
    now = supervisor.announcement()
    return now.applied, now.forced, now.latched


def test_each_command_is_saved_before_it_is_answered(tmp_path):
    path = tmp_path / "new folder" / "state.json"
    assert detect(started(path), "light") == ("light", False, False)
    started(path).force("heavy")
    assert detect(started(path), "light") == ("heavy", True, False)
    assert detect(started(path), "broken") == ("heavy", True, True)
    started(path).release()
    assert detect(started(path), "light") == ("broken", False, True)
    started(path).acknowledge()
    assert detect(started(path), "light") == ("light", False, False)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda _: "", "is damaged"),
        (lambda text: text[:-5], "is damaged"),
        (lambda text: "\0" * len(text), "is damaged"),
        (lambda _: "[" * 100_000, "is damaged"),
        (lambda _: "[]", "is damaged"),
        (lambda text: text.replace("broken", "brok3n"), "is damaged"),
        (lambda text: text.replace("latched", "latch3d"), "is damaged"),
        (lambda text: json.dumps(json.loads(text) | {"design": "0"}), "was written for another design"),
    ],
)
def test_nothing_is_applied_on_a_rejected_file_until_it_is_acknowledged(tmp_path, damage, cause):
    path = tmp_path / "state.json"
    detect(started(path), "broken")
    path.write_text(damaged := damage(path.read_text()))
    for _ in range(2):
        supervisor = started(path)
        assert detect(supervisor, "light") == ("", False, True)
        assert [cause in alarm.text for alarm in supervisor.alarms if alarm.kind == "state_file"] == [True]
    with pytest.raises(InputError, match=cause):
        supervisor.force("heavy")
    assert "state.json.rejected" in supervisor.acknowledge()
    assert (tmp_path / "state.json.rejected").read_text() == damaged
    assert detect(supervisor, "light") == detect(started(path), "light") == ("light", False, False)


def test_any_change_of_the_design_makes_it_another(tmp_path):
    started(tmp_path / "state.json")
    assert detect(started(tmp_path / "state.json", "other arm"), "light") == ("", False, True)


def test_a_place_that_cannot_be_written_is_refused_at_the_start_and_reported_later(tmp_path):
    path = tmp_path / "state.json"
    supervisor = started(path)
    for bad, cause in [(tmp_path, "not a regular file"), (path / "below", "cannot be written")]:
        with pytest.raises(InputError, match=cause):
            started(bad)
    (tmp_path / "state.json.new").mkdir()
    assert detect(supervisor, "broken") == ("broken", False, True)
    assert "cannot be written" in supervisor.state_problem
    (tmp_path / "state.json.new").rmdir()
    detect(supervisor, "broken")
    assert not supervisor.state_problem
    assert detect(started(path), "light") == ("broken", False, True)


def test_the_file_is_whole_at_every_moment_of_writing_and_after_a_kill(tmp_path):
    path = tmp_path / "state.json"
    with subprocess.Popen([sys.executable, "-c", WRITER, path], stdout=subprocess.PIPE) as writer:
        try:
            for _ in range(20):
                assert writer.stdout.readline()
                assert all(json.loads(path.read_text())["latched"] == "broken" for _ in range(50))
        finally:
            writer.kill()
    assert detect(started(path), "light")[1:] == (True, True)
