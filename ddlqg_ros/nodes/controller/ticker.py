"""When the controller ticks, and what a tick sends."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import RobotError
from ddlqg_ros.nodes.common.actuators import Actuators
from ddlqg_ros.nodes.common.announcer import Announcer
from ddlqg_ros.nodes.common.plumbing import RELIABLE_QOS, SENSOR_QOS
from ddlqg_ros.nodes.controller.outlets import Outlets
from ddlqg_ros.nodes.controller.sensors import Sensors, stamp_of
from ddlqg_ros.runtime.loop import Reading
from ddlqg_ros.runtime.references import References
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.safety.timing import LATE, SimulatedTime
from ddlqg_ros.runtime.supervisor import Supervisor


class Ticker:
    """Reads the sensors, sends the command and publishes the sample, once a tick.

    Ticks are paced by a timer, by the first output's messages, or by their stamps in lock-step.
    When messages or simulated time stop coming, a steady timer fills in, so that a fault is still
    found and a stop still sent. In lock-step the world waits, and nothing needs to.
    ``after`` is called at the end of each tick, with its ROS time.
    """

    def __init__(
        self,
        node: Node,
        supervisor: Supervisor,
        references: References,
        after: Callable[[float], None],
    ) -> None:
        self._node, self._supervisor, self._references = node, supervisor, references
        self._after = after
        self._loop, self._arbiter = supervisor.loop, supervisor.arbiter
        # Subscribed first, so that a takeover is heard before the measurement that came with it.
        self.announcer = Announcer(node, self._arbiter.party, self._arbiter.hear)
        config, dt = supervisor.config, supervisor.loop.dt
        self._pace, self._every = config.controller.tick, config.controller.tick_every
        self.is_lockstep = self._pace == "lockstep"
        is_simulated = node.get_parameter("use_sim_time").value and not self.is_lockstep
        self._simulated = SimulatedTime(config.faults.clock_timeout) if is_simulated else None
        self._stamp = -math.inf
        self._messages = 0
        on_lead = {"measurement": self._on_measurement, "lockstep": self._on_step}.get(self._pace)
        qos = RELIABLE_QOS if self.is_lockstep else SENSOR_QOS
        self.sensors = Sensors(node, config, qos, self.now, on_lead)
        self.actuators = Actuators(node, config)
        self._outlets = Outlets(node, supervisor)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        if self._pace == "timer":
            node.create_timer(dt, self._on_timer, clock=None if is_simulated else steady)
        if self._pace == "measurement" or is_simulated:
            self._filler = node.create_timer(LATE * dt, self._fill_in, clock=steady)

    def now(self) -> float:
        """Return the seconds by which timeouts and ramps run."""
        if self._simulated:
            return self._simulated.read(self._ros_time(), time.monotonic())
        return max(self._stamp, 0.0) if self.is_lockstep else time.monotonic()

    def send_safe_command(self, now: float) -> None:
        """Send a stop's command, by a path that needs no sensor and no driver."""
        self._arbiter.watch(time.monotonic())
        self._send(self._loop.safe_command(now))

    def close(self) -> None:
        """Stop the robot, through any hold and ramp, and tell the watchdog that it was meant."""
        self._loop.stop("The controller is shutting down.")
        offset = self.now() - time.monotonic()
        while True:
            self.announcer.catch_up()
            self.send_safe_command(time.monotonic() + offset)
            if self._arbiter.may_leave(time.monotonic()):
                break
            self._publish_sample(self._ros_time(), commanded=self._arbiter.is_writing)
            time.sleep(self._loop.dt)
        if self._arbiter.is_writing:
            self.actuators.flush()
            self._arbiter.party.release()
            self.announcer.announce()
            self._publish_sample(self._ros_time(), commanded=False)
            self._outlets.flush()

    def _send(self, command: Array | None) -> None:
        if command is not None:
            self.actuators.send(command)
            self._arbiter.sent(command, self.announcer.is_heard)
            self.announcer.announce()

    def _ros_time(self) -> float:
        return self._stamp if self.is_lockstep else 1e-9 * self._node.get_clock().now().nanoseconds

    def _on_timer(self) -> None:
        self.sensors.catch_up()
        self._tick(self.now(), is_paced=True)

    def _on_measurement(self, message: Any) -> None:
        self.sensors.read_lead(message, self.now())
        self._messages += 1
        if self._messages % self._every == 0:
            self.sensors.read_others()
            self._tick(self.now(), is_paced=True)
            self._filler.reset()

    def _on_step(self, message: Any) -> None:
        stamp = stamp_of(message)
        if stamp is None:
            raise RobotError(
                "Lock-step needs a header stamp on the first output's messages.",
                "Set controller.tick to timer or measurement.",
            )
        if stamp != self._stamp:
            self._stamp = stamp
            self.sensors.read_lead(message, self.now())
            self.sensors.read_others()
            self._tick(self.now(), is_paced=False)

    def _fill_in(self) -> None:
        self.sensors.catch_up()
        now = self.now()
        is_silent = self.sensors.ages(now)[0] > self._loop.guard.sensor_timeout
        is_stopped = self._simulated and self._simulated.is_stopped
        if is_stopped or (self._pace == "measurement" and is_silent):
            self._supervisor.timing.restart()
            self._tick(now, is_paced=False)
        elif self._loop.switcher.acting is None:
            self.send_safe_command(now)

    def _tick(self, now: float, is_paced: bool) -> None:
        started = time.perf_counter()
        supervisor, sensors = self._supervisor, self.sensors
        faults = self._faults(now, is_paced)
        reading = Reading(
            now, sensors.outputs.values(), sensors.ages(now), sensors.passthrough(now), faults
        )
        self._arbiter.watch(time.monotonic())
        command = self._loop.command(reading)
        self._send(command)
        busy = time.perf_counter() - started
        ros_time = self._ros_time()
        self._publish_sample(ros_time, commanded=command is not None)
        supervisor.finish_tick()
        self._outlets.publish_estimates()
        if is_paced and not self._loop.guard.unusable:
            supervisor.timing.end_tick(sensors.oldest_age(now, self._ros_time()), busy)
        self._after(ros_time)

    def _faults(self, now: float, is_paced: bool) -> list[Fault]:
        found = [self._references.expire(now)]
        if self._simulated:
            found.append(self._simulated.fault)
            self._simulated.fault = None
        if is_paced:
            found.append(self._supervisor.timing.begin_tick(now))
        run, timeout = self._loop.activities.experiment, self._loop.config.faults.heartbeat_timeout
        if run and time.monotonic() - run.heard_at > timeout:
            found.append(Fault("collector_lost", f"The collector was silent for {timeout:g} s."))
        return [fault for fault in found if fault]

    def _publish_sample(self, ros_time: float, commanded: bool) -> None:
        loop = self._loop
        states = self.sensors.states(loop.reading.time, loop.guard.sensor_timeout)
        self._outlets.publish_sample(ros_time, commanded, states)
