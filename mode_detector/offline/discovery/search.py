"""Splits the windows into one mode, then two, and so on: a hidden Markov model, trained on its best path."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numba
import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d
from scipy.optimize import linear_sum_assignment

from mode_detector.offline.discovery.models import ModeModel, Observations, fit_mode
from mode_detector.offline.discovery.windows import Indices
from mode_detector.plant.parsing.matrices import Array

SWITCH = 8.0  # what a change of mode costs, in nats
LEAST_IN_MODE = 6  # windows
SEED = 10  # windows in a row from which a new mode is started
STARTS, FINALISTS, ROUNDS = 16, 4, 12
SETTLED = 0.002  # the share of windows that may still change their mode
NARROWEST = 0.02  # the variance that a mode has at least when it is judged, where that of all modes is 1
FOLDS, BLOCK = 4, 4  # of the cross-validation, and the windows in a row that are held out together


@dataclass(frozen=True, eq=False)
class Split:
    """The modes, each window's score in each, and the best path through them with its total."""

    models: Sequence[ModeModel]
    scores: Array
    path: Indices
    total: float

    def members(self, mode: int) -> Indices:
        """Return a mode's windows."""
        return np.flatnonzero(self.path == mode)


class Search:
    """Finds modes in windows. `runs` numbers the unbroken stretches, between which a change of mode costs less."""

    def __init__(self, seen: Observations, runs: Indices) -> None:
        self._seen, self._runs = seen, runs
        self._costs = np.where(np.diff(runs, prepend=-1) != 0, SWITCH / 2, SWITCH)
        self._splits = [self.decode([fit_mode(seen, np.arange(len(runs)))])]
        self._splits[0] = self._refined(self._splits[0]) or self._splits[0]
        self._exhausted = False
        self._halves: list[Search] = []

    def split(self, count: int) -> Split | None:
        """Return the best split found into so many modes, or None if one of them stays nearly empty."""
        while len(self._splits) < count and not self._exhausted:
            grown = self._grown(self._splits[-1])
            if grown and len(grown.models) > 2:  # an early mode may have been a blend, which is now of no use
                fewer = _best(self._refined(self._without(grown, mode)) for mode in range(len(grown.models)))
                if fewer and fewer.total > self._splits[-1].total + SWITCH:
                    grown = _best([grown, self._grown(fewer)])
            self._splits += [grown] if grown else []
            self._exhausted = not grown
        return self._splits[count - 1] if count <= len(self._splits) else None

    def decode(self, models: Sequence[ModeModel]) -> Split:
        """Return the best path through these modes."""
        return self._decoded(models, np.column_stack([model.score(self._seen) for model in models]))

    def separation(self, split: Split) -> float:
        """Return, for the two modes that are most alike, what telling them apart gains over what it costs.

        The gain is in held-out log-likelihood, and the cost is the entropy of the labels. Cutting one broad cloud in
        two gives about 1 at most, however much data there is.
        """
        # A window in which the mode changes fits neither, and such windows are no mode of their own.
        inside = maximum_filter1d(split.path, 3) == minimum_filter1d(split.path, 3)
        groups = [np.flatnonzero(inside & (split.path == mode)) for mode in range(len(split.models))]
        if min(map(len, groups)) < FOLDS:
            return 0.0
        # Averaging narrows each true mode, and does nothing for the slices of a slow drift.
        seen = replace(self._seen, features=uniform_filter1d(self._seen.features, 3, axis=0))
        ratios, own = [], [_held_out(seen, group) for group in groups]
        for a, b in combinations(range(len(groups)), 2):
            sizes = np.array([len(groups[a]), len(groups[b])])
            gain = own[a] + own[b] - _held_out(seen, groups[a], groups[b])
            ratios.append(gain / -(sizes @ np.log(sizes / sizes.sum())))
        return float(min(ratios))

    def stability(self, count: int) -> float:
        """Search each half of the data afresh, and return the share of all windows on which the two results agree."""
        if not self._halves:
            first = np.arange(len(self._runs)) // SEED % 2 == 0
            self._halves = [Search(self._seen[np.flatnonzero(h)], self._runs[h]) for h in (first, ~first)]
        splits = [half.split(count) for half in self._halves]
        paths = [self.decode(split.models).path for split in splits if split]
        if len(paths) < 2:
            return 0.0
        together = np.bincount(paths[0] * count + paths[1], minlength=count**2).reshape(count, count)
        return float(together[linear_sum_assignment(-together)].sum() / together.sum())

    def _decoded(self, models: Sequence[ModeModel], scores: Array) -> Split:
        return Split(models, scores, *best_path(scores, self._costs))

    def _without(self, split: Split, mode: int) -> Split:
        return self._decoded([*split.models[:mode], *split.models[mode + 1 :]], np.delete(split.scores, mode, axis=1))

    def _refined(self, split: Split) -> Split | None:
        for _ in range(ROUNDS):
            if not _filled(split):
                return None
            models = [fit_mode(self._seen, split.members(k), model) for k, model in enumerate(split.models)]
            before, split = split, self.decode(models)
            if np.mean(before.path != split.path) < SETTLED:
                break
        return split if _filled(split) else None

    def _grown(self, split: Split) -> Split | None:
        """Start a further mode where the fit is worst and at even distances, and finish the most promising."""
        rows = np.arange(len(split.path))
        fit = uniform_filter1d(split.scores[rows, split.path], SEED)
        parts = [part for part in np.array_split(rows, STARTS // 2) if len(part)]
        centres = [centre for part in parts for centre in (part[fit[part].argmin()], part[len(part) // 2])]
        started = [self._started(split, rows[max(centre - SEED // 2, 0) : centre + SEED // 2]) for centre in centres]
        finalists: list[Split] = []
        for candidate in sorted(filter(None, started), key=lambda each: -each.total):
            if all(np.mean(candidate.path != other.path) > 10 * SETTLED for other in finalists):
                finalists.append(candidate)
        return _best(map(self._refined, finalists[:FINALISTS]))

    def _started(self, split: Split, rows: Indices) -> Split | None:
        model = None
        for _ in range(3):
            model = fit_mode(self._seen, rows, model)
            grown = self._decoded([*split.models, model], np.column_stack([split.scores, model.score(self._seen)]))
            if len(rows := grown.members(len(split.models))) < LEAST_IN_MODE:
                return None
        return grown


def _held_out(seen: Observations, *groups: Indices) -> float:
    """Return the cross-validated log-likelihood of one model for these windows."""
    folds = np.concatenate([np.arange(len(group)) // min(BLOCK, len(group) // FOLDS) % FOLDS for group in groups])
    rows, total = np.concatenate(groups), 0.0
    for fold in range(FOLDS):
        kept = rows[folds != fold]
        model = fit_mode(seen, kept, fit_mode(seen, kept, None, NARROWEST), NARROWEST)
        total += model.score(seen[rows[folds == fold]]).sum()
    return total


def _filled(split: Split) -> bool:
    return bool(np.bincount(split.path, minlength=len(split.models)).min() >= LEAST_IN_MODE)


def _best(splits: Iterable[Split | None]) -> Split | None:
    return max(filter(None, splits), key=lambda split: split.total, default=None)


@numba.njit
def best_path(scores: Array, costs: Array) -> tuple[Indices, float]:
    """Viterbi: return the best mode of each window and the total, where a change into window `w` costs `costs[w]`."""
    count, modes = scores.shape
    totals, came = np.zeros(modes), np.empty((count, modes), np.intp)
    for w in range(count):
        leader = totals.argmax()
        switched = totals[leader] - costs[w]
        for k in range(modes):
            came[w, k] = k if totals[k] >= switched else leader
            totals[k] = max(totals[k], switched) + scores[w, k]
    path, mode = np.empty(count, np.intp), int(totals.argmax())
    for w in range(count - 1, -1, -1):
        path[w] = mode
        mode = came[w, mode]
    return path, totals.max()
