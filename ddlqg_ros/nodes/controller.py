"""The controller node: the one writer to the actuators."""

import os
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.task import Future
from std_msgs.msg import Bool, Float64MultiArray, String, UInt32
from std_srvs.srv import SetBool, Trigger

from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.nodes.listener import Listener
from ddlqg_ros.nodes.outlets import Reporter
from ddlqg_ros.nodes.parameters import ControllerParameters, is_setpoint
from ddlqg_ros.nodes.plumbing import RELIABLE_QOS, ConfiguredNode, answer, run_node
from ddlqg_ros.nodes.ticker import Ticker
from ddlqg_ros.runtime.excitation import Excitation
from ddlqg_ros.runtime.guard import Fault
from ddlqg_ros.runtime.references import References
from ddlqg_ros.runtime.status import EXPERIMENT_TOPIC, HEARTBEAT_TOPIC
from ddlqg_ros.runtime.supervisor import Supervisor

# How many seconds discovery gets to find the sensors, before `enable` or the log call them missing.
_SENSOR_PATIENCE = 5.0
_CHORES_PER_SECOND = 5


class ControllerNode(ConfiguredNode):
    """Connects a :class:`Supervisor` to its topics, services and parameters."""

    lean = True

    def __init__(self, **options: Any) -> None:
        super().__init__("controller", writable=is_setpoint, **options)
        simulated = bool(self.get_parameter("use_sim_time").value)
        self.supervisor = Supervisor(self.config, self._state_dir(), simulated)
        self._references = References(self.supervisor)
        self._waiting: list[tuple[Callable[[], bool], Future]] = []
        self._chores = 0
        self._latest_enable = SetBool.Request()
        self._reporter = Reporter(self, self.supervisor)
        self.ticker = Ticker(self, self.supervisor, self._references, self._after_tick)
        self._gain_parameters = ControllerParameters(self, self.supervisor, self._references)
        self._listeners = self._subscribe()
        self._offer_services()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / _CHORES_PER_SECOND, self._do_chores, clock=steady)
        self.ticker.sensors.discover()
        self._reporter.report_change()

    def close(self) -> None:
        """Stop the robot, and finish writing the accepted gains."""
        self.ticker.close()
        self._reporter.report_change()
        self.supervisor.close()

    def survive(self, error: Exception) -> None:
        """Answer an exception as a fault. A second one stops the robot, whatever the config."""
        loop = self.supervisor.loop
        is_repeated = loop.has_answered("internal_error")
        cause = str(error) if isinstance(error, DdlqgError) else f"A callback raised {error!r}."
        loop.trip(Fault("internal_error", cause), stop=is_repeated)
        if loop.pilot.acting is None:
            self.ticker.send_safe_command(self.ticker.now())
        if not (is_repeated or isinstance(error, DdlqgError)):
            self.get_logger().error("".join(traceback.format_exception(error)))
        self._after_tick()

    def _state_dir(self) -> Path:
        home = Path(os.environ.get("ROS_HOME") or "~/.ros")
        default = home / "ddlqg" / self.get_namespace().strip("/")
        return Path(self.config.controller.state_dir or default).expanduser()

    def _subscribe(self) -> list[Listener]:
        self.create_subscription(String, EXPERIMENT_TOPIC, self._on_experiment, RELIABLE_QOS)
        self.create_subscription(UInt32, HEARTBEAT_TOPIC, self._on_heartbeat, RELIABLE_QOS)
        references, now, vector = self._references, self.ticker.now, Float64MultiArray
        return [
            Listener(self, Bool, "emergency_stop", self.supervisor.loop.emergency_stop),
            Listener(self, vector, "setpoint", lambda data: references.take_setpoint(data, now())),
            Listener(
                self, vector, "feedforward", lambda data: references.take_feedforward(data, now())
            ),
        ]

    def _offer_services(self) -> None:
        supervisor = self.supervisor
        # These two answer later, and ticks must go on meanwhile.
        patient = ReentrantCallbackGroup()
        self.create_service(SetBool, "enable", self._enable, callback_group=patient)
        self.create_service(Trigger, "trial", self._trial, callback_group=patient)
        self._offer_switch("shadow", supervisor.shadow)
        self._offer_switch("use_baseline", supervisor.use_baseline)
        self._offer_trigger("accept", supervisor.accept)
        self._offer_trigger("rollback", supervisor.rollback)
        self._offer_trigger("reset_fault", supervisor.loop.reset_fault)
        self._offer_trigger("stop_trial", supervisor.stop_trial)
        self._offer_trigger("stop_experiment", supervisor.stop_experiment)

    def _offer_switch(self, name: str, action: Callable[[bool], str]) -> None:
        self.create_service(
            SetBool, name, lambda request, reply: self._answer(reply, lambda: action(request.data))
        )

    def _offer_trigger(self, name: str, action: Callable[[], str]) -> None:
        self.create_service(Trigger, name, lambda _, reply: self._answer(reply, action))

    def _answer(self, response: Any, action: Callable[[], str]) -> Any:
        answer(response, action)
        self._reporter.report_change()
        return response

    async def _enable(self, request: Any, response: Any) -> Any:
        self._latest_enable = request
        deadline = time.monotonic() + _SENSOR_PATIENCE + 3 * self.supervisor.loop.dt
        if request.data and not self._has_sensors():
            await self._until(lambda: self._has_sensors() or time.monotonic() > deadline)
        if self._latest_enable is not request and not self._latest_enable.data:
            response.success, response.message = False, "A later call disabled the controller."
            return response
        return self._answer(response, lambda: self.supervisor.enable(request.data))

    async def _trial(self, _: Any, response: Any) -> Any:
        activities = self.supervisor.activities
        if self._answer(response, self.supervisor.begin_trial).success:
            trial = activities.trial
            await self._until(lambda: activities.trial is not trial)
            response.success = activities.outcome.trial_state == "kept"
            response.message = activities.outcome.trial_message
        return response

    def _has_sensors(self) -> bool:
        """Tell whether every sensor has been heard, for long enough to judge the timing."""
        supervisor = self.supervisor
        if supervisor.loop.obstacle(supervisor.pilot.baseline) or supervisor.loop.guard.unusable:
            return supervisor.loop.fault is not None
        return self.ticker.is_lockstep or supervisor.timing.is_settled

    def _until(self, condition: Callable[[], bool]) -> Future:
        future = Future()
        self._waiting.append((condition, future))
        return future

    def _on_experiment(self, message: Any) -> None:
        try:
            self.supervisor.begin_experiment(Excitation.from_json(message.data), time.monotonic())
        except DdlqgError as error:
            self.get_logger().error(f"An experiment was ignored. {error}", throttle_duration_sec=5)
        self._reporter.report_change()

    def _on_heartbeat(self, message: Any) -> None:
        run = self.supervisor.activities.experiment
        if run and run.id == message.data:
            run.heard_at = time.monotonic()

    def _after_tick(self) -> None:
        self._reporter.report_change()
        for entry in [entry for entry in self._waiting if entry[0]()]:
            self._waiting.remove(entry)
            entry[1].set_result(None)

    def _do_chores(self) -> None:
        self.ticker.sensors.discover()
        for listener in self._listeners:
            listener.discover()
        self._gain_parameters.refresh()
        self._chores += 1
        if self._chores % _CHORES_PER_SECOND == 0:
            self.supervisor.notices["sensors"] = self.ticker.sensors.advice()
            self._reporter.report_all(self._chores >= _SENSOR_PATIENCE * _CHORES_PER_SECOND)
        self._after_tick()


def main() -> int:
    """Run the controller."""
    return run_node(ControllerNode)


if __name__ == "__main__":
    sys.exit(main())
