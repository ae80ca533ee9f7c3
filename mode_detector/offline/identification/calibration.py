"""Chooses among outcomes, with or without a budget of false switches, and says what the data can support."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from mode_detector.offline.identification.trials import Outcome, Trial

CERTAINTY = 0.95
CONFIRMATIONS = (5, 3, 2, 1)  # samples, tried in this order
CONFIDENCES = (0.95, 0.995)
BETTER = 0.002  # the merit by which a later candidate must beat an earlier one
TOLERANCES = 2.0 ** np.arange(0, 10, 1 / 16)


def upper_rate(events: int, hours: float) -> float:
    """Return the rate per hour that the true one is below with 95 % confidence, if events come independently."""
    return float(gammaincinv(events + 1, CERTAINTY)) / hours


def tune(trials: Sequence[Trial], fixed: Mapping[str, Any], budget: float | None) -> Outcome:
    """Return the best of a method's trials, with the best of the supervisor's settings that the user has left open.

    Without a budget, the trials are first compared under the usual and the longest confirmation alone.
    """
    folds, dt = trials[0].folds, trials[0].design.dt
    if len(folds.modes) == 1:
        return trials[0].supervised({})
    longest = min(folds.typical_stay, 3000) / (2 if budget else 10)
    lengths = [*CONFIRMATIONS, *(10 << k for k in range(10) if 10 << k <= longest)]

    def best(among: Sequence[Trial], samples: Sequence[int], confidences: Sequence[float]) -> Outcome:
        every = [{"confirm_for": float(f"{n * dt:.9g}"), "min_confidence": c} for c in confidences for n in samples]
        free = dict.fromkeys(tuple(item for item in each.items() if item[0] not in fixed) for each in every)
        return choose([trial.supervised(dict(items)) for trial in among for items in free], budget)

    if budget is None and len(trials) > 1:
        trials = [best(trials, [lengths[0], lengths[-1]], CONFIDENCES[:1]).trial]
    return best(trials, lengths, CONFIDENCES)


def choose(outcomes: Sequence[Outcome], budget: float | None) -> Outcome:
    """Return the outcome of the best merit or, under a budget, the most accurate that keeps to it."""
    if budget is None:
        values = [outcome.merit for outcome in outcomes]
    else:
        allowed = _within([outcome.scores.false_switches for outcome in outcomes], outcomes[0].trial.hours, budget)
        outcomes = [outcome for outcome in outcomes if outcome.scores.false_switches <= allowed]
        values = [outcome.scores.balanced_accuracy for outcome in outcomes]
    return next(outcome for outcome, value in zip(outcomes, values, strict=True) if value >= max(values) - BETTER)


def calibrate_unknown(trial: Trial, budget: float) -> float:
    """Return the least factor on a one-mode detector's thresholds that keeps its false alarms to the budget."""
    # Lower thresholds merge alarms into fewer, longer ones, so each factor answers for all that are above it.
    counts = np.maximum.accumulate([trial.false_alarms(tolerance) for tolerance in TOLERANCES[::-1]])[::-1]
    allowed = _within(counts.tolist(), trial.hours, budget)
    return float(TOLERANCES[np.argmax(counts <= allowed)])


def _within(counts: Sequence[int], hours: float, budget: float) -> int:
    """Return the most events that prove the budget; if none do, the fewest that were reached."""
    return max((count for count in counts if upper_rate(count, hours) <= budget), default=min(counts))


def verdict(events: int, kind: str, hours: float, budget: float) -> tuple[bool, str]:
    """Return whether the held-out data supports the budget, and a sentence that says why."""
    bound = upper_rate(events, hours)
    seen = f"{hours:.3g} h of held-out data had {events} {kind}, which shows fewer than {bound:.3g} an hour"
    seen += f" with {CERTAINTY:.0%} confidence"
    if bound <= budget:
        return True, f"The budget of {budget:g} an hour is met: {seen}."
    if events > budget * hours:
        return False, f"The budget of {budget:g} an hour is not met by any setting that was tried: {seen}."
    needed = upper_rate(events, 1.0) / budget
    return False, f"There is too little data to support {budget:g} an hour: {seen}. It takes at least {needed:.3g} h."
