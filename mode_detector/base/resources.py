"""Finds the folders that are installed beside the code."""

from pathlib import Path
from typing import Literal


def resource_path(name: Literal["config", "launch", "msg"]) -> Path:
    """The folder of example plants, launch files or message definitions, however the package was installed."""
    package = Path(__file__).absolute().parents[1]
    in_wheel = package / "share"
    in_checkout = [package.parent] if (package.parent / "package.xml").is_file() else []
    in_colcon_prefix = [prefix / "share" / "mode_detector" for prefix in package.parents]
    for share in (in_wheel, *in_checkout, *in_colcon_prefix):
        if (share / name).is_dir():
            return share / name
    raise FileNotFoundError(f"The folder {name}/ is missing from the installation at {package}. Install it again.")
