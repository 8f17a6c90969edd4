"""The node: its topics, services and parameters."""

import os
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from std_msgs.msg import Bool, Float64MultiArray, String, UInt32

from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.nodes.common.plumbing import RELIABLE_QOS, ConfiguredNode
from ddlqg_ros.nodes.controller.listener import Listener
from ddlqg_ros.nodes.controller.outlets import Reporter
from ddlqg_ros.nodes.controller.parameters import ControllerParameters, is_writable
from ddlqg_ros.nodes.controller.services import Services
from ddlqg_ros.nodes.controller.ticker import Ticker
from ddlqg_ros.nodes.controller.trajectories import Trajectories
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.references import References
from ddlqg_ros.runtime.requests import SENSOR_PATIENCE, Job, Requests
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.safety.lease import ANNOUNCE_PERIOD
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.runtime.wire.status import EXPERIMENT_TOPIC, HEARTBEAT_TOPIC

_CHORES_PER_SECOND = round(1 / ANNOUNCE_PERIOD)


class ControllerNode(ConfiguredNode):
    """Connects a :class:`Supervisor` to its topics, services and parameters."""

    lean = True

    def __init__(self, **options: Any) -> None:
        super().__init__("controller", writable=is_writable, **options)
        simulated = bool(self.get_parameter("use_sim_time").value)
        self.supervisor = Supervisor(self.config, self._state_dir(), simulated, time.monotonic())
        self._references = References(self.supervisor)
        self._chores = 0
        self._reporter = Reporter(self, self.supervisor)
        self._trajectories = Trajectories(self, self.supervisor)
        self.ticker = Ticker(self, self.supervisor, self._references, self._finish_tick)
        self._gain_parameters = ControllerParameters(self, self.supervisor, self._references)
        self._requests = Requests(self.supervisor, time.monotonic, self.ticker.actuators.check)
        self._calls = Services(self, self._reporter.report_change)
        self._listeners = self._subscribe()
        self._offer_services()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / _CHORES_PER_SECOND, self._do_chores, clock=steady)
        self.ticker.sensors.discover()
        self.supervisor.arbiter.party.listen(time.monotonic())

    def has_answers(self) -> bool:
        """Tell whether a service that waited can now answer."""
        return self._calls.has_answers()

    def close(self) -> None:
        """Stop the robot, and finish writing the accepted gains."""
        self.ticker.close()
        self._reporter.report_change()
        self.supervisor.close()
        self._trajectories.close()

    def survive(self, error: Exception) -> None:
        """Answer an exception as a fault. A second one stops the robot, whatever the config."""
        loop = self.supervisor.loop
        is_repeated = loop.has_answered("internal_error")
        cause = str(error) if isinstance(error, DdlqgError) else f"A callback raised {error!r}."
        loop.trip(Fault("internal_error", cause), stop=is_repeated)
        if loop.switcher.acting is None:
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
            Listener(self, Bool, "emergency_stop", self._requests.emergency_stop),
            Listener(self, vector, "setpoint", lambda data: references.take_setpoint(data, now())),
            Listener(
                self, vector, "feedforward", lambda data: references.take_feedforward(data, now())
            ),
            self._trajectories.listener,
        ]

    def _offer_services(self) -> None:
        supervisor, requests = self.supervisor, self._requests
        switches: dict[str, Callable[[bool], Job | str]] = {
            "enable": requests.enable,
            "shadow": supervisor.shadow,
            "use_baseline": supervisor.use_baseline,
        }
        triggers: dict[str, Callable[[], Job | str]] = {
            "trial": requests.trial,
            "accept": requests.accept,
            "rollback": requests.rollback,
            "reset_fault": supervisor.loop.reset_fault,
            "stop_trial": requests.stop_trial,
            "stop_experiment": supervisor.stop_experiment,
        }
        for name, switch in switches.items():
            self._calls.offer_switch(name, switch)
        for name, trigger in triggers.items():
            self._calls.offer_trigger(name, trigger)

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

    def _finish_tick(self, ros_time: float) -> None:
        self._trajectories.follower.finish_tick(ros_time)
        self._after_tick()

    def _after_tick(self) -> None:
        self._trajectories.serve()
        self._calls.advance()
        self._reporter.report_change()

    def _do_chores(self) -> None:
        self.supervisor.arbiter.watch(time.monotonic())
        self.ticker.announcer.announce()
        self.ticker.sensors.discover()
        for listener in self._listeners:
            listener.discover()
        self._gain_parameters.refresh()
        self._trajectories.offer_action()
        self._chores += 1
        if self._chores % _CHORES_PER_SECOND == 0:
            self.supervisor.notices["sensors"] = self.ticker.sensors.advice()
            self.supervisor.notices["drives"] = self._drive_warnings()
            self._reporter.report_all(self._chores >= SENSOR_PATIENCE * _CHORES_PER_SECOND)
        self._after_tick()

    def _drive_warnings(self) -> str:
        try:
            return " ".join(self.ticker.actuators.check())
        except DdlqgError as error:
            return str(error)
