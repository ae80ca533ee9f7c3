"""Reads YAML without guessing types.

YAML 1.1 reads `1e-9` as text and `off` as false. Here every unquoted scalar stays text, marked `Plain`, until the
schema says what it must be.
"""

import codecs
from typing import Any

import yaml

from mode_detector.base.errors import InputError
from mode_detector.base.files import PathLike, read_bytes
from mode_detector.plant.parsing.location import KeyPath, Location

MAX_BYTES = 16 << 20
MAX_DEPTH = 16
MAX_VALUES = 1_000_000  # counted with aliases expanded

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels."
_UNDECODABLE = "\ufffd"
_TYPOGRAPHIC_QUOTES = "\u201c\u201d\u2018\u2019"


class Plain(str):
    """An unquoted YAML scalar, as typed."""

    __slots__ = ()


def read_yaml(path: PathLike) -> tuple[Any, Location]:
    """Return the file's tree of dicts, lists and text, and the location of its root."""
    text = _decode(read_bytes(path, MAX_BYTES))
    try:
        _check_size(text, path)
        documents = [node for node in yaml.compose_all(text, Loader=_LOADER) if node.value != ""]
    except yaml.YAMLError as error:
        raise InputError(_syntax_message(path, text, error)) from None
    if len(documents) != 1:
        raise InputError(f"{path}: " + ("holds several YAML documents; keep one." if documents else "is empty."))
    lines: dict[KeyPath, int] = {}
    root = Location(str(path), lines)
    return _convert(documents[0], root, lines), root


def dump_yaml(document: Any) -> str:
    """Return YAML text with a line per matrix row."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text: str = yaml.dump(
        document, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120
    )
    return text


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    # A legacy code page is harmless in comments; `_scalar` refuses it anywhere else.
    return content.decode(encoding, errors="replace").replace("\u00a0", " ")


def _check_size(text: str, path: PathLike) -> None:
    """Measure the expanded tree from the event stream, before anything recursive or large is built."""
    anchored: dict[str, int] = {}
    opened: list[tuple[str, int]] = []
    count = 0
    for event in yaml.parse(text, Loader=_LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor or "", count))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            anchored[anchor] = count - start
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise InputError(f"{path}: the alias *{event.anchor} stands inside what it refers to.")
            count += anchored.get(event.anchor or "", 1)
        else:
            count += 1
        if len(opened) > MAX_DEPTH:
            raise InputError(f"{path}: {_TOO_DEEP}")
        if count > MAX_VALUES:
            raise InputError(f"{path}: holds more than the limit of {MAX_VALUES} values once aliases are expanded.")


def _syntax_message(path: PathLike, text: str, error: yaml.YAMLError) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"{path}: is not a YAML text file ({str(error).splitlines()[0]})."
    if "nesting depth" in str(error):  # the scanner's own limit, which it can meet while looking ahead
        return f"{path}: {_TOO_DEEP}"
    line = "".join(text.splitlines()[mark.line : mark.line + 1])
    advice = ""
    if "\t" in line:
        advice = " Indent with spaces, not tabs."
    elif "{" in line and "/" in line and "[" in line:
        advice = " Inside { }, put quotes around a source that has [ ]."
    return f"{path}:{mark.line + 1}: is not valid YAML: {getattr(error, 'problem', error)}.{advice}"


def _convert(node: yaml.Node, where: Location, lines: dict[KeyPath, int]) -> Any:
    if len(where.path) > MAX_DEPTH:
        raise where.error(_TOO_DEEP)
    if node.tag and not node.tag.endswith((":str", ":int", ":float", ":bool", ":null", ":seq", ":map")):
        raise where.error(f"the YAML tag {node.tag} is not supported. Write plain numbers and lists.")
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node, where)
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, where / index, lines) for index, item in enumerate(node.value)]
    own: dict[str, Any] = {}
    for key_node, value_node in node.value:
        if not isinstance(key_node, yaml.ScalarNode):
            raise where.error("a key must be a name, not a list or a mapping.")
        key = str(_scalar(key_node, where))
        lines[(*where.path, key)] = key_node.start_mark.line + 1
        if key in own:
            raise (where / key).error("is given twice.")
        own[key] = _convert(value_node, where / key, lines)
    merged = own.pop("<<", [])
    for parent in merged if isinstance(merged, list) else [merged]:
        if not isinstance(parent, dict):
            raise where.error("'<<' must refer to a mapping.")
        own |= {key: value for key, value in parent.items() if key not in own}
    return own


def _scalar(node: yaml.ScalarNode, where: Location) -> str:
    value: str = node.value
    if _UNDECODABLE in value:
        raise where.error(f"'{value}' is in a legacy code page. Save the file as UTF-8.")
    if not node.style and value[:1] and value[0] in _TYPOGRAPHIC_QUOTES:
        raise where.error(f'{value} has typographic quotes. Use plain ones (").')
    return value.strip() if node.style else Plain(value)
