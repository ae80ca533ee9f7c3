"""Opens a bag, a ULog file or tables, whichever the path holds."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from mode_detector.base.errors import InputError
from mode_detector.pipeline.sampling.block import Block
from mode_detector.plant.signals import Reading, Signal
from mode_detector.recordings.options import ReadOptions
from mode_detector.recordings.suffixes import BAG_SUFFIXES

__all__ = ["ReadOptions", "Recording", "open_recording"]

_ULOG_START = b"ULog\x01\x12\x35"
_BAG_STARTS = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG", b"\x28\xb5\x2f\xfd")


class Recording(Protocol):
    """A bag or a table. It holds no open file, and can be read any number of times."""

    path: Path

    def readings(self, signals: Sequence[Signal], dt: float, label: str | None = None) -> Iterator[Reading]:
        """Stream the messages or rows that carry the signals, in recorded order."""

    def blocks(self, signals: Sequence[Signal], dt: float, label: str | None = None) -> Iterator[Reading | Block]:
        """The same readings, of which those that were read together stay together."""

    def describe(self) -> dict[str, Any]:
        """The topics or columns, with counts, rates and usable signals."""


def open_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """The recording at `path`. Its kind is told by its content."""
    path, options = Path(path), options or ReadOptions()
    start = _start_of(path)
    if start.startswith(_ULOG_START):
        from mode_detector.recordings.tables.ulog import UlogRecording

        return UlogRecording(path, options)
    if _is_bag(path, start):
        from mode_detector.recordings.bags.recording import BagRecording

        return BagRecording(path, options)
    from mode_detector.recordings.tables.recording import TableRecording

    return TableRecording(path, options)


def _is_bag(path: Path, start: bytes) -> bool:
    if not path.is_dir():
        return start.startswith(_BAG_STARTS) or path.suffix.lower() in BAG_SUFFIXES or path.name == "metadata.yaml"
    from mode_detector.recordings.tables.sources import tables_in

    return any(set(file.suffixes) & set(BAG_SUFFIXES) for file in path.iterdir()) or not tables_in(path)


def _start_of(path: Path) -> bytes:
    try:
        if path.is_dir():
            next(path.iterdir(), None)
            return b""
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
    return start
