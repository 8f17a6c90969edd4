"""The node: its topics, services and parameters."""

import time
from collections.abc import Generator
from contextlib import closing
from typing import Any

from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray, String, UInt32
from std_srvs.srv import Trigger

from ddlqg_ros.errors import DdlqgError, FileError, RobotError
from ddlqg_ros.nodes.collector.preflight import preflight, publishers_of, topics_of
from ddlqg_ros.nodes.collector.recorder import Recorder
from ddlqg_ros.nodes.collector.spool import Spool
from ddlqg_ros.nodes.common.jobs import JobNode
from ddlqg_ros.nodes.common.plumbing import RELIABLE_QOS, STATUS_QOS, answer
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.activities.planning import experiment_warnings, plan_excitation
from ddlqg_ros.runtime.requests import Job
from ddlqg_ros.runtime.wire import samples
from ddlqg_ros.runtime.wire.status import (
    EXPERIMENT_TOPIC,
    HEARTBEAT_TOPIC,
    STANDBY,
    STATUS_TOPIC,
    Status,
)

Wait = Generator[None, None, None]

_EXIT_PATIENCE = 8.0


def _is_writable(key: str) -> bool:
    return key.startswith("experiment.") or key.endswith((".amplitude", ".band", ".explore"))


class CollectorNode(JobNode):
    """Offers ``preflight``, ``record`` and ``stop_recording``."""

    def __init__(self, **options: Any) -> None:
        super().__init__("collector", _is_writable, **options)
        self._status: Status | None = None
        self._samples_topic = self.resolve_topic_name(samples.TOPIC)
        self._recordings = 0
        self._is_recording = self._stop_asked = False
        self._tenths = 0
        self._spool: Spool | None = None
        self._experiment = self.create_publisher(String, EXPERIMENT_TOPIC, RELIABLE_QOS)
        self._heartbeat = self.create_publisher(UInt32, HEARTBEAT_TOPIC, RELIABLE_QOS)
        self._stop_experiment = self.create_client(Trigger, "stop_experiment")
        self.create_subscription(String, STATUS_TOPIC, self._on_status, STATUS_QOS)
        self.offer("preflight", self._preflight)
        self.offer("record", self._record)
        self.create_service(Trigger, "stop_recording", lambda _, out: answer(out, self._stop))

    def close(self) -> None:
        """End the experiment, and give the disk some time to finish the bag."""
        super().close()
        if self._spool is not None and not self._spool.wait(_EXIT_PATIENCE):
            self.get_logger().warning(
                f"The disk has not finished {self._spool.path}. The bag opens, but lacks its end."
            )

    def survive(self, error: Exception) -> None:
        """Report a status that cannot be read."""
        if not isinstance(error, RobotError):
            raise error
        self.get_logger().warning(str(error), throttle_duration_sec=10.0)

    def _on_status(self, message: Any) -> None:
        status = Status.from_json(message.data)
        if status.mode != STANDBY:
            self._status = status

    def _stop(self) -> str:
        if not self._is_recording:
            raise RobotError("Nothing is being recorded.", "Call `record` to start.")
        self._stop_asked = True
        return "Stopping. `record` answers with the bag."

    def _preflight(self) -> Job:
        """Check the config, the topics and the controller. Nothing moves."""
        if self.config.experiment.passive:
            return "\n".join((yield from preflight(self)))
        plan_excitation(self.config)
        findings = yield from preflight(self)
        found = yield from self.wait_for(
            lambda: self._status and self._heartbeat.get_subscription_count()
        )
        if not found or self._status is None:
            raise RobotError(
                f"No controller runs in the namespace {self.get_namespace()}.",
                "Start it, or set experiment.passive to record another controller's work.",
            )
        if self._status.fault:
            raise RobotError(self._status.fault_message, "Put it right, then call `reset_fault`.")
        return "\n".join(findings + experiment_warnings(self.config))

    def _record(self) -> Job:
        """Record one bag and return its path. A recording that never began leaves none."""
        self._is_recording, self._stop_asked, self._tenths = True, False, -1
        try:
            for finding in (yield from self._preflight()).splitlines():
                self.report(finding)
            topics = yield from self._find_topics()
            self._spool = spool = Spool(self.folder)
            failure = None
            try:
                yield from self._fill(spool, topics)
            except DdlqgError as error:
                failure = error
            finally:
                spool.finish(keep=self._tenths >= 0)
            while not spool.is_over:
                yield
            spool.check()
            if failure is not None:
                raise failure
            return str(spool.path)
        finally:
            self._is_recording = False

    def _find_topics(self) -> Generator[None, None, dict[str, list[Any]]]:
        """Return the full name of each topic to record, with its publishers."""
        config = self.config
        topics = topics_of(config, (*config.outputs, *config.states, *config.inputs))
        topics += config.experiment.extra_topics
        is_ours = self._status is not None and self._status.mode != "disabled"
        if not config.experiment.passive or (
            is_ours and self.count_publishers(self._samples_topic)
        ):
            topics.append(self._samples_topic)
        found = {}
        for name in dict.fromkeys(map(self.resolve_topic_name, topics)):
            found[name] = yield from publishers_of(self, name)
        return found

    def _fill(self, spool: Spool, topics: dict[str, list[Any]]) -> Wait:
        """Record into a bag. Nothing moves until the disk has shown that it takes one."""
        for name, publishers in topics.items():
            spool.add_topic(name, publishers[0].topic_type, [p.qos_profile for p in publishers])
        while not (spool.is_ready or self._stop_asked):
            spool.check()
            yield
        with closing(Recorder(self, spool)) as recorder:
            yield from self._subscribe(recorder, topics)
            if self._stop_asked:
                raise RobotError("The recording was stopped before it began.", "Nothing moved.")
            passive = self.config.experiment.passive
            yield from self._watch(recorder) if passive else self._excite(recorder)

    def _subscribe(self, recorder: Recorder, topics: dict[str, list[Any]]) -> Wait:
        for name, publishers in topics.items():
            recorder.add(name, publishers)

        def has_samples() -> bool:
            recorder.poll()
            return recorder.counts.get(self._samples_topic) != 0

        if not (yield from self.wait_for(has_samples)):
            raise RobotError(
                "The controller publishes no samples.", "Read its log: it may wait for a sensor."
            )

    def _watch(self, recorder: Recorder) -> Wait:
        """Record for the experiment's duration, on the robot's clock."""
        start, duration = self.get_clock().now(), self.config.experiment.duration
        share = 0.0
        while share < 1 and not self._stop_asked:
            share = (self.get_clock().now() - start).nanoseconds / 1e9 / duration
            self._report_share(share)
            yield
            recorder.poll()

    def _excite(self, recorder: Recorder) -> Wait:
        """Have the controller run the excitation, which ends if this job's heartbeat does."""
        excitation = plan_excitation(self.config, self._recordings)

        def is_heard() -> bool:
            self._experiment.publish(String(data=excitation.to_json()))
            self._heartbeat.publish(UInt32(data=excitation.id))
            return self._state_of(excitation) != ""

        if not (yield from self.wait_for(is_heard)):
            raise RobotError("The controller did not answer.", "Check that it still runs.")
        if self._state_of(excitation) != "refused":
            self._recordings += 1
            try:
                yield from self._follow(recorder, excitation)
            except FileError:
                yield from self._fade_out(excitation)
                raise
            finally:
                if self._state_of(excitation) == "running":
                    self._stop_experiment.call_async(Trigger.Request())
        assert self._status is not None
        if self._state_of(excitation) == "refused":
            raise RobotError("The controller refused:", self._status.experiment_message)
        if self._state_of(excitation) not in ("finished", "stopped"):
            raise RobotError(
                f"The experiment was aborted: {self._status.experiment_message}",
                f"What was recorded is in {recorder.spool.path}.",
            )
        if self._status.experiment_message:
            self.report(self._status.experiment_message)

    def _follow(self, recorder: Recorder, excitation: Excitation) -> Wait:
        """Keep the heartbeat going, until the bag holds the experiment's last sample."""
        count, heard_at, stopping = 0, time.monotonic(), None
        while True:
            self._heartbeat.publish(UInt32(data=excitation.id))
            if self._stop_asked and stopping is None:
                stopping = self._stop_experiment.call_async(Trigger.Request())
            recorder.poll()
            sample = _read_sample(recorder.latest[self._samples_topic])
            is_excited = sample.experiment == excitation.id
            self._report_share(float(sample.progress) if is_excited else 0.0)
            is_silent = time.monotonic() - heard_at > self.config.experiment.timeout
            if self._state_of(excitation) != "running" and (is_silent or not is_excited):
                return
            if recorder.counts[self._samples_topic] > count:
                count, heard_at = recorder.counts[self._samples_topic], time.monotonic()
            elif is_silent:
                raise RobotError(
                    "The controller fell silent in the experiment.",
                    f"Check it and the network. What was recorded is in {recorder.spool.path}.",
                )
            yield

    def _fade_out(self, excitation: Excitation) -> Wait:
        """Stop the experiment, and keep the heartbeat going through its ramp."""
        self._stop_experiment.call_async(Trigger.Request())
        deadline = time.monotonic() + excitation.ramp + self.config.experiment.timeout
        while self._state_of(excitation) == "running" and time.monotonic() < deadline:
            self._heartbeat.publish(UInt32(data=excitation.id))
            yield

    def _state_of(self, excitation: Excitation) -> str:
        status = self._status
        return status.experiment_state if status and status.experiment_id == excitation.id else ""

    def _report_share(self, share: float) -> None:
        """Report each tenth of the way."""
        if int(10 * share) > self._tenths:
            self._tenths = int(10 * share)
            self.report(f"Recording: {min(10 * self._tenths, 100)}%")


def _read_sample(data: bytes) -> samples.TickRecord:
    message = deserialize_message(data, Float64MultiArray)
    return samples.SampleLayout.from_label(message.layout.dim[0].label).unpack(message.data)
