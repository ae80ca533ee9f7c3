"""What the detector and the supervisor share: a lifecycle around a design file, with every failure logged."""

import difflib
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.timer import Timer

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.nodes.common.diagnostics import ERROR, WARN, Diagnostics, Health
from mode_detector.nodes.process.stop_request import StopRequest

DIAGNOSTICS_PERIOD = 1.0
NEAR_MISS = 0.8  # the likeness of names from which a parameter counts as misspelt, and not as another node's


class DesignNode(LifecycleNode):
    """A lifecycle node that starts itself. A subclass fills in the five hooks below.

    A hook refuses by raising InputError. `deactivate` and `cleanup` also undo an `activate` or `configure` that failed
    half way, so they must cope with that. rclpy silences only lifecycle publishers while a node is inactive: make
    subscriptions and timers in `activate`, and destroy them in `deactivate`.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.declare(
            "design_file", "", "The file that `mode-detector design` wrote. It is read when the node is configured."
        )
        self.declare("autostart", True, "Configure and activate without a lifecycle manager.", read_only=True)
        self.state = "unconfigured"
        self.stop_request = StopRequest()
        self._failure = ""
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._diagnostics = Diagnostics(self)
        self.create_steady_timer(DIAGNOSTICS_PERIOD, self.publish_diagnostics)

    def configure(self, design_file: Path) -> None:
        """Load the design and make the publishers and services."""
        raise NotImplementedError

    def activate(self) -> None:
        raise NotImplementedError

    def deactivate(self) -> None:
        raise NotImplementedError

    def cleanup(self) -> None:
        raise NotImplementedError

    def health(self) -> Health:
        """What /diagnostics shows while the node is active."""
        raise NotImplementedError

    def declare(self, name: str, default: Any, description: str, *, read_only: bool = False) -> Any:
        """Declare a described parameter of the type of `default`, and return its value."""
        descriptor = ParameterDescriptor(description=description, read_only=read_only)
        return self.declare_parameter(name, default, descriptor).value

    def _refuse_misspelt_parameters(self) -> None:
        """ROS 2 ignores a parameter that is not declared, and a lost `report_only` would change a robot's gains."""
        declared = list(self.get_parameters_by_prefix(""))
        for name in self._parameter_overrides.keys() - declared:
            if close := difflib.get_close_matches(name.lower(), declared, n=1, cutoff=NEAR_MISS):
                raise InputError(f"{self.get_name()} has no parameter '{name}'. Did you mean '{close[0]}'?")

    def create_steady_timer(self, period: float, callback: Callable[[], None]) -> Timer:
        """A timer that keeps going when simulated time is paused."""
        return self.create_timer(period, callback, clock=self._steady_clock)

    def publish_diagnostics(self) -> None:
        if self.state == "active":
            health = self.health()
        elif self._failure:
            health = Health(ERROR, f"{self.state}: {self._failure}")
        else:
            health = Health(WARN, self.state)
        design_name = Path(self.get_parameter("design_file").value).name
        self._diagnostics.publish(health.with_values({"state": self.state}), design_name)

    def run(self, executor: Executor, stop: StopRequest) -> None:
        """Start if `autostart` says so, work until `stop` is true, and shut down."""
        self._refuse_misspelt_parameters()
        self.stop_request = stop
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = self._log_warning
            autostart = self.get_parameter("autostart").value and not stop
            if autostart and self.trigger_configure() == TransitionCallbackReturn.SUCCESS:
                self.trigger_activate()
            while not stop:
                self._spin_guarded(executor)
            if self.state != "finalized":
                self.trigger_shutdown()

    def spin_once(self, executor: Executor) -> None:
        executor.spin_once(timeout_sec=0.1)

    def _spin_guarded(self, executor: Executor) -> None:
        try:
            self.spin_once(executor)
        except RuntimeError as error:
            # Before Kilted, rclpy lets a request for an impossible transition end the process.
            if "Failed to trigger lifecycle state machine transition" not in str(error):
                raise
            self.get_logger().error(f"That lifecycle transition is not possible while {self.state}.")

    def _log_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        self.get_logger().warning(str(message))

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("configure", self._configure_from_parameter, "inactive", undo=self.cleanup)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        super().on_activate(state)  # first, so that `activate` can publish
        result = self._transition("activate", self.activate, "active", undo=self.deactivate)
        if result != TransitionCallbackReturn.SUCCESS:
            super().on_deactivate(state)
        return result

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        result = self._transition("deactivate", self.deactivate, "inactive")
        if result == TransitionCallbackReturn.SUCCESS:
            super().on_deactivate(state)
        return result

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._transition("clean up", self.cleanup, "unconfigured")

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self.state == "active":
            self.on_deactivate(state)
        if self.state == "inactive":
            self.on_cleanup(state)
        self.state = "finalized"
        return TransitionCallbackReturn.SUCCESS

    def _configure_from_parameter(self) -> None:
        design_file = self.get_parameter("design_file").value
        if not design_file:
            raise InputError("The parameter design_file is not set. Pass --ros-args -p design_file:=PATH.")
        self.configure(Path(design_file).expanduser())

    def _transition(
        self, verb: str, hook: Callable[[], None], goal: str, undo: Callable[[], None] | None = None
    ) -> TransitionCallbackReturn:
        """Run a hook and log its failure, which rclpy would swallow."""
        try:
            hook()
        except Exception as error:
            self._failure = f"Could not {verb}: {error}"
            details = "" if isinstance(error, InputError) else f"\n{traceback.format_exc()}"
            self.get_logger().error(self._failure + details)
            if undo:
                undo()
            return TransitionCallbackReturn.FAILURE
        self._failure = ""
        self.state = goal
        self.get_logger().info(f"Now {goal}.")
        return TransitionCallbackReturn.SUCCESS
