"""Real node processes and a real observer node, on a private ROS 2 domain.

The `ros` fixture of test/nodes/conftest.py is a RosSession. Callbacks run only inside its waiting methods.
"""

import os
import signal
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile

from mode_detector.nodes.process.children import node_command, private_domain, start_process, stop_processes

PATIENCE = 180.0  # reached only when a test fails; a cold kernel compiles slowly on a busy machine
DEEP = QoSProfile(depth=5000)


class Process:
    """A child process whose output goes to a file."""

    def __init__(self, command, log_path, **options):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.popen = start_process([str(part) for part in command], stdout=log, stderr=log, **options)

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    @contextmanager
    def frozen(self):
        """Meanwhile no thread of the process runs, not even the middleware's."""
        self.popen.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(self.popen.pid, os.WUNTRACED)
            yield
        finally:
            self.popen.send_signal(signal.SIGCONT)

    def stop(self, signal_number):
        """Send a signal and return the exit status."""
        self.popen.send_signal(signal_number)
        return self.popen.wait(PATIENCE)


class RosSession:
    def __init__(self, folder, context):
        self.folder = folder
        self.context = context
        self.processes = []
        self.receipt_times = "fast_dds"  # of the nodes that are started; see receipt_times.py
        self.executor = SingleThreadedExecutor(context=context)
        self._nodes = []
        self._awaited = set()
        self._diagnostics = None
        self.node = self.add_node("observer")

    def add_node(self, name, kind=Node, **options):
        """Another node in this process, such as a stand-in controller."""
        node = kind(name, context=self.context, **options)
        self.executor.add_node(node)
        self._nodes.append(node)
        return node

    def start(self, command, **options):
        options.setdefault("cwd", self.folder)
        process = Process(command, self.folder / f"process_{len(self.processes)}.log", **options)
        self.processes.append(process)
        return process

    def start_node(self, module, ros_arguments=(), **parameters):
        """Start a node module, such as children.DETECTOR, with ROS parameters."""
        command = node_command(module, parameters, ros_arguments)
        if self.receipt_times != "fast_dds":
            command[1:2] = [Path(__file__).with_name("receipt_times.py"), self.receipt_times]
        return self.start(command)

    def start_cli(self, *arguments):
        """Start `mode-detector ARGUMENTS`."""
        return self.start_python("from mode_detector.cli.main import main; main()", *arguments)

    def start_python(self, code, *arguments):
        return self.start([sys.executable, "-c", code, *arguments])

    def wait_until(self, condition, what="the condition", timeout=PATIENCE):
        """Spin until `condition()` is true and return it. Fails at once if a process dies of an exception."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            assert time.monotonic() < deadline, f"Gave up waiting for {what}.\n{self.logs()}"
            for process in self.processes:
                crashed = process not in self._awaited and (process.popen.poll() or 0) > 0
                assert not crashed, f"A process failed while waiting for {what}.\n{self.logs()}"
            self.executor.spin_once(timeout_sec=0.01)
        return result

    def let_age(self, seconds):
        """Wait until all that has been published is this old."""
        end = time.time() + seconds
        self.wait_until(lambda: time.time() > end, "the messages to age")

    def wait_for_log(self, process, text):
        self.wait_until(lambda: text in process.log, f"{text!r} in the log")

    def wait_for_exit(self, process):
        """The exit status, which may be a failure."""
        self._awaited.add(process)
        self.wait_until(lambda: process.popen.poll() is not None, "the process to end")
        return process.popen.returncode

    def collect(self, message_type, topic, qos=DEEP):
        """A list that grows with the topic's messages."""
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def publisher(self, message_type, topic, qos=DEEP):
        return self.node.create_publisher(message_type, topic, qos)

    def wait_for_subscribers(self, *publishers, count=1):
        self.wait_until(lambda: all(each.get_subscription_count() >= count for each in publishers), "subscribers")

    def wait_for_publisher(self, topic):
        self.wait_until(lambda: self.node.count_publishers(topic), f"a publisher of {topic}")

    def subscribers(self, topic):
        """The quality of service of each subscription."""
        return [each.qos_profile for each in self.node.get_subscriptions_info_by_topic(topic)]

    def call(self, service_type, name, **fields):
        client = self.node.create_client(service_type, name)
        self.wait_until(client.service_is_ready, f"the service {name}")
        reply = client.call_async(service_type.Request(**fields))
        self.wait_until(reply.done, f"a reply from {name}")
        self.node.destroy_client(client)
        return reply.result()

    def state(self, node_name):
        return self.call(GetState, f"{node_name}/get_state").current_state.label

    def transition(self, node_name, label):
        """Ask for configure, activate, deactivate, cleanup or shutdown; True if it succeeded."""
        transition = ChangeState.Request().transition
        transition.label = label
        return self.call(ChangeState, f"{node_name}/change_state", transition=transition).success

    def get_parameter(self, node_name, name):
        (value,) = self.call(GetParameters, f"{node_name}/get_parameters", names=[name]).values
        return parameter_value_to_python(value)

    def set_parameter(self, node_name, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        reply = self.call(SetParametersAtomically, f"{node_name}/set_parameters_atomically", parameters=parameters)
        return reply.result.successful

    def diagnostics(self, node_name, condition=lambda status, values: True):
        """The node's next (DiagnosticStatus, its values as a dict) that meets the condition."""
        if self._diagnostics is None:
            self._diagnostics = self.collect(DiagnosticArray, "/diagnostics")
        self._diagnostics.clear()

        def next_match():
            while self._diagnostics:
                for status in self._diagnostics.pop(0).status:
                    values = {pair.key: pair.value for pair in status.values}
                    if status.name == node_name and condition(status, values):
                        return status, values
            return None

        return self.wait_until(next_match, f"diagnostics of {node_name}")

    def logs(self):
        return "\n".join(f"--- {' '.join(each.popen.args[1:])}\n{each.log[-4000:]}" for each in self.processes)

    def close(self):
        stop_processes(process.popen for process in self.processes)
        print(self.logs())  # pytest shows it if the test failed
        self.executor.shutdown()
        for node in self._nodes:
            node.destroy_node()


@contextmanager
def ros_session(folder):
    with private_domain(), joined_session(folder) as session:
        yield session


@contextmanager
def joined_session(folder):
    """A session on the private domain that this process already holds."""
    with ExitStack() as stack:
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        stack.callback(context.try_shutdown)
        session = RosSession(folder, context)
        stack.callback(session.close)
        yield session
