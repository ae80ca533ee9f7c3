"""Finds the definition of a message type: in the bag, in the user's .msg files, or among the standard ones."""

import functools
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.interfaces.typing import Typesdict
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from mode_detector.base.errors import InputError
from mode_detector.base.resources import resource_path
from mode_detector.recordings.bags.storage import Channel

_IDL_SECTION = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)
_HEADER = "std_msgs/msg/Header"
_PARSE_ERRORS = (TypesysError, SyntaxError, ValueError, LookupError, AssertionError, RecursionError)


class Undecodable(InputError):
    """A topic's messages cannot be decoded."""


@functools.cache
def _standard_types(release: Stores = Stores.ROS2_JAZZY) -> Typesdict:
    return dict(get_typestore(release).fielddefs)


class MessageTypes:
    """Each channel gets a store of its own, so that one bad or clashing definition spoils no other topic."""

    def __init__(self, msg_paths: Sequence[Path] = (), *, for_writing: bool = False) -> None:
        self._for_writing = for_writing
        self._given: Typesdict = {}
        for path in msg_paths:
            files = sorted([*path.rglob("*.idl"), *path.rglob("*.msg")]) if path.is_dir() else [path]
            if not files:
                raise InputError(f"{path} holds no .msg or .idl file.")
            for file in files:
                self._given.update(_read_definition(file, _package_of(file)))
        self._stores: dict[tuple[str, str, bool], Typestore] = {}

    def store(self, name: str, definition: str = "", ros2_header: bool = False) -> Typestore:
        """A store that holds the type and all that it needs. Converting from ROS 1 takes the header of ROS 2."""
        key = (name, definition, ros2_header)
        if key not in self._stores:
            store = get_typestore(Stores.EMPTY)
            needed = self._resolve(name, definition)
            if ros2_header and _HEADER in needed:
                needed[_HEADER] = _standard_types()[_HEADER]
            try:
                store.register(needed)
                store.get_msgdef(name)
            except (*_PARSE_ERRORS, ImportError) as error:
                raise Undecodable(f"the definition of {name} cannot be used ({error})") from None
            self._stores[key] = store
        return self._stores[key]

    def decoder(self, channel: Channel) -> Callable[[bytes], Any]:
        """Decodes one message of the channel in full."""
        store = self._store_of(channel)
        deserialize = store.deserialize_cdr if channel.encoding == "cdr" else store.deserialize_ros1

        def decode(data: bytes) -> Any:
            try:
                return deserialize(data, channel.type)
            except (SerdeError, AssertionError, IndexError):
                remedy = "" if channel.definition else "; give the .msg file that it was recorded with, using --msg"
                raise Undecodable(f"a message does not fit the definition of {channel.type}{remedy}") from None

        return decode

    def as_cdr(self, channel: Channel, data: bytes) -> bytes:
        """The message as ROS 2 would send it."""
        if channel.encoding == "cdr":
            return data
        try:
            return bytes(self._store_of(channel, ros2_header=True).ros1_to_cdr(data, channel.type))
        except (SerdeError, AssertionError):
            raise Undecodable(f"a message does not fit the definition of {channel.type}") from None

    def _store_of(self, channel: Channel, ros2_header: bool = False) -> Typestore:
        if channel.encoding not in ("cdr", "ros1"):
            raise Undecodable(f"it is serialized as {channel.encoding!r}, not as a ROS message")
        return self.store(channel.type, channel.definition, ros2_header)

    def _resolve(self, name: str, definition: str) -> Typesdict:
        embedded = _parse_embedded(name, definition)
        needed: Typesdict = {}
        waiting = [name]
        while waiting:
            current = waiting.pop()
            if current in needed:
                continue
            found = embedded.get(current) or self._given.get(current)
            if found is None and not self._for_writing:  # Humble is the last release whose bags lack definitions
                found = _standard_types(Stores.ROS2_HUMBLE).get(current)
            found = found or _known_definition(current)
            if found is None:
                cause = "cannot be parsed" if definition and not embedded else "is not in the bag"
                raise Undecodable(f"the definition of {current} {cause}; give its .msg file or folder with --msg")
            needed[current] = found
            waiting += _nested_types(found[1])
        return needed


def _nested_types(fields: Iterable[tuple[str, Any]]) -> list[str]:
    elements = (kind[1][0] if kind[0] in (Nodetype.ARRAY, Nodetype.SEQUENCE) else kind for _, kind in fields)
    return [name for node, name in elements if node == Nodetype.NAME]


def _parse_embedded(name: str, definition: str) -> Typesdict:
    types: Typesdict = {}
    try:
        if _IDL_SECTION.match(definition) or re.search(r"^\s*module \w+\s*\{", definition, re.MULTILINE):
            for section in filter(str.strip, _IDL_SECTION.split(definition)):
                types.update(_parse_idl(section))
        elif definition:
            types = get_types_from_msg(definition, name)
    except _PARSE_ERRORS:
        return {}
    return types


def _parse_idl(text: str) -> Typesdict:
    return get_types_from_idl(re.sub(r"^\s*#include.*$", "", text, flags=re.MULTILINE))


def _known_definition(name: str) -> Any:
    """From this package, a sourced ROS 2 workspace or the standard types, in that order."""
    package = name.partition("/")[0]
    if re.fullmatch(r"\w+/msg/\w+", name):
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        folders = [resource_path("msg")] if package == "mode_detector" else []
        for folder in folders + [Path(prefix, "share", package, "msg") for prefix in prefixes]:
            if (file := folder / f"{name.rpartition('/')[2]}.msg").is_file():
                return _read_definition(file, package)[name]
    return _standard_types().get(name)


def _package_of(file: Path) -> str:
    """ROS keeps a definition in PACKAGE/msg/; the package's manifest, where there is one, has the true name."""
    folder = file.resolve().parent
    root = folder.parent if folder.name == "msg" else folder
    manifest = root / "package.xml"
    named = re.search(r"<name>\s*(\w+)", manifest.read_text("utf-8", "replace")) if manifest.is_file() else None
    return named[1] if named else root.name


def _read_definition(file: Path, package: str) -> Typesdict:
    try:
        text = file.read_text("utf-8-sig", "replace")
        return _parse_idl(text) if file.suffix == ".idl" else get_types_from_msg(text, f"{package}/msg/{file.stem}")
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    except _PARSE_ERRORS as error:
        raise InputError(f"{file} is not a message definition: {str(error)[:200]}") from None
