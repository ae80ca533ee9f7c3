"""Labelled data, cleaned and divided for cross-validation."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.errors import InputError
from mode_detector.detection.method import Series
from mode_detector.plant.modes import MAX_MODES
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring

Indices = NDArray[np.intp]

LEAST_SAMPLES = 30  # per mode
MOST_FOLDS = 6
PARTS = 3  # folds when recordings are too few to hold out whole
LONGEST_PIECE = 3000  # samples between two artificial switches
SPLICED = "recordings joined end to end"  # the name of such a series
WILD = 3.0  # times the range of 99 % of a mode's values, beyond that range


@dataclass(frozen=True, eq=False)
class Folds:
    """`fold_of` gives each sample of `series` its fold. `held_out` has each fold's data, ready to be replayed."""

    modes: tuple[str, ...]
    series: Sequence[Series]
    fold_of: Sequence[Indices]
    held_out: Sequence[Sequence[Series]]
    whole_recordings: bool
    spliced: bool
    typical_stay: float  # samples, of the mode whose stays are shortest
    stays: int  # stretches of one mode in `held_out`

    def truth(self, series: Series) -> Indices:
        """Return each sample's mode as an index, or -1 where it has no label."""
        return _indices(series.labels, self.modes)

    def learnable(self, fold: int) -> NDArray[np.bool_]:
        """Return which modes have enough samples outside a fold to be fitted without it."""
        kept = np.concatenate([self.truth(s)[ids != fold] for s, ids in zip(self.series, self.fold_of, strict=True)])
        return np.bincount(kept[kept >= 0], minlength=len(self.modes)) >= LEAST_SAMPLES // 2


def make_folds(wiring: Wiring, listed: Sequence[str], data: Sequence[Series], initial: str = "") -> Folds:
    """Divide the data. The modes are those labelled: first the `listed` ones, then in order of appearance.

    Spliced data starts in the `initial` mode, as the machine is expected to.
    """
    data = [series for series in data if (series.labels != "").any()]
    modes = _modes(wiring, listed, data)
    truths = [_indices(series.labels, modes) for series in data]
    recordings: dict[str, set[int]] = {}
    for series, truth in zip(data, truths, strict=True):
        recordings.setdefault(series.name, set()).update(truth[truth >= 0].tolist())
    counts = np.bincount([mode for held in recordings.values() for mode in held])
    if whole := bool(np.median(counts) >= PARTS):
        # Dealt out in the order of their rarest mode, so that no fold takes all the recordings of one mode.
        order = sorted(recordings, key=lambda name: min((counts[mode], mode) for mode in recordings[name]))
        # Recordings of one mode each go at least in pairs, or no fold would have a switch to score.
        paired = len(modes) > 1 and all(len(held) == 1 for held in recordings.values())
        count = min(MOST_FOLDS, max(len(order) // 2, PARTS)) if paired else MOST_FOLDS
        fold_of = [np.full(len(series.Y), order.index(series.name) % count) for series in data]
    else:
        fold_of = _parts(truths)
    held_out = [
        [cut(s, run) for s, ids in zip(data, fold_of, strict=True) for run in runs(ids) if ids[run.start] == fold]
        for fold in range(1 + max(ids.max() for ids in fold_of))
    ]
    steady = sum(len(s.Y) * (1 if _only_label(s) else -1) for fold in held_out for s in fold)
    if spliced := len(modes) > 1 and steady > 0:
        held_out = [_splice(fold, wiring.dt, initial) for fold in held_out]
    stays = np.array([(truth[run.start], run.stop - run.start) for truth in truths for run in runs(truth)])
    lengths = [stays[stays[:, 0] == mode, 1] for mode in range(len(modes))]
    typical = min(float(np.average(each, weights=each)) for each in lengths)  # so that fragments count for little
    cleaned = _without_wild_values(data, truths, wiring)
    replayed = sum(len(runs(s.labels[s.labels != ""])) for fold in held_out for s in fold)
    return Folds(modes, cleaned, fold_of, held_out, whole, spliced, typical, replayed)


def runs(values: NDArray[np.generic]) -> list[slice]:
    """Return the stretches of equal values."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _indices(labels: NDArray[np.str_], modes: Sequence[str]) -> Indices:
    indices = np.full(len(labels), -1)
    for index, mode in enumerate(modes):
        indices[labels == mode] = index
    return indices


def _modes(wiring: Wiring, listed: Sequence[str], data: Sequence[Series]) -> tuple[str, ...]:
    if not data:
        raise InputError("No sample has a label. Name the label's column or topic with --label, or write MODE=REC.")
    found = dict.fromkeys(str(s.labels[run.start]) for s in data for run in runs(s.labels) if s.labels[run.start])
    if len(found) > MAX_MODES:
        raise InputError(
            f"The label has {len(found)} different values; the limit is {MAX_MODES} modes. Is it a signal?"
        )
    for mode in found:
        present = np.concatenate([np.isfinite(np.hstack([s.U, s.Y])[s.labels == mode]) for s in data]).sum(axis=0)
        if present.min() < LEAST_SAMPLES:
            raise InputError(
                f"The mode '{mode}' has {present.min()} samples of '{wiring.signals[present.argmin()].name}' at "
                f"dt = {wiring.dt:g} s, and fitting needs at least {LEAST_SAMPLES}. Record more, or check the label."
            )
    return tuple(dict.fromkeys([*(mode for mode in listed if mode in found), *found]))


def _parts(truths: Sequence[Indices]) -> list[Indices]:
    """Give the first, middle and last third of each mode's samples in each series to a fold each."""
    fold_of = []
    for truth in truths:
        folds = np.zeros(len(truth), np.intp)
        for mode in np.unique(truth):
            count = np.count_nonzero(truth == mode)
            folds[truth == mode] = np.arange(count) * PARTS // count
        fold_of.append(folds)
    return fold_of


def cut(series: Series, rows: slice) -> Series:
    """Return a part of a series."""
    return Series(series.name, series.times[rows], series.U[rows], series.Y[rows], series.labels[rows])


def _only_label(series: Series) -> str:
    names = set(np.unique(series.labels).tolist()) - {""}
    return names.pop() if len(names) == 1 else ""


def _splice(stretches: Sequence[Series], dt: float, initial: str) -> list[Series]:
    """Join the stretches that hold one mode, taking the modes in turn, so that there are switches to detect."""
    by_mode: dict[str, list[Series]] = {}
    for stretch in stretches:
        by_mode.setdefault(_only_label(stretch), []).append(stretch)
    mixed = by_mode.pop("", [])
    queues = []
    for _, group in sorted(by_mode.items(), key=lambda item: item[0] != initial):
        joined = _join(group, dt)
        edges = np.linspace(0, len(joined.Y), -(-len(joined.Y) // LONGEST_PIECE) + 1).astype(int)
        queues.append([cut(joined, slice(start, stop)) for start, stop in pairwise(edges)])
    pieces = [piece for turn in zip_longest(*queues) for piece in turn if piece]
    return [*mixed, _join(pieces, dt)] if pieces else mixed


def _join(pieces: Sequence[Series], dt: float) -> Series:
    U, Y, labels = (np.concatenate([getattr(piece, key) for piece in pieces]) for key in ("U", "Y", "labels"))
    return Series(SPLICED, dt * np.arange(len(Y), dtype=float), U, Y, labels)


def _without_wild_values(data: Sequence[Series], truths: Sequence[Indices], wiring: Wiring) -> list[Series]:
    """Mark as missing what lies far outside its mode's range: one such value would decide a least-squares fit."""
    values: Array = np.concatenate([np.hstack([series.U, series.Y]) for series in data])
    values[~np.isfinite(values)] = np.nan
    truth = np.concatenate(truths)
    for mode in range(truth.max() + 1):
        low, high = np.nanquantile(values[truth == mode], [0.005, 0.995], axis=0, method="nearest")
        margin = np.where((high > low) & ~np.array([s.wrap for s in wiring.signals]), WILD * (high - low), np.inf)
        values[(truth == mode)[:, None] & ((values < low - margin) | (values > high + margin))] = np.nan
    parts = np.split(values, np.cumsum([len(series.Y) for series in data])[:-1])
    inputs = len(wiring.inputs)
    return [dataclasses.replace(s, U=part[:, :inputs], Y=part[:, inputs:]) for s, part in zip(data, parts, strict=True)]
