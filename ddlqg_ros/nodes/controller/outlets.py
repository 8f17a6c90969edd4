"""What the controller publishes besides its commands."""

import array
import math
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray, MultiArrayDimension, String

from ddlqg_ros.nodes.common.plumbing import RELIABLE_QOS, SAMPLES_QOS, STATUS_QOS
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.runtime.trajectories.follower import TRAJECTORY_NOTICE
from ddlqg_ros.runtime.wire import samples
from ddlqg_ros.runtime.wire.status import STANDBY, STATUS_TOPIC, Status


class Outlets:
    """Publishes each tick's sample, estimate, innovation and shadow command."""

    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        config = supervisor.config
        groups = (config.inputs, config.outputs, config.states)
        layout = samples.SampleLayout(
            supervisor.loop.dt, *(tuple(map(config.signal, names)) for names in groups)
        )
        self._sample = Float64MultiArray()
        size = layout.size
        self._sample.layout.dim = [MultiArrayDimension(label=layout.label, size=size, stride=size)]
        self._samples = node.create_publisher(Float64MultiArray, samples.TOPIC, SAMPLES_QOS)
        self._estimate, self._innovation, self._shadow = (
            node.create_publisher(Float64MultiArray, topic, RELIABLE_QOS)
            for topic in ("estimate", "innovation", "shadow_command")
        )
        self._tick = 0

    def publish_sample(self, time: float, commanded: bool, states: Sequence[float]) -> None:
        """Publish what the last tick read and applied."""
        loop, arbiter = self._supervisor.loop, self._supervisor.arbiter
        if arbiter.is_listening or arbiter.is_standing_by:
            return  # They would mix with those of the controller that drives.
        run, command = loop.activities.experiment, loop.applied if commanded else None
        self._tick += 1
        self._sample.data = array.array(
            "d",
            [
                self._tick,
                time,
                self._supervisor.mode,
                commanded,
                loop.fault is not None,
                run.id if run else 0,
                run.progress if run else 0,
                *([math.nan] * len(loop.added) if command is None else command.tolist()),
                *loop.added.tolist(),
                *loop.excitation.tolist(),
                *loop.reading.output.tolist(),
                *(loop.switcher.acting or loop.switcher.baseline).target.tolist(),
                *states,
            ],
        )
        self._samples.publish(self._sample)

    def publish_estimates(self) -> None:
        """Publish what the observed gains made of the last tick, where anything listens."""
        supervisor = self._supervisor
        observed, proposals = supervisor.observed, supervisor.switcher.proposals
        if observed is None or observed not in proposals:
            return
        if self._estimate.get_subscription_count():
            self._estimate.publish(Float64MultiArray(data=observed.estimate.tolist()))
        if self._innovation.get_subscription_count():
            self._innovation.publish(Float64MultiArray(data=observed.stepper.innovation.tolist()))
        if supervisor.is_shadowing:
            wanted = proposals[observed] + supervisor.loop.added
            self._shadow.publish(
                Float64MultiArray(data=observed.limits.apply(wanted, None).tolist())
            )

    def flush(self) -> None:
        """Wait until the last sample has arrived, or a second has passed."""
        self._samples.wait_for_all_acked(Duration(seconds=1))


class Reporter:
    """Publishes the status and the diagnostics, and logs what changes in them."""

    def __init__(self, node: Node, supervisor: Supervisor) -> None:
        self._node, self._supervisor = node, supervisor
        self._status = node.create_publisher(String, STATUS_TOPIC, STATUS_QOS)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE_QOS)
        self._last = Status(mode="")
        self._key: tuple[object, ...] = ()
        self._logged = {TRAJECTORY_NOTICE}

    def report_change(self) -> None:
        """Publish the status if anything but its warnings has changed. Cheap if nothing has."""
        supervisor = self._supervisor
        switcher, outcome = supervisor.switcher, supervisor.activities.outcome
        mode = supervisor.mode, supervisor.is_holding, supervisor.arbiter.is_standing_by
        key = (mode, supervisor.loop.fault, outcome, switcher.candidate, switcher.active)
        if key != self._key and not supervisor.arbiter.is_listening:
            self._key = key
            self._publish_status()

    def report_all(self, log_warnings: bool) -> None:
        """Publish the status and the diagnostics. Call it once a second."""
        if self._supervisor.arbiter.is_listening:
            return
        status = self._publish_status()
        if log_warnings:
            self._log(self._supervisor.warnings())
        level, message = DiagnosticStatus.OK, status.mode
        if status.fault:
            level, message = DiagnosticStatus.ERROR, status.fault_message
        elif status.warnings:
            level, message = DiagnosticStatus.WARN, " ".join(status.warnings)
        timing = {key: f"{value:.6f}" for key, value in self._supervisor.timing.measured().items()}
        values = {"mode": status.mode, "fault": status.fault, **status.gains, **timing}
        entry = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            message=message,
            hardware_id=self._node.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        diagnostics = DiagnosticArray(status=[entry])
        diagnostics.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(diagnostics)

    def _log(self, warnings: dict[str, str]) -> None:
        """Log each warning once, even if a number in it moves, as a teleoperated setpoint does."""
        for subject, warning in warnings.items():
            if subject not in self._logged:
                self._node.get_logger().warning(warning)
        self._logged = {TRAJECTORY_NOTICE, *warnings}  # That one is logged as it happens.

    def _publish_status(self) -> Status:
        status, last, logger = self._supervisor.status(), self._last, self._node.get_logger()
        if not status.mode == last.mode == STANDBY:  # The topic is the driving controller's.
            self._status.publish(String(data=status.to_json()))
        if status.fault_message not in ("", last.fault_message):
            logger.error(status.fault_message)
        if status.trial_message not in ("", last.trial_message):
            logger.info(status.trial_message)
        if status.mode != last.mode:
            logger.info(f"Mode: {status.mode}.")
        self._last = status
        return status
