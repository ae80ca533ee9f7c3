from rclpy.duration import Duration
from std_msgs.msg import Int32

from mode_detector.nodes.common.inbox import Inbox
from support.ros import DEEP, PATIENCE


def test_a_backlog_on_a_fast_and_a_slow_topic_is_delivered_in_the_order_of_arrival(ros):
    inbox, delivered = Inbox(ros.node), []
    for topic in ("/slow", "/fast"):
        inbox.subscribe(Int32, topic, DEEP, lambda message, *_: delivered.append(message.data))
    slow, fast = ros.publisher(Int32, "/slow"), ros.publisher(Int32, "/fast")
    ros.wait_for_subscribers(slow, fast)
    for number in range(200):
        (slow if number % 10 == 9 else fast).publish(Int32(data=number))
    assert all(publisher.wait_for_all_acked(Duration(seconds=PATIENCE)) for publisher in (slow, fast))
    ros.executor.spin_once(timeout_sec=0)
    assert not delivered  # the executor leaves these subscriptions alone

    while inbox.deliver(0):
        pass
    assert delivered == list(range(200))
    inbox.close()
