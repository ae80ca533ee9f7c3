"""Replays many recordings: in this process, in several, or on a Dask cluster."""

import multiprocessing
import shutil
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from mode_detector.base.errors import InputError, InputWarning, MissingDependency
from mode_detector.base.files import atomic_path
from mode_detector.offline.labelling import split_mode
from mode_detector.offline.replaying.replay import Replay, Replayer
from mode_detector.recordings.intervals import label_file
from mode_detector.recordings.suffixes import SEPARATORS

CONNECT_SECONDS = 10


@dataclass
class Batch:
    """The replays that finished, in the order given, and for each other recording the error that it caused."""

    replays: list[Replay] = field(default_factory=list)
    failures: list[tuple[str, Exception]] = field(default_factory=list)


class _NothingToWrite(Exception):
    """Leaves an earlier output file as it is."""


def replay_all(
    replayer: Replayer,
    recordings: Sequence[str],
    output: Path | None = None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    done: Callable[[], None] = lambda: None,
) -> Batch:
    """Replay each recording, and join the results of those that succeed in `output`. `done` is called after each."""
    replayer.design.detector(allow_code=replayer.allow_code)  # refuses once, and fills numba's cache for the workers
    if scheduler and (file := label_file(replayer.label)):
        replayer = replace(replayer, label=file.absolute())
    batch = Batch()
    with _executor(min(jobs, len(recordings)), scheduler) as executor, _parts(output, len(recordings)) as parts:
        tasks: list[Callable[[], tuple[Replay | Exception, list[str]]]] = [
            partial(_replay_one, replayer, _absolute(recording) if scheduler else recording, part)
            for recording, part in zip(recordings, parts, strict=True)
        ]
        if executor:
            tasks = [executor.submit(task).result for task in tasks]
        for recording, task in zip(recordings, tasks, strict=True):
            try:
                outcome, concerns = task()
            except Exception as error:  # whatever one recording causes, the others' results are kept
                outcome, concerns = error, []
            for concern in concerns:
                warnings.warn(concern, InputWarning, stacklevel=1)
            if isinstance(outcome, Replay):
                batch.replays.append(outcome)
            else:
                batch.failures.append((recording, outcome))
            done()
    return batch


def _replay_one(replayer: Replayer, recording: str, output: Path | None) -> tuple[Replay | Exception, list[str]]:
    """Return the warnings even with a refusal, which they may explain."""
    outcome: Replay | Exception
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            outcome = replayer(recording, output)
        except InputError as error:
            outcome = error
    return outcome, [str(warning.message) for warning in caught if issubclass(warning.category, InputWarning)]


def _absolute(recording: str) -> str:
    mode, path = split_mode(recording)
    return f"{mode}={path.absolute()}" if mode else str(path.absolute())


@contextmanager
def _parts(output: Path | None, count: int) -> Iterator[Sequence[Path | None]]:
    """Yield a file for each recording's rows, and afterwards join those that were written."""
    if output is None or count == 1:
        yield [output and output.absolute()] * count
        return
    if output.suffix.lower() not in SEPARATORS:
        raise InputError(f"{output}: the results of several recordings go in a .csv or .tsv file.")
    try:
        with atomic_path(output) as joined:
            parts = [joined.with_name(f"{number}-{joined.name}") for number in range(count)]
            yield parts
            _join([part for part in parts if part.exists()], joined)
    except _NothingToWrite:
        return


def _join(parts: Sequence[Path], joined: Path) -> None:
    if not parts:
        raise _NothingToWrite
    parts[0].rename(joined)
    with joined.open("ab") as target:
        for part in parts[1:]:
            with part.open("rb") as source:
                header = source.readline()
                while header.count(b'"') % 2:  # a quoted name with a line break in it
                    header += source.readline()
                shutil.copyfileobj(source, target)
            part.unlink()


@contextmanager
def _executor(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    with ExitStack() as stack:
        if scheduler:
            yield _cluster(scheduler, stack)
        elif jobs > 1:
            pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
            stack.callback(pool.shutdown, cancel_futures=True)
            yield pool
        else:
            yield None


def _cluster(address: str, stack: ExitStack) -> Executor:
    try:
        from distributed import Client
    except ImportError:
        raise MissingDependency(
            '--scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = stack.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(
            f"No Dask scheduler with a worker answers at {address}: {error}. Check the address, or use --jobs in "
            "place of --scheduler."
        ) from None
    executor: Executor = client.get_executor(pure=False)
    return executor
