"""One line of the comparison with the papers."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Figure:
    """`ours` must not fall short of `reference` by more than `margin`, which allows for Monte Carlo scatter.

    `reference` is an independent implementation's figure, and `paper` the paper's own, where it gives one.
    """

    example: str
    quantity: str
    ours: float
    reference: float
    better: Literal["higher", "lower", "equal"]
    margin: float = 0.0
    paper: float | None = None

    @property
    def holds(self) -> bool:
        """Whether our figure is good enough. NaN is not."""
        excess = self.ours - self.reference
        return {"higher": -excess, "lower": excess, "equal": abs(excess)}[self.better] <= self.margin
