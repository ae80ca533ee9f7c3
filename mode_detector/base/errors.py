"""The errors and the warning that bad input causes."""

import difflib
from collections.abc import Iterable, Sequence

_MOST_NAMES_LISTED = 12

BAD_INPUT = 2  # the exit status of a program that an InputError ends


class InputError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits with status 2."""


class NotApplicable(InputError):
    """A method cannot work on this plant. The message says why."""


class MissingDependency(InputError):
    """Something optional is not installed. The message says how to get it."""


class InputWarning(UserWarning):
    """The input is usable, but the user should know something about it."""


def hint(name: str, valid: Iterable[str]) -> str:
    """Return a sentence, with a leading space, that offers the nearest valid name or else lists them."""
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    if not by_folded:
        return ""
    if close := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f" Did you mean '{by_folded[close[0]]}'?"
    names = list(by_folded.values())
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else "."
    return f" Valid names: {', '.join(names[:_MOST_NAMES_LISTED])}{more}"


def mode_index(name: str, modes: Sequence[str]) -> int:
    """Return the position of a mode that a caller names, or refuse the name."""
    if name not in modes:
        raise InputError(f"There is no mode '{name}'.{hint(str(name), modes)}")
    return modes.index(name)


def require_type(value: object, kind: type, remedy: str) -> None:
    """Refuse an argument of the public functions, most often a path, in place of the object that it holds."""
    if not isinstance(value, kind):
        raise TypeError(f"A {kind.__name__} is needed here, not a {type(value).__name__}. Get one from {remedy}.")
