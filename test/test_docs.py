"""The manual's commands run and print what it quotes, its references are current, and its links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

import walkthrough

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def follow(guide, folder):
    page = ROOT / "docs" / "guides" / guide
    printed = walkthrough.follow(page, folder)
    assert list(walkthrough.misquoted(page, printed, numbers=False)) == []
    assert all(made.read_bytes().startswith(b"\x89PNG") for made in walkthrough.pictures(page, folder).values())
    return printed


def accuracies_in(printed):
    return [float(number) for number in re.findall(r"^balanced accuracy (\S+)", printed, re.MULTILINE)]


def test_the_readme(tmp_path):
    printed = walkthrough.follow(ROOT / "README.md", tmp_path)
    assert list(walkthrough.misquoted(ROOT / "README.md", printed, numbers=False)) == []
    assert accuracies_in(printed)[-1] > 0.97


def test_the_guide_from_a_model(tmp_path):
    printed = follow("model.md", tmp_path)
    assert accuracies_in(printed)[-1] > 0.97
    assert "The mode loaded is confirmed" in printed
    assert "/wheel_pid is not there" in printed


def test_the_guide_from_labelled_logs(tmp_path):
    assert accuracies_in(follow("labelled-logs.md", tmp_path))[-1] > 0.97
    assert all(
        "<svg" in (page := (tmp_path / "try-labelled" / name).read_text()) or "data:image" in page
        for name in ("identify.html", "replay.html")
    )


def test_the_guide_and_the_demo_of_an_arm(tmp_path):
    printed = follow("arm.md", tmp_path)
    picks = re.findall(r"^\d +(\d) kg +(\S+) kg +(\w+) +(\d kg|nothing).* (\S+) mm +(\S+) mm", printed, re.MULTILINE)
    masses, estimates, statuses, told, errors, untold = zip(*picks, strict=True)
    assert list(map(float, estimates)) == pytest.approx(list(map(float, masses)), abs=0.1)
    assert (statuses, told) == (("ok", "ok", "ok", "unknown"), ("1 kg", "3 kg", "nothing", "nothing"))
    assert all(float(errors[pick]) < float(untold[pick]) for pick in (0, 1))
    assert accuracies_in(printed)[-1] > 0.85


def test_the_guide_from_unlabelled_logs(tmp_path):
    printed = follow("unlabelled-logs.md", tmp_path)
    assert "times more slowly" in printed
    assert accuracies_in(printed)[-1] > 0.97


@pytest.mark.skipif(not walkthrough.SKAB.is_dir(), reason="the recordings in ../shared/data are absent")
def test_the_guide_to_a_real_pump(tmp_path):
    assert accuracies_in(follow("real-pump.md", tmp_path))[0] > 0.91


def test_the_guide_from_the_desk_to_the_robot(tmp_path):
    printed = follow("desk-to-robot.md", tmp_path)
    before, after = accuracies_in(printed)
    assert before < 0.6
    assert "'torque' has a delay" in printed
    assert after > 0.97


def test_a_quotation_that_was_not_printed_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```text\ndelay 0.1 s,\n  none missed\n...\nno fit\n```\n")
    assert list(walkthrough.misquoted(page, "delay 0.2 s, none missed", numbers=False)) == ["no fit\n"]
    assert len(list(walkthrough.misquoted(page, "delay 0.2 s, none missed; no fit", numbers=True))) == 1


def test_the_python_page():
    ((_, _, code),) = walkthrough.BLOCK.findall((ROOT / "docs" / "reference" / "python.md").read_text())
    names = {}
    exec(code, names)
    assert names["estimate"].mode == "loaded"


def test_the_generated_references_are_current():
    for page, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert page.read_text() == text, "Run: python docs/generate.py"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|^    [^\n]*", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor
