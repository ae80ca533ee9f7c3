"""Where each feature lies in the feature vector, and the constants that fitting and the kernel share."""

from dataclasses import dataclass
from itertools import accumulate

LAGS = 8  # earlier samples in the feature vector
PREDICTOR_LAGS = 4  # earlier samples that the shared predictor reads
STEADY = 0.05  # of an input's scale: a smaller step from one sample to the next is no change
BAND_EDGES = (0.015, 0.04, 0.08, 0.13, 0.2, 0.28, 0.38)  # cycles per sample; the last band is open above
MOST_CORRELATED = 12  # outputs whose errors are correlated pair by pair
DEGREES = 5.0  # of freedom of every Student-t likelihood
STRONGEST_VOTE = 6.0  # nats that one expert can hold against a mode in one sample


@dataclass(frozen=True)
class Layout:
    """The feature vector has three blocks.

    history: the outputs y_k and the inputs u_{k-1}, scaled, then the same for each of `LAGS` earlier samples.
    level:   short means, and the log size of the shared predictor's errors; then that size over a long window,
             both windows' means squashed, and both windows' mean errors.
    texture: the log amplitude of each output in each band, each input's log variation, each signal's log magnitude,
             and the correlations between the errors.
    """

    inputs: int
    outputs: int

    @property
    def signals(self) -> int:
        """The number of inputs and outputs."""
        return self.inputs + self.outputs

    @property
    def correlated(self) -> int:
        """The number of outputs that take part in correlations."""
        return min(self.outputs, MOST_CORRELATED)

    @property
    def ends(self) -> tuple[int, ...]:
        """Where the history, the level and the texture end."""
        pairs = self.correlated * (self.correlated - 1) // 2
        texture = len(BAND_EDGES) * self.outputs + self.inputs + self.signals + pairs
        return tuple(accumulate([(LAGS + 1) * self.signals, 3 * self.signals + 4 * self.outputs, texture]))

    def history(self, lags: int) -> slice:
        """Return the present sample and `lags` earlier ones."""
        return slice(0, (lags + 1) * self.signals)

    @property
    def recent(self) -> slice:
        """The short means and error sizes."""
        return slice(self.ends[0], self.ends[0] + self.signals + self.outputs)

    @property
    def level(self) -> slice:
        """The level block."""
        return slice(*self.ends[:2])

    @property
    def texture(self) -> slice:
        """The texture block."""
        return slice(*self.ends[1:])
