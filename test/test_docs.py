"""The manual's commands run, its references are current, and its links lead somewhere."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from mode_detector.nodes.process.children import private_domain

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:as `([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def follow(tutorial, folder):
    """Save the files that a tutorial shows, run its commands, and return what they print."""
    commands = []
    for name, language, text in BLOCK.findall((ROOT / "docs" / "tutorials" / tutorial).read_text()):
        if name:
            (folder / name).write_text(text)
        else:
            assert language == "bash"
            commands.append(text)
    script = "\n".join(["set -eu", "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT", *commands])
    with private_domain() as domain:
        script = re.sub(r"ROS_DOMAIN_ID=\d+", f"ROS_DOMAIN_ID={domain}", script)
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"PATH": path, "PROJECT": str(ROOT)}
        done = subprocess.run(
            ["bash", "-c", script], cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def accuracy_in(printed):
    return float(re.findall(r"^balanced accuracy (\S+)", printed, re.MULTILINE)[-1])


def test_the_tutorial_from_matrices(tmp_path):
    printed = follow("from-matrices.md", tmp_path)
    assert accuracy_in(printed) > 0.97
    assert "The mode loaded is confirmed" in printed
    assert "/wheel_pid is not there" in printed
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_the_tutorial_from_recordings(tmp_path):
    assert accuracy_in(follow("from-recordings.md", tmp_path)) > 0.97
    assert all(
        "<svg" in (page := (tmp_path / name).read_text()) or "data:image" in page
        for name in ("identify.html", "replay.html")
    )


def test_the_tutorial_and_the_demo_of_an_arm(tmp_path):
    printed = follow("arm.md", tmp_path)
    picks = re.findall(r"^\d +(\d) kg +(\S+) kg +(\w+) +(\d kg|nothing).* (\S+) mm +(\S+) mm", printed, re.MULTILINE)
    masses, estimates, statuses, told, errors, untold = zip(*picks, strict=True)
    assert list(map(float, estimates)) == pytest.approx(list(map(float, masses)), abs=0.1)
    assert (statuses, told) == (("ok", "ok", "ok", "unknown"), ("1 kg", "3 kg", "nothing", "nothing"))
    assert all(float(errors[pick]) < float(untold[pick]) for pick in (0, 1))
    assert accuracy_in(printed) > 0.85
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_tutorial_without_labels(tmp_path):
    printed = follow("without-labels.md", tmp_path)
    assert "times more slowly" in printed
    assert accuracy_in(printed) > 0.97


def test_the_python_page():
    ((_, _, code),) = BLOCK.findall((ROOT / "docs" / "python.md").read_text())
    names = {}
    exec(code, names)
    assert names["estimate"].mode == "loaded"


def test_the_generated_references_are_current():
    for page, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert page.read_text() == text, "Run: python docs/generate.py"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|^    [^\n]*", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor
