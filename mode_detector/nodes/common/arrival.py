"""Works out when a message arrived, on a middleware that does not record it. Importable without ROS 2."""

from collections.abc import Iterable

SAME_CLOCK = 20_000_000  # clocks that differ by less count as one, so that their messages keep the order of sending
PROMPT = 100_000_000  # a message that is taken this soon after its queue was empty has hardly waited


class ArrivalEstimator:
    """For one queue. Cyclone DDS gives no time of receipt on Humble, and the time of the take from Jazzy on.

    A message arrived after its queue was last seen empty, and before it was taken. Between those bounds, its arrival is
    the time of sending plus the offset of the publisher's clock. The offset changes only when the bounds contradict it,
    so a growing backlog is never mistaken for a slow clock. Times are nanoseconds.
    """

    __slots__ = ("earliest", "offset")

    def __init__(self, now: int) -> None:
        self.earliest = now
        """No message that is yet to be taken arrived before this. The caller sets it on finding the queue empty."""
        self.offset = 0

    def arrival(self, sent: int, taken: int, other_offsets: Iterable[int]) -> int:
        """`other_offsets` are those of the other queues, whose publishers may share this one's clock."""
        earliest = min(self.earliest, taken)  # this machine's clock may have been set back
        low, high = earliest - sent - SAME_CLOCK, taken - sent + SAME_CLOCK
        if not low <= self.offset <= high:
            guess = taken if taken - earliest <= PROMPT else earliest  # in doubt, the message is old
            self.offset = next((offset for offset in (0, *other_offsets) if low <= offset <= high), guess - sent)
        self.earliest = min(max(sent + self.offset, earliest), taken)
        return self.earliest
