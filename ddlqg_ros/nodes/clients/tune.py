"""The guided job on a running robot: preflight, recording, synthesis, verdict and trial."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from std_msgs.msg import String

from ddlqg_ros.errors import RobotError
from ddlqg_ros.nodes.clients import steps
from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.nodes.common.plumbing import STATUS_QOS
from ddlqg_ros.runtime.wire.status import HOLDING, STATUS_TOPIC, Status

_STILL_RUNS = "The controller still runs. Call `enable` with false to stop it."


class GuidedJob:
    """One walk through the job.

    Args:
        client: A client in the robot's namespace.
        show: Tells the user something.
        confirm: Asks the user a question, before anything moves.
    """

    def __init__(
        self, client: Client, show: Callable[[str], None], confirm: Callable[[str], bool]
    ) -> None:
        self._client, self._show, self._confirm = client, show, confirm
        self._statuses = client.listen(STATUS_TOPIC, String, STATUS_QOS)

    def run(self) -> dict[str, Any]:
        """Return what came of it. ``outcome`` is declined, rejected, rolled_back or kept."""
        for service in ("stop_recording", "synthesize", "rollback"):
            self._client.connect(service)
        if any(self._client.get_parameters("synthesizer", ["bags"])["bags"] or ()):
            node = self._client.node.resolve_service_name("synthesizer")
            raise RobotError(
                "The synthesizer's parameter `bags` is set, so it would ignore a new recording.",
                f"Clear it: ros2 param set {node} bags \"''\"",
            )
        self._show("1/4 Preflight")
        for finding in self._client.require("preflight", timeout=math.inf).splitlines():
            self._show(f"  {finding}")
        steps.follow_progress(self._client, self._show)
        if not self._prepare_recording():
            self._show("Nothing was recorded, and nothing was changed.")
            return {"outcome": "declined"}
        self._show("2/4 Recording. Ctrl-C ends it.")
        bag = self._interruptible(lambda: steps.record(self._client), "stop_recording")
        self._show("3/4 Design")
        try:
            synthesis = steps.synthesize(self._client)
        except KeyboardInterrupt:
            self._show("The synthesizer goes on. Its gains can only become the candidate.")
            if self._statuses and self._status.mode not in ("disabled", HOLDING):
                self._show(_STILL_RUNS)
            raise
        result = {"bag": bag, **asdict(synthesis)}
        self._show(f"Verdict: {synthesis.verdict}")
        for line in (*synthesis.reasons, f"The report is {synthesis.report}"):
            self._show(f"  {line}")
        if synthesis.gains is None:
            return {"outcome": "rejected", **result}
        return {**self._trial(), **result}

    @property
    def _status(self) -> Status:
        self._client.wait_until(lambda: self._statuses, "the controller's status")
        return Status.from_json(self._statuses[-1].data)

    def _prepare_recording(self) -> bool:
        """Say what the experiment does, and enable the controller if the user agrees."""
        keys = ["inputs", "experiment.excitation", "experiment.duration", "experiment.passive"]
        inputs, kind, duration, passive = self._client.get_parameters("collector", keys).values()
        if passive:
            return self._confirm(f"Record for {duration:g} s, while you drive the robot?")
        keys = [f"signals.{name}.amplitude" for name in inputs]
        peaks = self._client.get_parameters("collector", keys).values()
        sizes = ", ".join(f"{n} by ±{peak:g}" for n, peak in zip(inputs, peaks, strict=True))
        return self._move(f"shake {sizes} ({kind}) for {duration:g} s")

    def _move(self, action: str) -> bool:
        """Ask before the robot moves, and then see that its controller runs."""
        is_disabled = self._status.mode in ("disabled", HOLDING)
        action = f"enable the controller and {action}" if is_disabled else action
        if not self._confirm(f"THE ROBOT WILL MOVE: this will {action}. Go on?"):
            return False
        if is_disabled:
            self._show(f"  {self._client.require('enable', True)}")
        return True

    def _trial(self) -> dict[str, Any]:
        if not self._move("try the new gains, and keep them only if they do well"):
            self._show("The new gains stay the candidate: call `trial` when you are ready.")
            return {"outcome": "declined"}
        self._show("4/4 Trial. Ctrl-C returns to the previous controller.")
        seen = len(self._statuses)
        answer = self._interruptible(
            lambda: self._client.call("trial", timeout=math.inf), "stop_trial"
        )
        self._show(f"  {answer.message}")

        def has_ended() -> bool:
            states = [Status.from_json(m.data).trial_state for m in self._statuses[seen:]]
            return bool(states) and states[-1] == ("kept" if answer.success else "rolled_back")

        try:
            self._client.wait_until(has_ended, "the trial's result")
        except RobotError:
            raise RobotError("The trial did not run:", answer.message) from None
        status = self._status
        return {
            "outcome": status.trial_state,
            "cost": status.trial_cost,
            "previous_cost": status.trial_previous_cost,
        }

    def _interruptible(self, step: Callable[[], Any], undo: str) -> Any:
        """Run a step. After Ctrl-C the robot is left under control, never dropped."""
        try:
            return step()
        except KeyboardInterrupt:
            self._show(self._client.call(undo).message)
            self._show(_STILL_RUNS)
            raise
