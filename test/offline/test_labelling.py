import numpy as np
import pytest

from mode_detector.api import InputError, InputWarning, Plant, load_series, replay
from mode_detector.offline.design.detector import design_detector
from support import logged_run
from support.cli import run_cli
from support.recordings import write_bag

PLANT = Plant(dt=1, outputs=["y"])


def labels_of(folder, intervals, recording="run.csv", start=0):
    (folder / recording).parent.mkdir(exist_ok=True)
    (folder / recording).write_text("time,y\n" + "".join(f"{start + k},{k % 3}\n" for k in range(40)))
    (folder / "labels.csv").write_text(intervals)
    (series,) = load_series(PLANT, folder / recording, folder / "labels.csv")
    return "".join(label or "." for label in series.labels)


@pytest.mark.parametrize(
    "intervals",
    [
        "start,end,mode\n0,10,a\n10,40,b\n",
        "start,end,mode\n10,40,b\n0,9,a\n",
        "start,end,mode\n0,,a\n10.04,,b\n",
        "start,end,mode\n0,10,a\n10,40,b\n12,14,b\n",
        "time,label\n0,a\n10,b\n",
        "```\nstart,end,mode\n0,10,\x1b[32ma\x1b[0m\n10,40,b\n```\n",
        "Start [ms];End [ms];Mode\n0;10000;a\n10000;40000;b\n",
        "start,end,mode\n1970-01-01 00:00:00,1970-01-01 00:00:10,a\n1970-01-01 00:00:10,1970-01-01 00:01:00,b\n",
        "recording,start,end,mode\nother.csv,0,40,c\nrun.csv,0,10,a\nrun.csv,10,40,b\n",
        "recording,start,end,mode\nC:\\logs\\run.csv,0,10,a\n,10,40,b\n",
    ],
)
def test_a_file_of_intervals_labels_the_samples(tmp_path, intervals):
    assert labels_of(tmp_path, intervals) == "a" * 10 + "b" * 30


def test_recordings_of_one_name_keep_their_own_intervals(tmp_path):
    intervals = "recording,start,end,mode\nx/run.csv,0,40,a\ny/run.csv,0,40,b\n"
    assert [set(labels_of(tmp_path, intervals, f"{name}/run.csv")) for name in "xy"] == [{"a"}, {"b"}]
    with pytest.raises(InputError, match="no interval for the recording"):
        labels_of(tmp_path, intervals, "z/run.csv")


def test_samples_between_intervals_have_no_label(tmp_path):
    with pytest.warns(InputWarning, match="50% of the samples have no label"):
        assert labels_of(tmp_path, "start,end,mode\n0,10,a\n30,40,b\n") == "a" * 10 + "." * 20 + "b" * 10


def test_small_times_count_from_the_start_of_a_dated_recording(tmp_path):
    with pytest.warns(InputWarning, match="seconds from the first sample"):
        assert labels_of(tmp_path, "start,end,mode\n0,10,a\n10,40,b\n", start=logged_run.EPOCH) == "a" * 10 + "b" * 30


@pytest.mark.parametrize(
    ("intervals", "cause"),
    [
        ("start,end,mode\n0,20,a\n10,40,b\n", "lines 2 and 3 overlap"),
        ("start,end,mode\n20,10,a\n", "line 2: the interval ends before"),
        ("start,end,mode\n0,10,a\n10,soon,b\n", "line 3: '10' to 'soon' is not a time"),
        ("start,end,mode\n100,200,a\n", "labels no sample .* from 0.000 to 39.000 s"),
        ("start,end,load\n0,10,a\n", "needs the columns start, end and mode"),
    ],
)
def test_bad_intervals_are_refused(tmp_path, intervals, cause):
    with pytest.raises(InputError, match=cause):
        labels_of(tmp_path, intervals)


def test_replay_scores_by_intervals_and_never_overwrites_them(tmp_path):
    run, labels = logged_run.run(), tmp_path / "labels.csv"
    run.drop(columns="mode").to_csv(tmp_path / "run.csv", index=False)
    run[:: logged_run.STAY].assign(end=run.time + logged_run.STAY * logged_run.DT)[["time", "end", "mode"]].to_csv(
        labels, index=False
    )
    assert replay(logged_run.design(), tmp_path / "run.csv", str(labels)).scores == logged_run.clean_scores()
    logged_run.design().save(tmp_path / "design.json")
    arguments = ("replay", tmp_path / "design.json", tmp_path / "run.csv", "--label", labels, "-o", labels)
    assert "would overwrite an input" in run_cli(*arguments, status=2).stderr


@pytest.mark.parametrize("latency", [0.015, 0.3])
def test_a_late_topic_moves_neither_labels_nor_scores(tmp_path, latency):
    run = logged_run.run()
    late = logged_run.messages(run, "speed", "/tacho", latency)
    bag = write_bag(tmp_path / "bag", logged_run.in_order(run, *logged_run.both_topics(run), late))
    plant = logged_run.with_tacho(sampling={"max_wait": 0.5})
    (series,) = load_series(plant, bag, "/mode")
    np.testing.assert_array_equal(series.labels, run["mode"])
    scores = replay(design_detector(plant), bag, "/mode").scores
    assert (scores.minutes, scores.missed_switches) == (pytest.approx(len(run) * logged_run.DT / 60, rel=0.01), 0)
    assert scores.median_delay < 0.2


def test_rows_between_samples_are_scored_and_reported(tmp_path):
    run = logged_run.run()
    run.loc[run.index.repeat(4)].assign(time=np.arange(4 * len(run)) * logged_run.DT / 4).to_csv(tmp_path / "run.csv")
    with pytest.warns(InputWarning, match=f"more often than every dt: {3 * len(run)} of the messages"):
        confusion = replay(logged_run.design(), tmp_path / "run.csv", "mode").scores.confusion
    assert sum(sum(row.values()) for row in confusion.values()) == 4 * len(run)
