"""Tells messages that are too old to act on. Importable without ROS 2."""

import math

CAUGHT_UP = 10  # skipping ends at a message that is younger than the timeout over this


class Backlog:
    """Judges one publisher's messages, so that no gains follow a mode that may have ended long ago.

    A message can wait in the node's queue, or before it is received: in a network that stalls, or while the whole
    process is frozen. The publisher's clock may be another machine's, so the second wait counts only as far as it
    exceeds the shortest of late. A lasting change, such as a step of that clock, is accepted once data has flowed for
    two timeouts. Times are nanoseconds.
    """

    def __init__(self, timeout: int) -> None:
        self.skipping = False
        self.age = 0
        """Of the last message."""
        self._timeout, self._fresh = timeout, timeout // CAUGHT_UP
        self._received = self._flowed = 0
        self._shortest = self._shortest_before = math.inf  # transits, in this period of flow and the one before

    def begins(self, sent: int, received: int, now: int) -> bool:
        """Judge a message and set `skipping`. Return whether it is the first of a run that must be skipped."""
        self._flowed += min(abs(received - self._received), self._fresh)  # a stall teaches nothing
        self._received = received
        if self._flowed > self._timeout:
            self._flowed, self._shortest_before, self._shortest = 0, self._shortest, math.inf
        self._shortest = min(self._shortest, received - sent)
        self.age = now - sent - int(min(self._shortest, self._shortest_before))
        was = self.skipping
        self.skipping = self.age > (self._fresh if was else self._timeout)
        return self.skipping and not was

    def __str__(self) -> str:
        return (
            f"The data is {self.age / 1e9:.3g} s old: this node or the network is overloaded. Check the processor "
            "load and the topics' rates."
        )
