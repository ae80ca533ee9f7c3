import base64
import xml.etree.ElementTree as ET
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

from mode_detector.api import load_design, simulate
from mode_detector.offline.design.assemble import design
from mode_detector.offline.replaying.replay import Replayer
from mode_detector.report.pages import Table, write_report
from mode_detector.report.plots import save_plot
from mode_detector.report.time_axis import TimeAxis
from support.cli import run_cli
from support.designs import ARM_NAMES, arm, first_order

ODD_NAMES = ["<b>bold</b> & co", "_$\\cost$", "\u8ca0\u8377"]


class Page(HTMLParser):
    """The tags, the text, and the text of the pictures of a report."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.drawn = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if source := dict(attributes).get("src") or dict(attributes).get("href"):
            picture = base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True)
            self.drawn += ET.fromstring(picture).itertext()

    def handle_data(self, data):
        self.texts.append(data.strip())


def replayed(plant, name="run", labelled=True, spoil=lambda Y: None, **scenario):
    designed, run = design(plant, analyse=False), simulate(plant, **scenario)
    spoil(run.Y)
    rows = enumerate(zip(np.hstack([run.U, run.Y]).tolist(), run.labels.tolist(), strict=True))
    readings = ((k * 10**7, k * 10**7, (0, 1), values, label if labelled else None) for k, (values, label) in rows)
    return designed, Replayer(designed, traced=True).consume(name, readings)


def test_names_stay_text_in_the_page_and_its_picture(tmp_path):
    plant = first_order(dict(zip(ODD_NAMES, [(0.9, 1), (0.5, 1), (0.9, 2)], strict=True)), name=ODD_NAMES[0])
    designed, replay = replayed(plant, "<i>run</i>\udcff")
    table = Table("<u>", ["<u>"], [["<u>"]], ["<u>"])
    write_report(tmp_path / "r.html", designed, [replay], title="Replay", notes=["<u> `<i>`"], tables=[table])
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"b", "i", "u", "script", "link"}
    assert "<code>&lt;i&gt;</code>" in (tmp_path / "r.html").read_text()
    assert set(ODD_NAMES) <= set(page.texts) & set(page.drawn)
    assert f"{replay.scores.balanced_accuracy:.3f}" in page.texts
    counts = replay.scores.confusion[ODD_NAMES[1]]
    assert f"{counts[ODD_NAMES[1]] / sum(counts.values()):.1%}" in page.texts


def test_a_long_recording_gives_a_small_page_and_one_bad_sample_still_shows(tmp_path):
    def spoil(Y):
        Y[25_000], Y[30_000], Y[35_000:35_010] = 1e4, 1e300, np.nan

    designed, replay = replayed(first_order({"a": (0.9, 1)}), labelled=False, spoil=spoil, duration=500)
    write_report(tmp_path / "r.html", designed, [replay], title="Replay")
    assert (tmp_path / "r.html").stat().st_size < 400_000
    assert "Scores" not in Page(tmp_path / "r.html").texts
    assert "have no labels" in (tmp_path / "r.html").read_text()
    save_plot(tmp_path / "r.png", designed, [replay])
    top = imread(tmp_path / "r.png")[:140, :950, :3]
    columns = np.flatnonzero((np.abs(top - [0xDD / 255, 0x11 / 255, 0x11 / 255]).max(axis=2) < 0.02).any(axis=0))
    assert pytest.approx(0.09 + 0.72 / 2, abs=0.005) == columns.min() / 1210


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("PNG", b"\x89PNG")])
def test_a_plot_has_the_format_of_its_name_even_for_a_few_samples(tmp_path, suffix, start):
    designed, replay = replayed(first_order({"$a": (0.9, 1)}), duration=0.05)
    save_plot(tmp_path / f"plot.{suffix}", designed, [replay, replay])
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)


def test_the_axis_goes_on_where_the_clock_goes_back():
    axis = TimeAxis(np.array([10.0, 11, 12, 13, 10, 11, 12, 30]), 1.0)
    assert axis.x.tolist() == [0, 1, 2, 3, 4, 5, 6, 24]
    assert axis.place([12, 11, 30]).tolist() == [2, 5, 24]
    assert np.isnan(axis.with_gaps()[0]).nonzero()[0].tolist() == [7]


def test_design_prints_a_short_summary_and_reports_it_with_a_simulated_run(tmp_path):
    arm(control={"law": "pid", "output": "speed", "parameters": ARM_NAMES}).save(tmp_path / "arm.yaml")
    printed = run_cli(
        "design", tmp_path / "arm.yaml", "-o", tmp_path / "d.json", "--report", tmp_path / "d.html"
    ).stdout
    predictions, page = load_design(tmp_path / "d.json").predictions, Page(tmp_path / "d.html")
    assert len(printed.splitlines()) < 30
    for figure in (
        "common Lyapunov function",
        "a varying input",
        f"{predictions['detection']['changes'][0]['median']:g} s",
    ):
        assert figure in printed
        assert any(figure in text for text in page.texts)
    assert f"{predictions['switching']['spectral_radius']['empty']['loaded']:.6g}" in page.texts
    assert {"true", "confirmed", "alarms", "torque", "speed", "test / threshold"} <= set(page.drawn)
    assert page.texts.index("Ready for a trial, not yet for deployment") < page.texts.index("The design")
    assert "speed, for a step of 1 in torque" in page.texts
