"""The plant file: its schema, and the `Plant` that it describes."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mode_detector.base.files import PathLike, write_text
from mode_detector.plant.arm import section as arm
from mode_detector.plant.control import CONTROL_SCHEMA, read_control
from mode_detector.plant.identified import IDENTIFIED_SCHEMA, read_doubts
from mode_detector.plant.modes import MODES_SCHEMA, NOISE_SCHEMA, read_modes
from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrix_files import inline_files, unpack_state_space
from mode_detector.plant.parsing.validation import validate
from mode_detector.plant.parsing.yaml_file import dump_yaml, read_yaml
from mode_detector.plant.scenario import SIMULATION_SCHEMA
from mode_detector.plant.signals import Signal
from mode_detector.plant.supervision import SUPERVISOR_SCHEMA
from mode_detector.plant.uncertainty import UNCERTAINTY_SCHEMA, read_uncertainty
from mode_detector.plant.wiring import WIRING_KEYS, read_wiring

FORMAT_VERSION = 1
DEFAULT_METHOD = "imm"

PLANT_SCHEMA = schema.section(
    "",
    {
        "format_version": schema.integer("The version of the plant file format.", FORMAT_VERSION, minimum=1),
        **WIRING_KEYS,
        "identified": IDENTIFIED_SCHEMA,
        "arm": arm.ARM_SCHEMA,
        "modes": MODES_SCHEMA,
        "noise": NOISE_SCHEMA,
        "uncertainty": UNCERTAINTY_SCHEMA,
        # The other keys belong to the method, whose schema checks them.
        "detector": schema.section(
            "The detection method and its options.",
            {"method": schema.text("One of the methods below, or an installed plug-in.", DEFAULT_METHOD)},
        )
        | {"additionalProperties": True},
        "supervisor": SUPERVISOR_SCHEMA,
        "control": CONTROL_SCHEMA,
        "simulation": SIMULATION_SCHEMA,
    },
    required=["dt"],
)


class Plant:
    """A system's signals, modes and settings. The keyword arguments are the keys of the plant file.

    A mode may also be a python-control or scipy `StateSpace`, alone or as `{"model": system, "Q": ..., "R": ...}`.
    """

    def __init__(self, **keys: Any) -> None:
        self._load(keys, Path(), Location())

    @classmethod
    def read(cls, path: PathLike, *, allow_code: bool = False) -> "Plant":
        """Read a plant file, leaving the method's options for `methods.registry` to check. Internal."""
        tree, where = read_yaml(path)
        if not isinstance(tree, dict):
            raise where.error(
                "is not a plant file, with keys such as dt and outputs. On the command line, name the plant file "
                "before any recordings."
            )
        if "checksum" in tree:
            raise where.error("is a design file. Give the plant file that it was made from.")
        plant = cls.__new__(cls)
        plant._load(tree, Path(path).parent, where, allow_code=allow_code)
        return plant

    def _load(self, tree: Any, folder: Path, where: Location, *, allow_code: bool = False) -> None:
        if isinstance(tree, dict):
            check_version(tree.get("format_version", FORMAT_VERSION), FORMAT_VERSION, where)
            if isinstance(modes := tree.get("modes"), Mapping):
                at = where / "modes"
                unpacked = {name: unpack_state_space(mode, tree, at / name) for name, mode in modes.items()}
                tree = tree | {"modes": unpacked}
        keys = validate(tree, PLANT_SCHEMA, where)
        if "arm" in keys:
            keys["arm"] = arm.without_xacro(keys["arm"], folder, where / "arm", allow_code=allow_code)
        self.arm = arm.read_arm(keys, folder, where)
        if "noise" in keys:
            keys["noise"] = inline_files(keys["noise"], folder, keys["dt"], where / "noise")
        entries = keys.get("modes", {})
        for name, entry in entries.items():
            entries[name] = inline_files(entry, folder, keys["dt"], where / "modes" / name)
        self.keys: dict[str, Any] = keys
        self.where = where
        self.folder = folder.resolve()
        self.wiring_keys = {key: keys[key] for key in WIRING_KEYS if key in keys}
        if self.arm:
            self.wiring_keys["outputs"] = self.arm.outputs
        self.wiring = read_wiring(self.wiring_keys, where)
        self.mode_names: tuple[str, ...] = tuple(entries)
        self.modes = read_modes(entries, keys.get("noise", {}), self.wiring, self.folder, where / "modes")
        self.uncertainty = read_uncertainty(keys.get("uncertainty", {}), where / "uncertainty")
        self.doubts = read_doubts(keys.get("identified", {}))
        self.control = None
        if "control" in keys:
            self.control = read_control(keys["control"], self.wiring, self.modes, where / "control")

    @property
    def name(self) -> str:
        """The plant's name."""
        return self.wiring.name

    @property
    def dt(self) -> float:
        """The sample time in seconds."""
        return self.wiring.dt

    @property
    def inputs(self) -> tuple[Signal, ...]:
        """The inputs, in order."""
        return self.wiring.inputs

    @property
    def outputs(self) -> tuple[Signal, ...]:
        """The outputs, in order."""
        return self.wiring.outputs

    @property
    def signals(self) -> tuple[Signal, ...]:
        """The inputs, then the outputs."""
        return self.wiring.signals

    @property
    def topics(self) -> Mapping[str, Mapping[str, Any]]:
        """The `type` and `qos`, where given, of every topic in use."""
        return self.wiring.topics

    @property
    def method(self) -> str:
        """The name of the detection method."""
        return str(self.keys.get("detector", {}).get("method", arm.METHOD if self.arm else DEFAULT_METHOD))

    def replace(self, **keys: Any) -> "Plant":
        """Return a plant with other values for these top-level keys. None removes a key."""
        plant = type(self).__new__(type(self))
        lines = {path: line for path, line in self.where.lines.items() if path[0] not in keys}
        plant._load(self.keys | keys, self.folder, Location(self.where.file, lines))
        return plant

    def save(self, path: PathLike) -> None:
        """Write the plant file, with the numbers of any matrix files in it."""
        keys = {"format_version": FORMAT_VERSION} | _plain(self.keys)
        for entry in keys.get("modes", {}).values():
            if "function" in entry:
                entry["function"] = os.path.relpath(self.folder / entry["function"], Path(path).resolve().parent)
        if self.arm:
            keys["arm"] = arm.seen_from(keys["arm"], self.folder, Path(path).resolve().parent)
        write_text(path, dump_yaml({key: keys[key] for key in PLANT_SCHEMA["properties"] if key in keys}))

    def __repr__(self) -> str:
        return f"<Plant {self.name}: {len(self.inputs)} inputs, {len(self.outputs)} outputs, modes {self.mode_names}>"


def check_version(version: Any, newest: int, where: Location) -> None:
    """Refuse a file from a later release, before its keys are judged by this release's schema."""
    if str(version).isdecimal() and int(version) > newest:
        raise where.error(
            f"has format_version {version}, and this release reads up to {newest}. Upgrade mode_detector."
        )


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return str(value) if isinstance(value, str) else value
