"""Times us beside a peer in one run, so that a busy machine slows both alike."""

import argparse
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.table import Table

SHARED = Path(__file__).resolve().parents[2] / "shared"
RECORDINGS = SHARED / "data"


@dataclass(frozen=True)
class Ratio:
    """Two measurements in `unit`. With `faster` the ratio is peer / ours and must reach `limit`; else it is
    ours / peer and must stay within it."""

    work: str
    beside: str
    ours: float
    peer: float
    limit: float
    aim: float | None = None
    faster: bool = True
    unit: str = "us"

    @property
    def value(self) -> float:
        return self.peer / self.ours if self.faster else self.ours / self.peer

    @property
    def holds(self) -> bool:
        return self.value >= self.limit if self.faster else self.value <= self.limit


def chosen(program: str, description: str | None, kind: str, names: Sequence[str]) -> Sequence[str]:
    """Return the names that the command line lists, or else all."""
    parser = argparse.ArgumentParser(prog=program, description=description)
    parser.add_argument("names", nargs="*", metavar=kind, help=f"some of {', '.join(names)}; default: all")
    listed = parser.parse_args().names or names
    if unknown := set(listed) - set(names):
        parser.error(f"unknown: {', '.join(unknown)}")
    return listed


def interleave(*works: Callable[[], int], rounds: int = 15) -> list[float]:
    """Return each work's median microseconds per item. A work returns how many items it did; its first call is free."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, taken in zip(works, times, strict=True):
            start = time.process_time()
            items = work()
            taken.append(1e6 * (time.process_time() - start) / items)
    return [statistics.median(taken[1:]) for taken in times]


def print_table(title: str, columns: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    table = Table(*columns, title=title, box=None)
    for row in rows:
        table.add_row(*row)
    Console(width=150, markup=False).print(table, "")


def print_ratios(title: str, ratios: Iterable[Ratio]) -> bool:
    """Print the ratios, and return whether all hold."""
    listed = list(ratios)
    rows = [
        (
            ratio.work,
            ratio.beside,
            f"{ratio.ours:.4g} {ratio.unit}",
            f"{ratio.peer:.4g} {ratio.unit}",
            f"{ratio.value:.4g}x {'faster' if ratio.faster else 'its time'}",
            f"{ratio.limit:g}x",
            "" if ratio.aim is None else f"{ratio.aim:g}x",
            "ok" if ratio.holds else "SHORT",
        )
        for ratio in listed
    ]
    print_table(title, ("work", "beside", "ours", "peer", "ratio", "limit", "aim", ""), rows)
    return all(ratio.holds for ratio in listed)
