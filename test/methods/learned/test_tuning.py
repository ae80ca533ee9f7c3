import numpy as np

from mode_detector.methods.learned.stacking import Ballots
from mode_detector.methods.learned.tuning import choose_pace


def pace(stay, strength, lean=0.0, stays=24):
    """Votes for the true mode, which turn weakly toward the wrong one in the second half of each stay."""
    rows = np.arange(stays * stay)
    truth = rows // stay % 2
    lead = np.where((rows % stay > stay // 2) & bool(lean), -lean, strength)
    lead = (2 * truth - 1) * lead + np.random.default_rng(0).standard_normal(len(rows))
    votes = np.stack([np.minimum(-lead, 0), np.minimum(lead, 0)], axis=1)[:, None].astype(np.float32)
    return choose_pace([Ballots(votes, votes, truth, truth < 0)], np.ones(1), np.zeros(2))


def test_weak_votes_for_a_wrong_mode_get_an_allowance_and_not_a_long_delay():
    temper, allowance = pace(1000, strength=4, lean=0.6)
    assert allowance >= 1
    assert 13 / (temper * (4 - allowance)) < 10  # samples of delay


def test_votes_that_are_only_noisy_get_no_allowance_and_a_temper_that_suits_them():
    (quick, first), (slow, second) = pace(30, strength=3), pace(3000, strength=0.1)
    assert first == second == 0
    assert quick > 4 * slow
