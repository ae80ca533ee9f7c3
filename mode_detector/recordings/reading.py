"""Opens a bag or a table, whichever the path holds."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from mode_detector.base.errors import InputError
from mode_detector.plant.signals import Reading, Signal
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.suffixes import BAG_SUFFIXES

__all__ = ["ReadOptions", "Recording", "open_recording"]

_BAG_STARTS = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG", b"\x28\xb5\x2f\xfd")


class Recording(Protocol):
    """A bag or a table. It holds no open file, and can be read any number of times."""

    path: Path

    def readings(self, signals: Sequence[Signal], dt: float, label: str | None = None) -> Iterator[Reading]:
        """Stream the messages or rows that carry the signals, in recorded order."""

    def describe(self) -> dict[str, Any]:
        """The topics or columns, with counts, rates and usable signals."""


def open_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """The recording at `path`. Its kind is told by its content."""
    path, options = Path(path), options or ReadOptions()
    if _is_bag(path):
        from mode_detector.recordings.bags.recording import BagRecording

        return BagRecording(path, options)
    from mode_detector.recordings.tables.recording import TableRecording

    return TableRecording(path, options)


def _is_bag(path: Path) -> bool:
    try:
        if path.is_dir():
            return True
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. A recording is read more than once: save it to a file.")
        with path.open("rb") as file:
            start = file.read(16)
    except FileNotFoundError:
        raise InputError(f"{path}: no such recording.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if not start:
        raise InputError(f"{path} is empty.")
    return start.startswith(_BAG_STARTS) or path.suffix.lower() in BAG_SUFFIXES or path.name == "metadata.yaml"
