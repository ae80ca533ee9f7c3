import time

import pytest
from rclpy.duration import Duration
from std_msgs.msg import Int32

from mode_detector.nodes.common.inbox import Inbox
from support.receipt_times import SUBSCRIPTION, take_as
from support.ros import DEEP, PATIENCE


@pytest.mark.parametrize("skew", [0, -3600, 3600])
@pytest.mark.parametrize("middleware", ["fast_dds", "cyclone_humble", "cyclone_jazzy"])
def test_a_backlog_on_a_fast_and_a_slow_topic_keeps_its_order_and_its_age(ros, monkeypatch, middleware, skew):
    monkeypatch.setattr(SUBSCRIPTION, "take_message", take_as(middleware, skew))
    inbox, delivered = Inbox(ros.node), {}
    for topic in ("/slow", "/fast"):
        inbox.subscribe(Int32, topic, DEEP, lambda message, _, received: delivered.update({message.data: received}))
    slow, fast = ros.publisher(Int32, "/slow"), ros.publisher(Int32, "/fast")
    ros.wait_for_subscribers(slow, fast)
    for number in range(200):
        (slow if number % 10 == 9 else fast).publish(Int32(data=number))
    assert all(publisher.wait_for_all_acked(Duration(seconds=PATIENCE)) for publisher in (slow, fast))
    arrived = time.time_ns()
    ros.let_age(0.2)
    assert not delivered  # the executor leaves these subscriptions alone

    while inbox.deliver(0):
        pass
    assert list(delivered) == list(range(200))
    assert max(delivered.values()) <= arrived
    inbox.close()
