"""What one part of the analysis adds to a design."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Findings:
    """JSON data for the design's `predictions`, and sentences for the user."""

    predictions: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def rounded(value: float, digits: int = 4) -> float:
    """Return a number with so many significant digits."""
    return float(f"{value:.{digits}g}")


def listed(items: list[str], most: int = 4) -> str:
    """Return the first items, and how many more there are."""
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def cause(error: Exception) -> str:
    """Return an unexpected error in one line."""
    return f"{type(error).__name__}: {error}".splitlines()[0]
