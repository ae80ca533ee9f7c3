"""Reads a rosbag2 sqlite3 file of any schema version, and never writes to it or beside it."""

import os
import shutil
import sqlite3
from collections.abc import Collection, Iterator
from pathlib import Path

from mode_detector.base.errors import InputError
from mode_detector.recordings.bags import storage
from mode_detector.recordings.bags.durability import is_latched
from mode_detector.recordings.bags.storage import Channel, Record

MAGIC = b"SQLite format 3\x00"
_BATCH_ROWS = 1024


class SqliteFile:
    def __init__(self, path: Path, shown: Path, scratch: Path) -> None:
        self._shown = shown
        logs = [log for end in ("-wal", "-journal") if (log := Path(f"{path}{end}")).is_file() and log.stat().st_size]
        page_size, declared_size = _declared_sizes(path)
        size = path.stat().st_size
        self._cut = size < declared_size and not logs
        if logs or self._cut:
            # SQLite recovers a log by writing, and would read half a page as if it ended in zeros.
            copy = scratch / "recovered.db3"
            shutil.copyfile(path, copy)
            os.truncate(copy, size - size % page_size)
            for log in logs:
                shutil.copyfile(log, f"{copy}{log.name.removeprefix(path.name)}")
            self._database = sqlite3.connect(copy, check_same_thread=False)
            self._database.execute("PRAGMA writable_schema = ON")  # tolerates pages that are missing at the end
            self._check_reachable()
            storage.warn_cut_short(shown)
        else:
            address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
            self._database = sqlite3.connect(address, uri=True, check_same_thread=False)

    def _check_reachable(self) -> None:
        try:
            self._database.execute("SELECT id FROM messages ORDER BY id LIMIT 1").fetchone()
        except sqlite3.DatabaseError:
            self.close()
            raise InputError(
                f"{self._shown} is cut short, and has lost the pages that lead to its messages. Copy it again whole, "
                "or try the `.recover` command of sqlite3."
            ) from None

    def close(self) -> None:
        self._database.close()

    def channels(self) -> list[Channel]:
        return list(self._channels_by_id().values())

    def _channels_by_id(self) -> dict[int, Channel]:
        query = self._database.execute
        definitions = {}
        if query("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
            try:
                definitions = dict(query("SELECT topic_type, encoded_message_definition FROM message_definitions"))
            except sqlite3.DatabaseError:
                if not self._cut:
                    raise
        has_offers = query("SELECT 1 FROM pragma_table_info('topics') WHERE name = 'offered_qos_profiles'").fetchone()
        offers = dict(query("SELECT id, offered_qos_profiles FROM topics")) if has_offers else {}
        return {
            key: Channel(
                storage.absolute(topic),
                storage.full_type_name(name),
                encoding,
                definitions.get(name) or "",
                is_latched(offers.get(key)),
            )
            for key, topic, name, encoding in query("SELECT id, name, type, serialization_format FROM topics")
        }

    def batches(self, topics: Collection[str] | None) -> Iterator[list[Record]]:
        wanted = {key: item for key, item in self._channels_by_id().items() if topics is None or item.topic in topics}
        # The index on the time is spread over the file, so a cut breaks it earlier than it does the table.
        order = "id" if self._cut else "timestamp"
        query = f"SELECT timestamp, topic_id, data FROM messages WHERE topic_id IN ({','.join('?' * len(wanted))})"
        batch: list[Record] = []
        size = 0
        try:
            for time, key, data in self._database.execute(f"{query} ORDER BY {order}", list(wanted)):
                batch.append((time, wanted[key], data))
                size += len(data)
                if size > storage.BATCH_BYTES or len(batch) == _BATCH_ROWS:
                    yield batch
                    batch, size = [], 0
        except sqlite3.DatabaseError as error:
            if not self._cut:
                storage.warn_damaged(self._shown, f"{error}, from some message to the end")
        if batch:
            yield batch


def _declared_sizes(path: Path) -> tuple[int, int]:
    """The size of a page and of the whole file, from the database header."""
    with path.open("rb") as file:
        header = file.read(32)
    page_size = int.from_bytes(header[16:18], "big")
    page_size = page_size if page_size > 1 else 65536
    return page_size, page_size * int.from_bytes(header[28:32], "big")
