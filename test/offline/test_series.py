import numpy as np

from mode_detector.api import Plant, load_series


def test_gaps_become_nan_rows_or_split_the_recording(tmp_path):
    times = [0, 1, 2, 5, 6, 100, 101, 102]
    lines = [f"{time},{time},{-time},{float(time >= 5)}" for time in times]
    (tmp_path / "run.csv").write_text("\n".join(["time,u,y,state", *lines]))
    plant = Plant(dt=1, inputs=["u"], outputs=["y"])
    first, second = load_series(plant, tmp_path / "run.csv", "state")
    np.testing.assert_array_equal(first.U[:, 0], [0, 1, 2, 2, 2, 5, 6])
    np.testing.assert_array_equal(first.Y[:, 0], [0, -1, -2, np.nan, np.nan, -5, -6])
    assert ("".join(first.labels), "".join(second.labels), list(second.times)) == ("0000011", "111", [100, 101, 102])
    assert {label for series in load_series(plant, [f"worn={tmp_path}/run.csv"]) for label in series.labels} == {"worn"}


def test_a_label_that_changes_across_a_long_gap(tmp_path):
    (tmp_path / "run.csv").write_text("time,y,state\n0,1,a\n1,1,a\n100,1,b\n101,1,b\n102,1,c\n10,1,d\n11,1,d\n")
    stretches = load_series(Plant(dt=1, outputs=["y"]), tmp_path / "run.csv", "state")
    assert ["".join(series.labels) for series in stretches] == ["aa", "bbc", "dd"]
