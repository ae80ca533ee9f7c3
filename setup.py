"""What pip does beyond pyproject.toml: it ships the examples, and generates the ROS 2 messages with CMake.

The messages are optional. Where they cannot be built the install still succeeds, and message_build.json keeps the
reason for the nodes to show.
"""

import importlib.util
import json
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
SOURCED_DISTRO = os.environ.get("ROS_DISTRO", "") if os.environ.get("AMENT_PREFIX_PATH") else ""
SOURCED_PREFIXES = [Path(path) for path in os.environ["AMENT_PREFIX_PATH"].split(os.pathsep)] if SOURCED_DISTRO else []

# A sourced ROS 2 brings its generators, but pip's isolation hides the system packages that they import.
GENERATOR_IMPORTS = ["catkin_pkg", "empy==3.3.4", "lark", "numpy", "PyYAML"]
KILTED_GENERATORS = ROOT / "cmake" / "generators.txt"


def obstacle() -> str | None:
    """Why this machine cannot generate the messages, with the remedy; None if it can."""
    has_wheels = sys.platform == "linux" and platform.machine() == "x86_64" and sys.version_info < (3, 14)
    if not SOURCED_DISTRO and not has_wheels:
        return "PyPI has ROS 2 only for Linux x86_64 and Python 3.10 to 3.13. Install ROS 2 and source it."
    if not shutil.which("cmake"):
        return "CMake is missing. Install it (sudo apt install cmake)."
    if not shutil.which(os.environ.get("CXX", "c++").split()[0]) or not shutil.which("make"):
        return "A C++ compiler or make is missing. Install them (sudo apt install build-essential)."
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        return "Python's headers are missing. Install them (sudo apt install python3-dev)."
    return None


def build_requirements() -> list[str]:
    if obstacle():
        return []
    if SOURCED_DISTRO:
        return GENERATOR_IMPORTS
    return [line for line in KILTED_GENERATORS.read_text().splitlines() if not line.startswith("#")]


def cmake_environment() -> dict[str, str]:
    """The variables that lead CMake and the generators to ROS 2: the sourced one, else the builds from PyPI."""
    prefixes = SOURCED_PREFIXES or [wheel_prefix()]
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    packages = [folder for prefix in SOURCED_PREFIXES for folder in prefix.glob(f"lib/{python}/site-packages")]
    packages += [folder for prefix in SOURCED_PREFIXES for folder in prefix.glob(f"local/lib/{python}/dist-packages")]
    search_path = os.pathsep.join(map(str, prefixes))
    return os.environ | {
        "AMENT_PREFIX_PATH": search_path,
        "CMAKE_PREFIX_PATH": search_path,
        "PYTHONPATH": os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), *map(str, packages)])),
    }


def wheel_prefix() -> Path:
    """Where the ROS 2 builds lie, which in pip's isolated build is not sys.prefix."""
    found = importlib.util.find_spec("ament_package")
    if found is None or found.origin is None:
        raise FileNotFoundError(
            "The ROS 2 message generators are missing. Let pip build in isolation, or source ROS 2."
        )
    return next(folder for folder in Path(found.origin).parents if (folder / "share" / "ament_cmake").is_dir())


def generate_messages(package: Path) -> None:
    """Run the CMake project and put the generated modules and their libraries into the folder `package`."""
    environment = cmake_environment()
    with tempfile.TemporaryDirectory() as scratch:
        build, prefix = Path(scratch, "build"), Path(scratch, "install")
        options = {
            "MESSAGES_FOR_PIP": "ON",
            "BUILD_TESTING": "OFF",
            "CMAKE_BUILD_TYPE": "Release",
            "CMAKE_INSTALL_PREFIX": prefix,
            "CMAKE_INSTALL_RPATH": "$ORIGIN",
            "Python3_EXECUTABLE": sys.executable,
            "PYTHON_EXECUTABLE": sys.executable,
        }
        for arguments in (
            ["-S", ROOT, "-B", build, *(f"-D{name}={value}" for name, value in options.items())],
            ["--build", build, "--parallel", str(os.cpu_count() or 1)],
            ["--install", build],
        ):
            subprocess.run(["cmake", *arguments], env=environment, check=True, capture_output=True, text=True)
        generated = next(prefix.glob("**/mode_detector/msg/__init__.py")).parents[1]
        for folder in ("msg", "srv"):
            shutil.copytree(generated / folder, package / folder, ignore=shutil.ignore_patterns("*.c", "__pycache__"))
        for library in [*generated.glob("*.so"), *prefix.glob("lib/*.so")]:
            shutil.copy(library, package)


class BuildMessages(build_ext):
    """Generates mode_detector.msg and mode_detector.srv; in the source tree for an editable install."""

    def run(self) -> None:
        package = (ROOT if self.editable_mode else Path(self.build_lib)) / "mode_detector"
        package.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as generated:
            failure = obstacle() or self.try_generating(Path(generated))
            for folder in ("msg", "srv"):
                shutil.rmtree(package / folder, ignore_errors=True)
            for library in package.glob("*.so"):
                library.unlink()  # overwriting it would crash a running node
            for item in Path(generated).iterdir():
                shutil.move(item, package)
        if failure:
            self.warn(f"The ROS 2 messages were not built, so only the offline tools will work. {failure}")
        record = {"sourced_distro": SOURCED_DISTRO, "failure": failure}
        (package / "message_build.json").write_text(json.dumps(record))

    @staticmethod
    def try_generating(package: Path) -> str | None:
        try:
            generate_messages(package)
        except subprocess.CalledProcessError as error:
            return f"CMake failed:\n{error.stderr[-3000:]}"
        except FileNotFoundError as error:
            return str(error)
        return None

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


class BuildWithResources(build_py):
    """Copies the folders that base/resources.py offers into the package."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            share = Path(self.build_lib, "mode_detector", "share")
            shutil.rmtree(share, ignore_errors=True)
            for folder in ("config", "launch", "msg"):
                shutil.copytree(ROOT / folder, share / folder, ignore=shutil.ignore_patterns("__pycache__"))


setup(
    setup_requires=build_requirements(),
    ext_modules=[Extension("mode_detector.msg", sources=[])],
    cmdclass={"build_ext": BuildMessages, "build_py": BuildWithResources},
)
