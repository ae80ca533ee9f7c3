"""What a detector says about one sample, or about many."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mode_detector.plant.parsing.matrices import Array

STATUSES = ("warming_up", "ok", "ambiguous", "unknown", "stale")
WARMING_UP, OK, AMBIGUOUS, UNKNOWN, STALE = range(len(STATUSES))

EVENTS = ("", "switch", "fault", "contact")
NO_EVENT, SWITCH, FAULT, CONTACT = range(len(EVENTS))

HEAD = struct.Struct("6d")
"""The numbers that open every row: status, mode, confidence, event, event age, invalid values."""


@dataclass(frozen=True)
class Legend:
    """The names of what a detector reports, and where each array lies in a row."""

    modes: tuple[str, ...]
    residuals: tuple[str, ...]
    tests: tuple[str, ...]
    magnitudes: tuple[str, ...]
    spans: Mapping[str, slice]
    states: tuple[str, ...] = ()


class _Arrays:
    """The arrays of an estimate. For a `Result` each has a row per sample."""

    __slots__ = ()
    legend: Legend

    def _part(self, name: str) -> Array:
        raise NotImplementedError

    @property
    def probabilities(self) -> Array:
        """A score per mode; they sum to 1."""
        return self._part("probabilities")

    @property
    def residuals(self) -> Array:
        """The residuals that `detector.residual_names` names. NaN where data is missing."""
        return self._part("residuals")

    @property
    def statistics(self) -> Array:
        """The test statistics that `detector.test_names` names."""
        return self._part("statistics")

    @property
    def thresholds(self) -> Array:
        """The value above which each test statistic rejects."""
        return self._part("thresholds")

    @property
    def state(self) -> Array:
        """The state estimate; empty for a method that has none."""
        return self._part("state")

    @property
    def magnitude(self) -> Array:
        """The size of the fault at a `fault` event, by `detector.magnitude_names`."""
        return self._part("magnitude")

    @property
    def magnitude_std(self) -> Array:
        """The standard deviation of `magnitude`."""
        return self._part("magnitude_std")


class Estimate(_Arrays):
    """The estimate for one sample. It keeps its values when the detector moves on."""

    __slots__ = ("legend", "row")
    row: bytes

    def _part(self, name: str) -> Array:
        return np.frombuffer(self.row)[self.legend.spans[name]]

    @property
    def status(self) -> str:
        """`ok`, `warming_up`, `ambiguous` (several modes fit), `unknown` (none fits) or `stale` (no data)."""
        return STATUSES[int(HEAD.unpack_from(self.row)[0])]

    @property
    def mode_index(self) -> int:
        """The position of `mode` in `detector.modes`."""
        return int(HEAD.unpack_from(self.row)[1])

    @property
    def mode(self) -> str:
        """The name of the best match. Trust it only when `status` is `ok`."""
        return self.legend.modes[self.mode_index]

    @property
    def confidence(self) -> float:
        """From 0 to 1."""
        return float(HEAD.unpack_from(self.row)[2])

    @property
    def event(self) -> str:
        """`switch` or `fault` on the sample at which a method that dates changes finds one, or `contact`."""
        return EVENTS[int(HEAD.unpack_from(self.row)[3])]

    @property
    def event_age(self) -> int:
        """How many samples before this one the event began."""
        return int(HEAD.unpack_from(self.row)[4])

    @property
    def invalid(self) -> int:
        """How many of this sample's values were NaN or infinite."""
        return int(HEAD.unpack_from(self.row)[5])

    def __repr__(self) -> str:
        return f"<Estimate {self.status}: {self.mode}, confidence {self.confidence:.3f}>"


class Result(_Arrays):
    """The estimates for many samples: the fields of `Estimate`, each with a row per sample."""

    def __init__(self, rows: Array, legend: Legend) -> None:
        self.rows = rows
        self.legend = legend

    def _part(self, name: str) -> Array:
        return self.rows[:, self.legend.spans[name]]

    def _whole(self, column: int) -> NDArray[np.intp]:
        return self.rows[:, column].astype(np.intp)

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """The status of each sample."""
        return np.array(STATUSES)[self._whole(0)]

    @cached_property
    def mode_index(self) -> NDArray[np.intp]:
        """The position of each sample's best match in `detector.modes`."""
        return self._whole(1)

    @cached_property
    def mode(self) -> NDArray[np.str_]:
        """The name of each sample's best match."""
        return np.array(self.legend.modes)[self.mode_index]

    @property
    def confidence(self) -> Array:
        """The confidence of each sample."""
        return self.rows[:, 2]

    @cached_property
    def event(self) -> NDArray[np.str_]:
        """The event at each sample."""
        return np.array(EVENTS)[self._whole(3)]

    @cached_property
    def event_age(self) -> NDArray[np.intp]:
        """The age of each event."""
        return self._whole(4)

    @cached_property
    def invalid(self) -> NDArray[np.intp]:
        """The number of invalid values in each sample."""
        return self._whole(5)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, sample: int) -> Estimate:
        estimate = Estimate()
        estimate.row, estimate.legend = self.rows[int(sample)].tobytes(), self.legend
        return estimate

    def __repr__(self) -> str:
        return f"<Result of {len(self)} samples>"
