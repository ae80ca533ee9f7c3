"""Keeps the forced and the latched mode on disk, so that they outlive the supervisor's process."""

import hashlib
import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError
from mode_detector.base.files import PathLike, read_bytes
from mode_detector.pipeline.supervision.policy import Holds, Policy

MAX_BYTES = 1 << 20


class StateFile:
    """`rejection` says why the file that was found cannot be trusted, and `failure` why the last save failed.

    A rejected file is left as it is until `discard`, so that a further restart does not get round the operator.
    """

    def __init__(self, path: PathLike, design_document: Mapping[str, Any]) -> None:
        self.path = Path(os.path.realpath(Path(path).expanduser()))
        self.rejection = self.failure = ""
        self._design = hashlib.sha256(json.dumps(design_document, sort_keys=True).encode()).hexdigest()
        self._saved: Holds | None = None

    def restore(self, policy: Policy) -> None:
        """Give a new policy the saved modes. Raises InputError if the file could never be kept up to date."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            found = self.path.exists()
        except OSError as error:
            raise InputError(self._unwritable(error)) from None
        if found and not self.path.is_file():
            raise InputError(
                f"The state file {self.path} is not a regular file. Set the parameter state_file to another path."
            )
        if found:
            try:
                policy.restore(self._read(policy))
            except InputError as error:
                self.rejection = (
                    f"The state file {error} Nothing is applied until this is acknowledged. Check the machine, then "
                    "run `mode-detector acknowledge`."
                )
        self.save(policy.holds)
        if self.failure:
            raise InputError(self.failure)

    def _read(self, policy: Policy) -> Holds:
        content = read_bytes(self.path, MAX_BYTES)
        try:
            saved = json.loads(content)
            design, holds = saved["design"], Holds(saved["forced"], saved["latched"])
        except (ValueError, RecursionError, LookupError, TypeError):
            raise InputError(f"{self.path} is damaged.") from None
        if design != self._design:
            raise InputError(f"{self.path} was written for another design.")
        if any(mode not in ("", *policy.modes) for mode in holds):
            raise InputError(f"{self.path} is damaged.")
        return holds

    def save(self, holds: Holds) -> None:
        """Write if there is news. A kill or a power loss at any moment leaves either the old file or the new one."""
        if self.rejection or (holds == self._saved and not self.failure):
            return
        draft = self.path.with_name(f"{self.path.name}.new")
        try:
            draft.write_text(json.dumps({"design": self._design, **holds._asdict()}) + "\n")
            _flush(draft)
            draft.replace(self.path)
            _flush(self.path.parent)
        except OSError as error:
            self.failure = self._unwritable(error)
        else:
            self._saved, self.failure = holds, ""

    def discard(self) -> str:
        """Set a rejected file aside, and return a sentence that says where. It stays in place until the next save."""
        self.rejection, copy = "", self.path.with_name(f"{self.path.name}.rejected")
        try:
            shutil.copyfile(self.path, copy)
        except OSError:
            return "The state file is started anew."
        return f"The state file is started anew; the old one is kept as {copy}."

    def _unwritable(self, error: OSError) -> str:
        return f"The state file {self.path} cannot be written: {error.strerror}."


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
