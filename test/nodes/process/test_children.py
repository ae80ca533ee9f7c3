import os
import sys

import pytest

from mode_detector.nodes.process.children import node_command, private_domain, start_process, stop_processes


def test_private_domains_differ_stay_local_and_restore_the_environment(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "3")
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    before = dict(os.environ)
    with private_domain() as outer, private_domain() as inner:
        assert outer != inner
        assert os.environ["ROS_DOMAIN_ID"] == str(inner)
        assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert "ROS_STATIC_PEERS" not in os.environ
    assert dict(os.environ) == before


@pytest.mark.parametrize("value", ["1.0", "a: b #c.json", "größe 'x'.json", True, 3, 1e-9, [1.0, 2.5]])
def test_parameters_reach_a_node_as_they_were_given(ros, value):
    arguments = node_command("unused", {"value": value})[3:]
    node = ros.add_node("reader", cli_args=arguments, automatically_declare_parameters_from_overrides=True)
    received = node.get_parameter("value").value
    assert (list(received) if isinstance(value, list) else received) == value


def test_a_process_that_ignores_the_request_to_stop_is_killed():
    stubborn = "import signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN); print(flush=True); time.sleep(60)"
    with start_process([sys.executable, "-c", stubborn], stdout=-1) as process:
        process.stdout.readline()
        stop_processes([process], patience=0.1)
    assert process.returncode == -9
