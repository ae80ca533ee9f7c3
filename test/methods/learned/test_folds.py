import dataclasses

import numpy as np
import pytest

from mode_detector.api import InputError
from mode_detector.methods.learned.folds import cut, make_folds, runs
from support.rough import drive, vehicle


def folds_of(*series, listed=()):
    return make_folds(vehicle().wiring, listed, series)


def test_recordings_are_held_out_whole_even_when_a_gap_splits_one():
    recordings = [drive(seed, "road", "gravel") for seed in range(4)]
    folds = folds_of(cut(recordings[0], slice(0, 500)), *recordings[1:], cut(recordings[0], slice(550, None)))
    assert folds.whole_recordings
    assert not folds.spliced
    assert [{series.name for series in fold} for fold in folds.held_out] == [{r.name} for r in recordings]


def test_one_recording_is_held_out_in_parts_that_each_have_every_mode_and_a_switch():
    recording = drive(0, "road", "gravel")
    folds = folds_of(recording)
    assert not folds.whole_recordings
    assert [[len(runs(series.labels)) for series in fold] for fold in folds.held_out] == [[2]] * 3
    for fold, (held_out,) in enumerate(folds.held_out):
        np.testing.assert_array_equal(held_out.Y, recording.Y[folds.fold_of[0] == fold])


@pytest.mark.parametrize("each", [3, 4, 5, 7])
def test_every_fold_of_one_mode_recordings_has_a_switch(each):
    folds = folds_of(*(drive(seed, "road" if seed < each else "gravel") for seed in range(2 * each)))
    assert folds.whole_recordings
    assert [set(series.labels) for (series,) in folds.held_out] == [{"road", "gravel"}] * min(each, 6)


def test_a_mode_in_one_recording_is_not_scored_in_its_fold():
    folds = folds_of(*(drive(seed, "road", "gravel") for seed in range(3)), drive(3, "road", "mud"), listed=["mud"])
    assert folds.modes == ("mud", "road", "gravel")
    assert [folds.learnable(fold).tolist() for fold in range(4)] == [[False, True, True], *[[True] * 3] * 3]


def test_a_wild_value_is_not_fitted_but_is_replayed():
    recording = drive(0, "road")
    recording.Y[300, 1] = 1e4
    folds = folds_of(recording)
    assert np.argwhere(np.isnan(folds.series[0].Y)).tolist() == [[300, 1]]
    assert folds.held_out[1][0].Y.max() == 1e4


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([""] * 600, "No sample has a label"),
        (["road"] * 590 + ["raod"] * 10, "'raod' has 10 samples"),
        ([str(k) for k in range(600)], "600 different values"),
    ],
)
def test_unusable_labels_are_refused(labels, message):
    with pytest.raises(InputError, match=message):
        folds_of(dataclasses.replace(drive(0, "road"), labels=np.array(labels)))
