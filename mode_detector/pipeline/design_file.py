"""The design file: all that the nodes and `replay` need, as one JSON document."""

import hashlib
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mode_detector.base.errors import InputError
from mode_detector.base.files import PathLike, read_bytes, write_text
from mode_detector.detection.frame import Frame
from mode_detector.methods.registry import find_method
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.validation import validate
from mode_detector.plant.plant_file import check_version
from mode_detector.plant.supervision import SUPERVISOR_SCHEMA, read_supervision
from mode_detector.plant.user_functions import HOW_TO_ALLOW
from mode_detector.plant.wiring import WIRING_KEYS, read_wiring

if TYPE_CHECKING:
    from mode_detector.detection.detector import Detector

FORMAT_VERSION = 2  # format 1 lacks `uncertainty` and `standstill` in a method's parameters; its models count as exact
MAX_BYTES = 256 << 20

_ANY_MAPPING = {"type": "object"}
_SENTENCES = schema.listing("", schema.text(""))
_DETECTOR_KEYS = {
    "method": schema.text(""),
    "feedthrough": schema.flag(""),
    "code": _SENTENCES,
    "parameters": _ANY_MAPPING,
}
_SCHEMA = schema.section(
    "",
    {
        "format_version": schema.integer("", minimum=1),
        **WIRING_KEYS,
        "modes": schema.names("") | {"minItems": 1},
        "supervisor": SUPERVISOR_SCHEMA,
        "notes": _SENTENCES,
        "warnings": _SENTENCES,
        "predictions": _ANY_MAPPING,
        "detector": schema.section("", _DETECTOR_KEYS, required=list(_DETECTOR_KEYS)),
        "misfit": _ANY_MAPPING,
        "checksum": schema.text(""),
    },
    required=["format_version", "dt", "outputs", "modes", "detector", "checksum"],
)


class Design:
    """A designed detector and its supervisor's settings. Get one from `design` or `load_design`.

    It has the `modes`, the `method` and the `predictions`. `notes` and `warnings` are sentences for the user.
    """

    def __init__(self, document: Any, file: str = "") -> None:
        where = Location(file)
        if not isinstance(document, dict) or "format_version" not in document:
            raise where.error("is not a design file: it has no format_version. Make one with `mode-detector design`.")
        check_version(document["format_version"], FORMAT_VERSION, where)
        self.document: dict[str, Any] = validate(document, _SCHEMA, where)
        self.wiring = read_wiring(self.document, where)
        if self.document["checksum"] != _checksum(self.document):
            raise where.error(
                "its detector, modes, dt or list of signals was edited or is damaged. Run `mode-detector design` again."
            )
        self.name, self.dt = self.wiring.name, self.wiring.dt
        self.modes: tuple[str, ...] = tuple(self.document["modes"])
        self.method: str = self.document["detector"]["method"]
        self.feedthrough: bool = self.document["detector"]["feedthrough"]
        self.code: tuple[str, ...] = tuple(self.document["detector"]["code"])
        self.predictions: Mapping[str, Any] = self.document.get("predictions", {})
        self.notes: tuple[str, ...] = tuple(self.document.get("notes", ()))
        self.warnings: tuple[str, ...] = tuple(self.document.get("warnings", ()))
        self.supervision = read_supervision(
            self.document.get("supervisor", {}), self.modes, self.dt, self.wiring.timeout, where / "supervisor"
        )

    @classmethod
    def assemble(cls, keys: Mapping[str, Any]) -> "Design":
        """Return the design of these keys, exactly as it would be after saving and loading. Internal."""
        ordered = {key: keys[key] for key in _SCHEMA["properties"] if key in keys}
        document = json.loads(json.dumps(ordered, default=lambda array: array.tolist(), allow_nan=False))
        return cls({"format_version": FORMAT_VERSION} | document | {"checksum": _checksum(document)})

    def detector(self, *, allow_code: bool = False) -> "Detector":
        """Return a new detector, compiled and ready. A design that holds Python code needs `allow_code`."""
        if self.code and not allow_code:
            raise InputError(f"This design holds the Python code {', '.join(self.code)}. {HOW_TO_ALLOW}")
        initial_mode = self.modes.index(self.supervision.initial_mode)
        frame = Frame(self.wiring, self.modes, initial_mode, allow_code, self.feedthrough)
        return find_method(self.method).detector(frame, self.document["detector"]["parameters"])

    def policy(self) -> Policy:
        """Return a new supervisor policy. Internal."""
        return Policy(self.supervision, self.modes, self.dt, self.wiring.timeout)

    def save(self, path: PathLike) -> None:
        """Write the design file."""
        write_text(path, _layout(self.document) + "\n")

    def __repr__(self) -> str:
        return f"<Design {self.name}: {self.method}, modes {self.modes}>"


def load_design(path: PathLike) -> Design:
    """Read a design file."""
    content = read_bytes(path, MAX_BYTES)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        if content.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (b"{", b""):
            raise InputError(f"{path}: is cut short or damaged: it is not valid JSON ({error}).") from None
        raise InputError(f"{path}: is not a design file (JSON). Make one with `mode-detector design`.") from None
    return Design(document, str(path))


def _checksum(document: Mapping[str, Any]) -> str:
    """Kernels do not check array bounds and take signals by position, so these must be as `design` wrote them."""
    signals = [list(document.get("inputs", ())), list(document["outputs"])]
    covered = [signals, float(document["dt"]), document["modes"], document["detector"]]
    if "misfit" in document:
        covered.append(document["misfit"])
    return hashlib.sha256(json.dumps(covered, sort_keys=True).encode()).hexdigest()


def _layout(value: Any, indent: str = "") -> str:
    """Return JSON with a line per key, and each array of numbers on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return json.dumps(value)
