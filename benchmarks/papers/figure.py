"""One measured figure, and how it compares with what is expected of it and with the paper."""

from dataclasses import dataclass
from enum import Enum
from typing import Literal


class AgainstPaper(Enum):
    """How our value compares with the paper's. No margin is allowed in this."""

    SAME = "the same"
    BETTER = "better"
    DIFFERENT = "different"  # for a quantity of which neither more nor less is better, such as a threshold
    WORSE = "worse"


@dataclass(frozen=True)
class Figure:
    """A quantity that is never negative, as this package measures it.

    `expected` comes from this project's own prototype, or from theory. It guards against regressions, and is no
    outside confirmation. `ours` may fall short of it by `margin`, which allows for Monte Carlo scatter.
    `paper` is the value that the paper prints, if any. Where we are known to be worse than that, `cause` says why.
    """

    example: str
    quantity: str
    ours: float
    expected: float
    better: Literal["higher", "lower", "equal"]
    margin: float = 0.0
    paper: float | None = None
    cause: str = ""
    source: Literal["prototype", "theory"] = "prototype"

    def __post_init__(self) -> None:
        if self.better == "higher" and self.margin >= self.expected:
            raise ValueError(f"{self.example}, {self.quantity}: even 0 would pass this check. Narrow its margin.")

    @property
    def as_expected(self) -> bool:
        """Whether our value is within the margin of the expected one, or better. NaN is not."""
        return self._shortfall(self.expected) <= self.margin

    @property
    def against_paper(self) -> AgainstPaper | None:
        """How our value compares with the paper's, if the paper gives one."""
        if self.paper is None:
            return None
        if self.ours == self.paper:
            return AgainstPaper.SAME
        if self.better == "equal":
            return AgainstPaper.DIFFERENT
        return AgainstPaper.BETTER if self._shortfall(self.paper) < 0 else AgainstPaper.WORSE

    @property
    def regressed(self) -> bool:
        """Whether our value falls short of the expected one, or has newly become worse than the paper's."""
        return not self.as_expected or (self.against_paper is AgainstPaper.WORSE and not self.cause)

    def _shortfall(self, other: float) -> float:
        excess = self.ours - other
        return {"higher": -excess, "lower": excess, "equal": abs(excess)}[self.better]
