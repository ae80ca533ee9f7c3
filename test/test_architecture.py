"""The layers that docs/architecture.md draws."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from mode_detector.methods.registry import BUILT_IN

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "mode_detector"
GENERATED = ("msg", "srv")
PAGE = (ROOT / "docs" / "architecture.md").read_text()
LAYERS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", PAGE, re.MULTILINE)
FOLDERS = re.findall(r"^\| `(\w+)/(\w+)/` \|", PAGE, re.MULTILINE)
SOURCES = [path for layer in LAYERS for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_the_page_lists_every_layer():
    present = {layer_of(path) for path in PACKAGE.rglob("*.py")}
    assert present - {"__init__", *GENERATED} == set(LAYERS)


def test_each_layer_imports_only_from_those_before_it():
    upward = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in SOURCES
        for name in imports(path)
        if name.startswith("mode_detector.") and name.split(".")[1] in LAYERS[LAYERS.index(layer_of(path)) + 1 :]
    ]
    assert upward == []


def test_the_page_lists_every_folder_and_methods_holds_only_methods():
    present = {path.relative_to(PACKAGE).parts[:2] for path in PACKAGE.glob("*/*/__init__.py")}
    assert present == {*FOLDERS, *(("methods", name) for name in BUILT_IN)}
    assert {path.stem for path in PACKAGE.glob("methods/*.py")} == {"__init__", "plugin", "registry"}


def test_each_folder_imports_only_from_those_before_it():
    upward = [
        f"{path.relative_to(ROOT)} imports {name}"
        for position, folder in enumerate(FOLDERS)
        for path in PACKAGE.joinpath(*folder).rglob("*.py")
        for name in imports(path)
        if tuple(name.split(".")[1:3]) in FOLDERS[position + 1 :]
    ]
    assert upward == []


def test_no_imports_go_in_a_circle():
    files = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCES}
    graph = {
        module: {part for name in imports(path) for part in (name, name.rpartition(".")[0])} & files.keys()
        for module, path in files.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(files)


def test_only_the_nodes_import_ros():
    ros = re.compile(r"rclpy|\w+_(msgs|srvs|interfaces)\.|mode_detector\.(msg|srv)\.")
    assert {layer_of(path) for path in SOURCES if any(map(ros.match, imports(path)))} == {"nodes"}


@pytest.mark.parametrize(
    "fixture", sorted((ROOT / "test" / "formats" / "1").glob("*.json")), ids=lambda path: path.stem
)
def test_a_detector_starts_without_the_offline_packages(fixture):
    blocked = ["cvxpy", "rosbags", "pandas", "openpyxl", "matplotlib", "jinja2", "click", "rich", "charset_normalizer"]
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({blocked}))\n"
        "from mode_detector.api import load_design\n"
        "from mode_detector.pipeline.monitor import Monitor\n"
        f"print(Monitor(load_design({str(fixture)!r}), allow_code=True).counters['samples'])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "0\n"
