"""Writes a rosbag2 in MCAP storage, with the message definitions inside."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Connection, Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys.store import Typestore

from mode_detector.base.errors import InputError
from mode_detector.base.files import BAG_MARK, atomic_path
from mode_detector.recordings.bags.durability import LATCHED
from mode_detector.recordings.bags.types import MessageTypes, Undecodable

_NUMPY_NAMES = {"byte": "uint8", "char": "uint8"}


class TopicWriter:
    """One topic of a bag that is being written."""

    def __init__(self, writer: Writer, connection: Connection, store: Typestore) -> None:
        self._writer, self._connection, self._store = writer, connection, store

    def new_message(self) -> Any:
        """A message of the topic's type, with zeros and empty sequences."""
        return self._blank((Nodetype.NAME, self._connection.msgtype))

    def new_element(self, message: Any, field: str) -> Any:
        kind: Any = dict(self._store.get_msgdef(message.__msgtype__).fields)[field]
        return self._blank(kind[1][0])

    def write(self, time: int, message: Any) -> None:
        if time < 0:
            raise InputError(f"A bag cannot hold the negative time {time / 1e9:g} s. Write a CSV file instead.")
        try:
            data = self._store.serialize_cdr(message, self._connection.msgtype)
        except struct.error as error:
            raise InputError(f"A value does not fit its field on {self._connection.topic}: {error}.") from None
        self._writer.write(self._connection, time, data)

    def _blank(self, kind: Any) -> Any:
        node, detail = kind
        if node == Nodetype.NAME:
            definition = self._store.get_msgdef(detail)
            return definition.cls(*(self._blank(field) for _, field in definition.fields))
        if node == Nodetype.BASE:
            return {"string": "", "bool": False, "float32": 0.0, "float64": 0.0}.get(detail[0], 0)
        element, count = detail[0], detail[1] if node == Nodetype.ARRAY else 0
        if element[0] == Nodetype.BASE and element[1][0] != "string":
            return np.zeros(count, _NUMPY_NAMES.get(element[1][0], element[1][0]))
        return [self._blank(element) for _ in range(count)]


class BagWriter:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._types = MessageTypes(for_writing=True)

    def topic(self, topic: str, type_name: str, *, latched: bool = False) -> TopicWriter:
        try:
            store = self._types.store(type_name)
        except Undecodable:
            raise InputError(
                f"{topic} cannot be written: its type {type_name} is not a standard one. "
                "Source the workspace that defines it, or write a CSV file."
            ) from None
        offers = [LATCHED] if latched else []
        connection = self._writer.add_connection(topic, type_name, typestore=store, offered_qos_profiles=offers)
        return TopicWriter(self._writer, connection, store)


@contextmanager
def new_bag(path: Path) -> Iterator[BagWriter]:
    """A bag that appears only when it is complete: one file for NAME.mcap, else a folder with its metadata.yaml."""
    if path.suffix.lower() in (".bag", ".db3"):
        raise InputError(f"{path}: bags are written as MCAP. Give NAME.mcap, or a folder's name without a suffix.")
    with atomic_path(path) as temporary:
        single = path.suffix.lower() == ".mcap"
        folder = temporary.with_name("bag") if single else temporary
        with Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            writer.set_custom_data(*BAG_MARK)
            yield BagWriter(writer)
        if single:
            next(folder.glob("*.mcap")).rename(temporary)
