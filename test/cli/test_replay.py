import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from mode_detector.api import load_design
from mode_detector.base.resources import resource_path
from mode_detector.offline.replaying.replay import Replayer
from mode_detector.offline.replaying.trace import MAX_BUCKETS
from support.cli import run_cli

PLANT = resource_path("config") / "arm_joint.yaml"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    (folder / "exact.yaml").write_text(PLANT.read_text() + "uncertainty: none\n")
    run_cli("design", folder / "exact.yaml", "-o", folder / "design.json")
    for name, seed in (("a.csv", 0), ("bag", 0), ("b.csv", 1)):
        run_cli("simulate", PLANT, "-o", folder / name, "--seed", seed)
    (folder / "bad.csv").write_text("time,torque,sped,angle,mode\n0,0,0,0,empty\n")
    return folder


def replay(folder, *arguments, status=0):
    return run_cli("replay", folder / "design.json", *arguments, status=status)


def test_the_result_has_the_numbers_of_run_and_the_scores_of_its_rows(folder, tmp_path):
    scores = json.loads(replay(folder, folder / "a.csv", "-o", tmp_path / "r.csv", "--label", "mode", "--json").stdout)
    data, result = pd.read_csv(folder / "a.csv"), pd.read_csv(tmp_path / "r.csv")
    assert " ".join(result) == "time status mode confirmed_mode confidence alarm p_empty p_loaded r_speed r_angle"
    direct = load_design(folder / "design.json").detector().run(data, data)
    np.testing.assert_allclose(result[["p_empty", "p_loaded"]], direct.probabilities, rtol=1e-8)
    np.testing.assert_array_equal(result.time, data.time)
    right = result.confirmed_mode == data["mode"]
    assert scores["balanced_accuracy"] == pytest.approx(right.groupby(data["mode"]).mean().mean())
    assert (scores["false_switches"], scores["median_delay"]) == (0, pytest.approx(0.01 * (~right).sum()))
    assert 0.1 <= scores["median_delay"] < 0.2


def test_a_bag_gives_the_tables_result(folder, tmp_path):
    for name in ("a.csv", "bag"):
        assert (
            "balanced accuracy 0.98"
            in replay(folder, folder / name, "-o", tmp_path / f"{name}.csv", "--label", "mode").stdout
        )
    assert (tmp_path / "a.csv.csv").read_text() == (tmp_path / "bag.csv").read_text()


def test_slow_data_and_foreign_labels_are_warned_of(folder, tmp_path):
    pd.read_csv(folder / "a.csv")[::2].to_csv(tmp_path / "half.csv", index=False)
    warnings = replay(folder, f"heavy={tmp_path / 'half.csv'}").stderr
    assert "come at 50 Hz, but the design is for 100 Hz" in warnings
    assert "the labels heavy are none of the modes empty, loaded" in warnings


@pytest.mark.parametrize("copies", [1, 2])
def test_bad_input_gives_one_message_and_keeps_the_earlier_output(folder, tmp_path, copies):
    (tmp_path / "r.csv").write_text("earlier")
    outcome = replay(folder, *[folder / "bad.csv"] * copies, "-o", tmp_path / "r.csv", status=2)
    assert (outcome.stdout, outcome.stderr.count("error:")) == ("", 1)
    assert "sped" in outcome.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"r.csv": "earlier"}


def test_an_output_cannot_replace_an_input(folder):
    assert "would overwrite an input" in replay(folder, folder / "a.csv", "-o", folder / "a.csv", status=2).stderr


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("way", ["jobs", "scheduler"])
def test_many_recordings_give_the_same_results_and_a_bad_one_loses_none(folder, tmp_path, request, way):
    recordings = [folder / name for name in ("a.csv", "bad.csv", "b.csv", "bag")]
    flags = ["--jobs", 2] if way == "jobs" else ["--scheduler", request.getfixturevalue("scheduler")]
    alone, together = (
        replay(folder, *recordings, "--label", "mode", "--json", "-o", tmp_path / name, *more, status=2)
        for name, more in (("alone.csv", []), ("together.csv", flags))
    )
    assert alone.stdout == together.stdout
    assert (tmp_path / "alone.csv").read_text() == (tmp_path / "together.csv").read_text()
    assert list(pd.read_csv(tmp_path / "alone.csv").recording.value_counts()) == [1000] * 3
    assert [failure["recording"] for failure in json.loads(alone.stdout)["failed"]] == [str(folder / "bad.csv")]


def test_a_trace_is_bounded_and_keeps_a_spike(folder, tmp_path):
    run_cli("simulate", PLANT, "-o", tmp_path / "long.csv", "--duration", 100)
    data = pd.read_csv(tmp_path / "long.csv")
    data.loc[7777, "speed"] = 99.0
    data.to_csv(tmp_path / "long.csv", index=False)
    trace = Replayer(load_design(folder / "design.json"), traced=True)(tmp_path / "long.csv").trace
    assert len(trace.times) == 10_000 // trace.width <= MAX_BUCKETS
    assert trace.signals.high[7777 // trace.width, 1] == 99


def test_help_imports_nothing_heavy():
    code = (
        "import sys\nfrom mode_detector.cli.main import main\ntry:\n    main(['--help'])\nexcept SystemExit:\n"
        "    print(sorted({'numba', 'cvxpy', 'matplotlib', 'pandas', 'scipy', 'rclpy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.endswith(
        "[]\n"
    )
