"""Follows a page of the manual as a reader would. The tests and `draw.py` share this."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from mode_detector.nodes.process.children import private_domain

ROOT = Path(__file__).resolve().parents[1]
SKAB = ROOT.parent / "shared" / "data" / "skab"
BLOCK = re.compile(r"(?:as\s+`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def follow(page: Path, folder: Path) -> str:
    """Save the files that a page names and run its `bash` blocks, with `folder` as the clone. Return the output."""
    (folder / "config").symlink_to(ROOT / "config")
    for recording in SKAB.glob("*/*.csv"):  # valve1_5.csv is valve1/5.csv in SKAB's own repository
        copy = folder.joinpath("SKAB", "data", *recording.name.split("_"))
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(recording, copy)
    steps = ["set -eu", "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT"]
    for name, language, text in BLOCK.findall(page.read_text()):
        if name or language == "bash":
            steps.append(f"cat >{name} <<'END'\n{text}END" if name else text)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with private_domain() as domain:
        script = re.sub(r"ROS_DOMAIN_ID=\d+", f"ROS_DOMAIN_ID={domain}", "\n".join(steps))
        done = subprocess.run(
            ["bash", "-c", script], cwd=folder, env=environment, capture_output=True, text=True, check=False
        )
    if done.returncode:
        raise RuntimeError(f"A command in {page} failed:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def misquoted(page: Path, printed: str, *, numbers: bool) -> Iterator[str]:
    """Yield the parts of the page's `text` blocks that were not printed. A line of `...` stands for any text."""

    def plain(text: str) -> str:
        return " ".join((text if numbers else re.sub(r"-?\d[\d.]*", "0", text)).split())

    for _, language, text in BLOCK.findall(page.read_text()):
        if language == "text":
            yield from (part for part in text.split("...\n") if plain(part) not in plain(printed))


def pictures(page: Path, folder: Path) -> dict[Path, Path]:
    """Return the file that following the page in `folder` made for each picture that the page shows."""
    shown = [page.parent / link for link in re.findall(r"!\[[^]]*]\((.*?)\)", page.read_text())]
    return {picture: next(folder.glob(f"try-*/{picture.name}")) for picture in shown}
