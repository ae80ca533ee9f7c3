"""Many readings at once, as arrays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.signals import Reading

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Kind = tuple[tuple[int, ...], str | None, bool]
"""What readings have in common: their signals' indices, their label, and whether they have a stamp."""

LONGEST = 8192  # readings that are worth having in one block
_CONVERTED = 256  # rows at a time


@dataclass(frozen=True, eq=False)
class Block:
    """Readings in the order of arrival, a row each. `kind` indexes `kinds`. Short rows of `values` end in zeros."""

    kinds: Sequence[Kind]
    kind: Integers
    stamps: Integers
    arrivals: Integers
    values: Array

    @classmethod
    def of(cls, readings: Sequence[Reading]) -> "Block":
        """Raises OverflowError for a time beyond 64 bits."""
        numbers: dict[Kind, int] = {}
        kind = np.array(
            [numbers.setdefault((each[2], each[4], each[0] is not None), len(numbers)) for each in readings], np.int64
        )
        widths = np.array([len(indices) for indices, _, _ in numbers])[kind]
        values = np.zeros((len(kind), widths.max()))
        given = np.arange(values.shape[1]) < widths[:, None]
        values[given] = np.fromiter(chain.from_iterable([each[3] for each in readings]), float)
        stamps = np.array([each[0] or 0 for each in readings], np.int64)
        return cls(list(numbers), kind, stamps, np.array([each[1] for each in readings], np.int64), values)

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, rows: slice) -> "Block":
        return Block(self.kinds, self.kind[rows], self.stamps[rows], self.arrivals[rows], self.values[rows])

    def __iter__(self) -> Iterator[Reading]:
        for kind, stamp, arrival, values in rows_of(self.kind, self.stamps, self.arrivals, self.values):
            indices, label, stamped = self.kinds[kind]
            yield stamp if stamped else None, arrival, indices, values[: len(indices)], label


def rows_of(*columns: NDArray[Any]) -> Iterator[tuple[Any, ...]]:
    """Yield the rows as Python's numbers and lists. Few are converted ahead, as a caller often wants only the first."""
    start = 0
    while start < len(columns[0]):
        stop = start + min(start + 2, _CONVERTED)
        yield from zip(*(column[start:stop].tolist() for column in columns), strict=True)
        start = stop


def one_by_one(recorded: Iterable[Reading | Block]) -> Iterator[Reading]:
    """Yield every reading, whether it is in a block or not."""
    for item in recorded:
        if isinstance(item, Block):
            yield from item
        else:
            yield item


def leading(flags: Flags) -> int:
    """Return how many flags are true before the first that is not."""
    return len(flags) if flags.all() else int(flags.argmin())


def runs(keys: Integers | Flags) -> Iterator[tuple[int, int]]:
    """Return the start and stop of each run of equal keys."""
    return pairwise([0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)])
