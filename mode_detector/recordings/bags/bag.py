"""A bag as a stream of serialized messages. Its storage files are believed; metadata.yaml only lists and counts."""

import re
import sqlite3
import struct
import tempfile
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import yaml
from backports import zstd

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.recordings.bags import mcap, ros1, sqlite, storage
from mode_detector.recordings.bags.storage import Channel, Record, Storage

MAX_METADATA_BYTES = 2**24
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_STORAGE_NAME = re.compile(r"(.*?)(?:_(\d+))?\.(?:mcap|db3|bag(?:\.active)?)(?:\.zstd?)?", re.IGNORECASE)


class Bag:
    """A rosbag2 folder, its metadata.yaml, or one storage file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._declared: dict[str, int] = {}
        if path.is_dir() or path.name == "metadata.yaml":
            folder = path if path.is_dir() else path.parent
            listed, self._declared = _read_metadata(folder / "metadata.yaml")
            self.files = _storage_files(folder, listed)
        else:
            self.files = [path]

    def channels(self, topics: Collection[str] | None = None) -> list[Channel]:
        """What the files declare. Given topics, it looks no further than the file that completes them."""
        found: dict[Channel, None] = {}
        for file in self.files:
            with self._open(file) as opened:
                found.update(dict.fromkeys(opened.channels() if opened else ()))
            if topics is not None and {channel.topic for channel in found}.issuperset(topics):
                break
        return list(found)

    def batches(self, topics: Collection[str] | None = None) -> Iterator[list[Record]]:
        count = 0
        for file in self.files:
            with self._open(file) as opened:
                for batch in opened.batches(topics) if opened else ():
                    count += len(batch)
                    _, channel, first = batch[0]
                    packed = first.startswith(_ZSTD_MAGIC) and channel.encoding == "cdr"
                    yield _decompressed(batch, file) if packed else batch
        declared = sum(number for topic, number in self._declared.items() if topics is None or topic in topics)
        if count < declared:
            text = f"{self.path}: metadata.yaml declares {declared} messages, but the storage holds {count}."
            warnings.warn(text, InputWarning, stacklevel=2)

    @contextmanager
    def _open(self, file: Path) -> Iterator[Storage | None]:
        """The storage in a file; None for a last part of which nothing reached the disk."""
        try:
            if file != self.files[0] and file.stat().st_size < 100:
                storage.warn_cut_short(file)
                yield None
                return
            with _storage(file) as opened:
                yield opened
        except OSError as error:
            raise InputError(f"{file} cannot be read: {error.strerror or error}.") from None
        except (sqlite3.Error, struct.error, KeyError, UnicodeDecodeError) as error:
            raise InputError(f"{file} is too damaged to read, or is not a bag: {error}.") from None


@contextmanager
def _storage(file: Path) -> Iterator[Storage]:
    with tempfile.TemporaryDirectory(prefix="mode_detector_") as scratch:
        path = _unpack(file, Path(scratch, "storage")) if _start_of(file).startswith(_ZSTD_MAGIC) else file
        start = _start_of(path)
        opened: Storage
        if start.startswith(mcap.MAGIC):
            opened = mcap.McapFile(path, file)
        elif start.startswith(sqlite.MAGIC):
            opened = sqlite.SqliteFile(path, file, Path(scratch))
        elif start.startswith(ros1.MAGIC):
            opened = ros1.Ros1File(path, file)
        elif start.startswith(b"version https://"):
            raise InputError(f"{file} is a Git LFS pointer, not the bag itself. Fetch it with `git lfs pull`.")
        else:
            cause = "starts like no MCAP, sqlite3 or ROS 1 (version 2.0) bag" if start else "is empty"
            raise InputError(f"{file} {cause}.")
        with closing(opened):
            yield opened


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _unpack(file: Path, target: Path) -> Path:
    with zstd.open(file, "rb") as source, target.open("wb") as sink:
        try:
            while block := source.read1(storage.BATCH_BYTES):
                sink.write(block)
        except EOFError:
            storage.warn_cut_short(file)
        except zstd.ZstdError as error:
            storage.warn_damaged(file, error)
    return target


def _decompressed(batch: list[Record], file: Path) -> list[Record]:
    """A batch of a bag that was compressed message by message."""
    records = []
    for time, channel, data in batch:
        try:
            records.append((time, channel, storage.inflate(zstd.ZstdDecompressor(), data, storage.MAX_CHUNK_BYTES)))
        except storage.Damaged as error:
            storage.warn_damaged(file, error)
    return records


def _read_metadata(path: Path) -> tuple[list[str], dict[str, int]]:
    """The files that metadata.yaml lists, and its count for each topic; nothing if it is absent or unreadable."""
    if not path.is_file():
        return [], {}
    try:
        with path.open("rb") as file:
            information = yaml.safe_load(file.read(MAX_METADATA_BYTES))["rosbag2_bagfile_information"]
        counts: dict[str, int] = {}
        for entry in information["topics_with_message_count"]:
            topic = storage.absolute(entry["topic_metadata"]["name"])
            counts[topic] = counts.get(topic, 0) + int(entry["message_count"])
        return [name.replace("\\", "/").rpartition("/")[2] for name in information["relative_file_paths"]], counts
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, AttributeError, RecursionError):
        warnings.warn(f"{path} is unreadable. The storage files beside it are used.", InputWarning, stacklevel=2)
        return [], {}


def _storage_files(folder: Path, listed: list[str]) -> list[Path]:
    """The parts of the bag in order: those listed, and any more of the same series."""
    try:
        names = {entry.name for entry in folder.iterdir() if entry.is_file()}
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    parts: dict[tuple[str, int], str] = {}
    for name in sorted(names):  # a plain file goes before its compressed twin
        if key := _part_key(name):
            parts.setdefault(key, name)
    present = [found for name in listed if (found := name if name in names else parts.get(_part_key(name) or ("", 0)))]
    if present and len(present) < len(listed):
        missing = [name for name in listed if name not in names and _part_key(name) not in parts]
        text = f"{folder}: metadata.yaml lists {', '.join(missing)}, which the folder lacks. The rest is used."
        warnings.warn(text, InputWarning, stacklevel=2)
    known = {key for name in present if (key := _part_key(name))}
    series = {key[0] for key in (known if present else parts)}
    if not present and len(series) != 1:
        raise InputError(_why_no_bag(folder, sorted(parts.values())))
    more = [name for key, name in sorted(parts.items()) if key[0] in series and key not in known]
    return [folder / name for name in dict.fromkeys(present + more)]


def _part_key(name: str) -> tuple[str, int] | None:
    match = _STORAGE_NAME.fullmatch(name)
    return (match[1], int(match[2] or -1)) if match else None


def _why_no_bag(folder: Path, files: list[str]) -> str:
    if files:
        return f"{folder} holds several recordings ({', '.join(files[:4])}). Name them one by one."
    return f"{folder} is not a bag: it holds no .mcap, .db3 or .bag file, and no .csv, .tsv or .xlsx table."
