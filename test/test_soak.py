"""The soak's verdict finds the faults that it is there to find."""

import runpy
from pathlib import Path

import pytest

STAYS = [(0, 3, "light"), (3, 6, "heavy"), (6, 6.5, "stiff"), (6.5, 12, "light")]
RIGHT = [(0.1, "light"), (3.1, "heavy"), (6.6, "light")]


@pytest.mark.parametrize(
    ("gains", "gaps", "wrong", "missed"),
    [
        (RIGHT, [], [], []),
        ([*RIGHT, (9, "heavy"), (9.2, "light")], [], [(9, "heavy")], []),
        ([(0.1, "light"), (4.5, "heavy"), (6.6, "light")], [], [], [(3, "heavy")]),
        ([(0.1, "light"), (4.5, "heavy"), (6.6, "light")], [(2.5, 4.4)], [], []),
        ([*RIGHT, (8, None)], [(8, 9)], [], [(9, "light")]),
        ([*RIGHT, (8, None), (9.5, "light")], [(8, 9)], [], []),
    ],
)
def test_the_verdict(gains, gaps, wrong, missed):
    judge = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "soaking" / "verdict.py"))["judge"]
    verdict = judge(STAYS, gaps, gains)
    assert (verdict.wrong, verdict.missed, verdict.due) == (wrong, missed, 3)
