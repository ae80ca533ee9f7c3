"""Bounded reads, and writes that either finish or leave the earlier file as it was."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mode_detector.base.errors import InputError

PathLike = str | os.PathLike[str]

BAG_MARK = ("written_by", "mode_detector")
"""A key and value in the metadata of each bag that is written here. No other folder is ever replaced."""


def read_bytes(path: PathLike, limit: int) -> bytes:
    """Read a whole file of at most `limit` bytes."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit >> 20} MiB.")
    return content


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse, before any work is done, outputs that cannot be written or that would destroy an input."""
    taken = {Path(path).resolve(): "an input" for path in inputs if path}
    for output in filter(None, outputs):
        target = Path(output).resolve()
        if not target.parent.is_dir():
            raise InputError(
                f"{output}: cannot be written: the folder {target.parent} does not exist. Create it first."
            )
        for path, role in taken.items():
            if target == path or target in path.parents or (path in target.parents and target.exists()):
                raise InputError(f"{output}: would overwrite {role} of this command. Choose another name.")
        taken[target] = "another output"


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a path, with the same name, at which to build a file or a bag folder; move it to `path` on success."""
    target = Path(path).resolve()
    if Path(path).exists() and not (target.is_file() or target.is_dir()):
        raise InputError(f"{path}: is not a regular file, so it cannot be replaced. Choose another name.")
    try:
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    try:
        built = scratch / target.name
        yield built
        _move_into_place(built, target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _move_into_place(built: Path, target: Path) -> None:
    if built.is_file():
        if target.is_dir():
            raise InputError(f"{target}: is a folder. Give the name of a file.")
        with built.open("rb") as stream:
            os.fsync(stream.fileno())
        built.replace(target)
        return
    if target.exists() and not _is_replaceable(target):
        raise InputError(f"{target}: exists and is not just a bag that mode-detector wrote. Choose another name.")
    earlier = built.with_name(built.name + ".earlier")
    if target.exists():
        target.rename(earlier)
    try:
        built.rename(target)
    except BaseException:
        if earlier.exists():
            earlier.rename(target)
        raise


def _is_replaceable(folder: Path) -> bool:
    if not folder.is_dir() or any(
        entry.name != "metadata.yaml" and entry.suffix != ".mcap" for entry in folder.iterdir()
    ):
        return False
    metadata = folder / "metadata.yaml"
    return ": ".join(BAG_MARK).encode() in metadata.read_bytes() if metadata.is_file() else not any(folder.iterdir())
