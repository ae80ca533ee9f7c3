"""The user's own Python functions, for nonlinear modes."""

import types
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError, hint
from mode_detector.base.files import read_bytes
from mode_detector.plant.parsing.location import Location

MAX_BYTES = 1 << 20
HOW_TO_ALLOW = "If you trust it, pass --allow-code (allow_code=True in Python, the parameter allow_code on the node)."


@dataclass(frozen=True)
class Code:
    """A function and the text of the file that defines it. Holding one runs nothing."""

    file: str
    function: str
    source: str

    @classmethod
    def read(cls, reference: str, folder: Path, where: Location) -> "Code":
        """Read the file that `model.py:step` names, relative to `folder`."""
        file, _, function = reference.rpartition(":")
        if not file.endswith(".py") or not function.isidentifier():
            raise where.error(f"'{reference}' must name a file and a function, as in model.py:step.")
        try:
            return cls(Path(file).name, function, read_bytes(folder / file, MAX_BYTES).decode("utf-8-sig"))
        except (InputError, UnicodeDecodeError) as error:
            raise where.error(str(error)) from None

    def __str__(self) -> str:
        return f"{self.file}:{self.function}"

    def load(self, *, allow_code: bool) -> Callable[..., Any]:
        """Run the file and return the function."""
        if not allow_code:
            raise InputError(f"This needs to run the Python code {self}. {HOW_TO_ALLOW}")
        module = types.ModuleType(Path(self.file).stem)
        try:
            exec(compile(self.source, self.file, "exec"), vars(module))  # the caller allowed it
        except Exception as error:
            raise InputError(f"{self.file}: cannot be loaded: {type(error).__name__}: {error}") from error
        functions: dict[str, Callable[..., Any]] = {name: item for name, item in vars(module).items() if callable(item)}
        if self.function not in functions:
            raise InputError(f"{self.file}: has no function '{self.function}'.{hint(self.function, functions)}")
        return functions[self.function]
