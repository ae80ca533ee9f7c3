"""A supervisor process, the estimates that a test feeds it, and nodes for it to set."""

from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_srvs.srv import Trigger

from mode_detector.msg import ActiveMode, Alarm, ModeEstimate
from mode_detector.nodes.common.conventions import LATCHED, set_time
from mode_detector.nodes.process.children import SUPERVISOR
from mode_detector.srv import ForceMode
from support.live import JOINT, START, STEP, write_design

P, I_GAIN = "gains.shoulder.p", "gains.shoulder.i"
GAINS = {"light": {P: 4, I_GAIN: 8}, "heavy": {P: 10, I_GAIN: 20}, "broken": {P: 0.5, I_GAIN: 0}}
MODES = JOINT["modes"] | {"broken": {"extends": "light", "B": [[0.01]]}}


def supervised_design(folder, name="design", **keys):
    """A design of three modes. Its timeouts are long, so that a busy machine is not taken for a fault."""
    return write_design(folder, name, modes=MODES, supervisor={"reply_timeout": 5} | keys)


class LiveSupervisor:
    def __init__(self, ros, design_file, namespace="", **parameters):
        self.ros, self.name = ros, f"{namespace}/mode_supervisor"
        self.announcements = ros.collect(ActiveMode, f"{self.name}/active_mode", LATCHED)
        self.alarms = ros.collect(Alarm, f"{self.name}/alarm")
        self._arguments = (SUPERVISOR, ["-r", f"__ns:={namespace or '/'}"])
        self._parameters = {"design_file": design_file, **parameters}
        self._topic, self._estimates, self.stamp = f"{namespace}/mode_detector/mode", None, START
        self.start()

    def start(self):
        self.process = self.ros.start_node(*self._arguments, **self._parameters)

    def shows(self, **fields):
        """Wait until the newest announcement has these fields, and return it."""

        def matches():
            last = self.announcements[-1:]
            return last and all(getattr(last[0], name) == value for name, value in fields.items()) and last[0]

        return self.ros.wait_until(matches, f"active_mode to have {fields}")

    def detect(self, mode, until=None, **shown):
        """Publish estimates of a mode while waiting: in `until`, for the fields `shown`, or for it to be applied."""
        self._estimates = self._estimates or self.ros.publisher(ModeEstimate, self._topic)
        self.ros.wait_for_subscribers(self._estimates)

        timer = self.ros.node.create_timer(0.01, lambda: self.publish(mode))
        try:
            return until() if until else self.shows(**shown or {"mode_name": mode})
        finally:
            self.ros.node.destroy_timer(timer)

    def publish(self, mode):
        self.stamp += STEP
        estimate = ModeEstimate(status="ok", mode_name=mode, confidence=1.0)
        set_time(estimate.header.stamp, self.stamp)
        self._estimates.publish(estimate)

    def alarm(self, kind, text=""):
        def find():
            return next((alarm for alarm in self.alarms if alarm.kind == kind and text in alarm.text), None)

        return self.ros.wait_until(find, f"a {kind} alarm with {text!r}")

    def trigger(self, service):
        return self.ros.call(Trigger, f"{self.name}/{service}")

    def force(self, mode):
        return self.ros.call(ForceMode, f"{self.name}/force_mode", mode_name=mode)


class Settable:
    """A node in the test's process. It records each request to set its parameters, and refuses if told to."""

    def __init__(self, ros, name, values, descriptors=(), **options):
        self.node, self.requests, self.refusal = ros.add_node(name, **options), [], ""
        self._names = list(values)
        for parameter, value in values.items():
            self.node.declare_parameter(parameter, value, *[each for each in descriptors if each.name == parameter])
        self.node.add_on_set_parameters_callback(self._note)

    @property
    def values(self):
        return {name: self.node.get_parameter(name).value for name in self._names}

    def _note(self, parameters):
        self.requests.append({parameter.name: parameter.value for parameter in parameters})
        return SetParametersResult(successful=not self.refusal, reason=self.refusal)


class Smoother(LifecycleNode):
    """Like Nav2's velocity smoother: it reads its parameters on configure, and listens for them only while active."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.in_effect, self.writes = None, 0

    def on_configure(self, state):
        self.in_effect = list(self.declare_parameter("max_accel", [2.5, 0.0, 3.2]).value)
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state):
        self.add_on_set_parameters_callback(self._take)
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state):
        self.remove_on_set_parameters_callback(self._take)
        return TransitionCallbackReturn.SUCCESS

    def _take(self, parameters):
        self.in_effect, self.writes = list(parameters[0].value), self.writes + 1
        return SetParametersResult(successful=True)
