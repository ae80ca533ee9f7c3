"""Gives real messages the times of receipt that Cyclone DDS gives them, which PyPI does not have.

As a script, it runs a module with them: python receipt_times.py MIDDLEWARE MODULE [ARGUMENTS].
"""

import runpy
import sys
import time

from rclpy.impl.implementation_singleton import rclpy_implementation

SUBSCRIPTION = rclpy_implementation.Subscription
RECEIPTS = {
    "fast_dds": lambda recorded: recorded,
    "cyclone_humble": lambda _: 0,
    "cyclone_jazzy": lambda _: time.time_ns(),
}


def take_as(middleware, skew=0):
    """The real `take_message`, with this middleware's times and a publisher whose clock is `skew` seconds ahead."""
    take = SUBSCRIPTION.take_message

    def take_message(*arguments):
        if taken := take(*arguments):
            taken[1]["received_timestamp"] = RECEIPTS[middleware](taken[1]["received_timestamp"])
            taken[1]["source_timestamp"] += skew * 10**9
        return taken

    return take_message


if __name__ == "__main__":
    SUBSCRIPTION.take_message = take_as(sys.argv[1])
    del sys.argv[:2], sys.path[0]
    runpy.run_module(sys.argv[0], run_name="__main__")
