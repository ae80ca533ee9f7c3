"""The comparison with the papers can fail, and never shows a figure that is worse than the paper's as a pass."""

import importlib
import math
from pathlib import Path

import pytest


@pytest.fixture
def reproduce(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module("reproduce")


@pytest.mark.parametrize(
    ("ours", "better", "paper", "cause", "against_paper", "verdict"),
    [
        (6.1, "lower", None, "", None, "as expected"),
        (6.3, "lower", None, "", None, "REGRESSED"),
        (5.7, "higher", None, "", None, "REGRESSED"),
        (5.7, "equal", None, "", None, "REGRESSED"),
        (6.3, "equal", None, "", None, "REGRESSED"),
        (math.nan, "lower", 7, "", "worse", "REGRESSED"),
        (6.0, "lower", 6, "", "the same", "as expected"),
        (6.0, "lower", 7, "", "better", "as expected"),
        (6.0, "equal", 7, "", "different", "as expected"),
        (6.0, "lower", 3, "Known.", "worse", "WORSE THAN THE PAPER"),
        (6.3, "lower", 3, "Known.", "worse", "REGRESSED"),
        (6.1, "lower", 6, "", "worse", "REGRESSED"),
    ],
)
def test_the_verdict(reproduce, ours, better, paper, cause, against_paper, verdict):
    figure = reproduce.Figure("example", "delay", ours, 6.0, better, 0.2, paper, cause)
    assert (figure.against_paper and figure.against_paper.value) == against_paper
    assert reproduce.verdict(figure) == verdict


def test_a_check_that_cannot_fail_is_refused(reproduce):
    with pytest.raises(ValueError, match="even 0 would pass"):
        reproduce.Figure("example", "share found", 0.2, 0.1, "higher", 0.15)


def test_the_summary_counts_the_paper_apart_and_gives_both_values(reproduce):
    figures = [
        reproduce.Figure("building", "delay", 6.0, 6.0, "lower", 0.2, 3, "Other poles."),
        reproduce.Figure("building", "cost", 2.0, 1.0, "equal"),
    ]
    text = "\n".join(reproduce.summary(figures))
    assert (
        "1 of 2 figures have a value from a paper. Ours is the same in 0, better in 0, different in 0, worse in 1"
        in text
    )
    assert "Worse than the paper:\n  building, delay: 6 against the paper's 3. Other poles." in text
    assert text.endswith("Regressed, so this run fails:\n  building, cost: 2")
