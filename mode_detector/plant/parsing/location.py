"""Where in a file a value stands, for error messages."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from mode_detector.base.errors import InputError, hint

KeyPath = tuple[str | int, ...]


@dataclass(frozen=True)
class Location:
    """A key path in a file. `where / "modes" / "empty"` goes deeper."""

    file: str = ""
    lines: Mapping[KeyPath, int] = field(default_factory=dict, repr=False)
    path: KeyPath = ()

    def __truediv__(self, key: str | int) -> "Location":
        return Location(self.file, self.lines, (*self.path, key))

    def __str__(self) -> str:
        prefixes = (self.path[:length] for length in range(len(self.path), 0, -1))
        line = next((f":{self.lines[prefix]}" for prefix in prefixes if prefix in self.lines), "")
        keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path).removeprefix(".")
        return ": ".join(part for part in (self.file + line, keys) if part)

    def error(self, cause: str) -> InputError:
        """Return an error that names the file, the line, the key path and the cause."""
        return InputError(f"{self}: {cause}" if str(self) else cause)

    def index_of(self, name: str, valid: Iterable[str], kind: str) -> int:
        """Return the position of `name` among the valid names of a `kind` ("mode"), or refuse it."""
        names = list(valid)
        if name not in names:
            raise self.error(f"there is no {kind} '{name}'.{hint(name, names)}")
        return names.index(name)
