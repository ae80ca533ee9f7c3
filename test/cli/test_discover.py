from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mode_detector.api import InputError, load_plant, load_series
from mode_detector.offline.discovery.segmenting import segment
from support.cli import run_cli
from support.unlabelled import joint, joint_run, labels_of


def save(name, run, start=0):
    pd.DataFrame({"time": start + run.times, "torque": run.U[:, 0], "speed": run.Y[:, 0]}).to_csv(name, index=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    joint(detector={"method": "imm"}).save("plant.yaml")
    save("a, b.csv", joint_run(0, "empty", "weak", "empty", "weak"), start=1_700_000_000)
    save("rest.csv", joint_run(1, "empty", shape=lambda torque: 0 * torque))
    return tmp_path


@pytest.mark.filterwarnings("ignore:.*have no label")
def test_the_labels_file_gives_back_the_labels_and_no_score_is_shown(folder):
    recordings = ("./a, b.csv", "rest.csv")
    outputs = ("-o", "fitted.yaml", "--write-labels", "labels.csv", "--report", "report.html")
    outcome = run_cli("discover", "plant.yaml", *recordings, *outputs)
    assert "trying 2 modes" in outcome.stderr
    assert Path("labels.csv").read_text().startswith('recording,start,end,mode\n"./a, b.csv",1700000000,')
    plant = load_plant("plant.yaml")
    found = segment(plant, load_series(plant, recordings))
    assert np.array_equal(labels_of(load_series(plant, recordings, "labels.csv")), labels_of(found.series))
    page = Path("report.html").read_text()
    for text in (outcome.stdout, page):
        assert all(
            part in text for part in ("2 (chosen)", "the two results agree", "speed answers torque", "has no label")
        )
    assert "with the modes as bands" in page
    designed = run_cli("design", "fitted.yaml", "-o", "design.json").stdout
    assert "balanced" not in outcome.stdout + page + designed + Path("fitted.yaml").read_text()


def test_one_mode_is_an_answer(folder):
    save("steady.csv", joint_run(2, "empty", "empty"))
    assert "One mode" in run_cli("discover", "plant.yaml", "steady.csv", "-o", "one.yaml", "--report", "r.html").stdout
    assert load_plant("one.yaml").mode_names == ("mode_1",)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a, b.csv", "--write-labels", "edited.csv"], "not overwritten"),
        (["a, b.csv", "--write-labels", "labels.txt"], "must end in .csv"),
        (["a, b.csv", "./a, b.csv"], "given twice"),
        (["empty=rest.csv"], "takes no labels"),
        (["a, b.csv", "--modes", "40"], "40 modes"),
        (["absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_is_named_and_loses_nothing(folder, arguments, message):
    for name in ("edited.csv", "fitted.yaml"):
        Path(name).write_text("earlier")
    assert message in run_cli("discover", "plant.yaml", *arguments, "-o", "fitted.yaml", status=2).stderr
    assert Path("edited.csv").read_text() == Path("fitted.yaml").read_text() == "earlier"


def test_settings_for_modes_with_other_names_are_refused_before_the_search():
    stages = []
    with pytest.raises(InputError, match=r"initial_mode.*names the modes itself"):
        segment(joint(supervisor={"initial_mode": "empty"}), [joint_run(0, "empty", "weak")], None, stages.append)
    assert stages == []
