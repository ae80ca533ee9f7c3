"""Weighs the evidence for each number of modes, and chooses one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.offline.discovery.models import ModeModel, Observations, observer
from mode_detector.offline.discovery.search import LEAST_IN_MODE, Search, Split
from mode_detector.offline.discovery.windows import Windows

SEPARATED, STABLE = 1.5, 0.85  # what a count needs in order to be supported
FAR_APART = 5.0  # the separation that needs no agreement of the halves, as a half may hold too little of a mode
PATIENCE = 2  # counts in a row that are not separated, after which no higher one is tried
MOST_FOUND = 12  # modes, unless more are asked for
RECURRING = 0.75  # the share of the modes that recordings must hold for each to be compared with itself


class View(Enum):
    """What the modes are told apart by."""

    RESPONSE = "response to the inputs"
    FEATURES = "level and vibration"
    RELATIVE = "level and vibration within each recording"


@dataclass(frozen=True)
class Evidence:
    """The best split into so many modes. The figures are None for one mode, and where no split was found.

    `separation` is what telling the two closest modes apart gains over what it costs. `stability` is the share of the
    data on which searches in two halves of it agree.
    """

    modes: int
    supported: bool
    view: View | None = None
    separation: float | None = None
    stability: float | None = None


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen modes, the view in which they score windows, and the evidence for each count that was tried."""

    models: Sequence[ModeModel]
    observe: Callable[[Windows], Observations]
    evidence: Sequence[Evidence]


def choose_modes(working: Windows, wanted: int | None, progress: Callable[[str], object]) -> Choice:
    """Return the modes that are wanted, or else the most that the data supports."""
    views = [View.RESPONSE] * bool(working.targets.shape[3]) + [View.FEATURES]
    views += [View.RELATIVE] * (len(np.unique(working.recording)) > 1)
    observers = {view: observer(working, view is View.RESPONSE, view is View.RELATIVE) for view in views}
    searches = {view: Search(observe(working), working.stretch) for view, observe in observers.items()}
    evidence, found, separated = [Evidence(1, supported=True)], 1, 1
    while len(evidence) < (wanted or min(separated + PATIENCE, MOST_FOUND)):
        count = len(evidence) + 1
        progress(f"trying {count} modes")
        evidence.append(_weigh(searches, count, working))
        found = count if evidence[-1].supported else found
        # Too few modes can be unstable just because there are several ways to merge the true ones.
        separated = count if (evidence[-1].separation or 0) >= SEPARATED else separated
        if wanted and not evidence[-1].view:
            raise InputError(
                f"The recordings do not hold {wanted} modes: in every split into {count}, one mode explains fewer than "
                f"{LEAST_IN_MODE} windows better than the others do. They support {found}. Ask for fewer, leave the "
                "number open, or record the missing modes at work."
            )
    count = wanted or found
    view = evidence[count - 1].view or views[0]
    split = searches[view].split(count)
    assert split
    return Choice(split.models, observers[view], evidence)


def _weigh(searches: dict[View, Search], count: int, working: Windows) -> Evidence:
    """Take the response if it supports the count, and else the view with the most to show."""
    weighed, recurrence = [], 0.0
    for view, search in searches.items():
        if not (split := search.split(count)):
            continue
        separation, stability = search.separation(split), search.stability(count)
        supported = separation >= (SEPARATED if stability >= STABLE else FAR_APART)
        evidence = Evidence(count, supported, view, separation, stability)
        if view is View.RESPONSE and evidence.supported:
            return evidence
        if view is not View.RELATIVE:
            recurrence = max(recurrence, _recurrence(split, working))
            weighed.append(evidence)
        elif (own := _recurrence(split, working)) >= RECURRING and own > recurrence and separation >= 1:
            return evidence  # the other views mostly tell one recording from another
    return max(weighed, key=lambda each: (each.supported, each.separation), default=Evidence(count, supported=False))


def _recurrence(split: Split, working: Windows) -> float:
    """Return the share of the modes that a recording holds, in the mean."""
    held = [len(np.unique(split.path[working.recording == number])) for number in np.unique(working.recording)]
    return float(np.mean(held) / len(split.models))
