"""Publishes the timetable's rows on the wall clock. After a restart it goes on at the present row.

Arguments: the rows' file, a file that will hold the first row's system time in nanoseconds, and dt.
"""

import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from sensor_msgs.msg import JointState

from mode_detector.nodes.common.conventions import RELIABLE, set_time
from mode_detector.nodes.common.main_loop import ros_context
from mode_detector.nodes.process.stop_request import StopRequest


def main(rows_file: str, origin_file: str, dt: str) -> None:
    rows, step = np.load(rows_file, mmap_mode="r"), round(float(dt) * 1e9)
    with StopRequest() as stop, ros_context():
        publisher = rclpy.create_node("driver").create_publisher(JointState, "soak_states", RELIABLE)
        print("Now active.", flush=True)
        while not (stop or Path(origin_file).exists()):
            time.sleep(0.01)
        origin = 0 if stop else int(Path(origin_file).read_text())
        message = JointState(name=["shoulder"])
        for row in range(max((time.time_ns() - origin) // step, 0), len(rows)):
            if stop:
                return
            stamp = origin + row * step
            if (early := stamp - time.time_ns()) > 0:
                time.sleep(early / 1e9)
            torque, speed, sent = rows[row].tolist()
            if sent:
                set_time(message.header.stamp, stamp)
                message.effort, message.velocity = [torque], [speed]
                publisher.publish(message)
        while not stop:
            time.sleep(0.05)


if __name__ == "__main__":
    main(*sys.argv[1:])
