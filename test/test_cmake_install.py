"""colcon installs the same files whether it copies them or, with --symlink-install, links them."""

import shutil
from pathlib import Path

from support.cmake import run_cmake

ROOT = Path(__file__).resolve().parents[1]
PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(mode_detector NONE)
find_package(ament_cmake_core REQUIRED)
set(PYTHON_INSTALL_DIR python)
include(cmake/install_python.cmake)
"""
SOURCES = ["mode_detector/api.py", "mode_detector/nodes/__init__.py", "mode_detector/report/msg/page.html"]
EXAMPLES = ["config/demo.yaml", "launch/demo.launch.py"]
LEFT_OUT = [
    *(f"{folder}/__pycache__/a.pyc" for folder in ("mode_detector", "mode_detector/nodes", "config", "launch")),
    *(f"mode_detector/{name}" for name in ("__init__.py", "msg/_alarm.py", "srv/a.py", "a.so", "message_build.json")),
]


def test_both_routes_leave_out_what_an_editable_install_has_generated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # ament writes a manifest into the working folder
    source = tmp_path / "source"
    shutil.copytree(ROOT / "cmake", source / "cmake")
    (source / "CMakeLists.txt").write_text(PROJECT)
    for name in SOURCES + EXAMPLES + LEFT_OUT:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).touch()
    expected = {f"python/{name}" for name in SOURCES} | {f"share/mode_detector/{name}" for name in EXAMPLES}
    expected |= {"bin/mode-detector", "lib/mode_detector/detector_node", "lib/mode_detector/supervisor_node"}
    for linked in (False, True):
        build, prefix = tmp_path / f"build_{linked}", tmp_path / f"install_{linked}"
        run_cmake(
            "-S", source, "-B", build, f"-DCMAKE_INSTALL_PREFIX={prefix}", f"-DAMENT_CMAKE_SYMLINK_INSTALL={linked}"
        )
        run_cmake("--install", build)
        assert {str(path.relative_to(prefix)) for path in prefix.rglob("*") if path.is_file()} == expected
        assert (prefix / "python" / SOURCES[0]).is_symlink() == linked
