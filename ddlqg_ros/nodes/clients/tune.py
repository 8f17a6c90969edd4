"""The guided job on a running robot: preflight, recording, synthesis, verdict and trial."""

import math
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from std_msgs.msg import String

from ddlqg_ros.errors import RobotError
from ddlqg_ros.nodes.clients import steps
from ddlqg_ros.nodes.clients.client import Client
from ddlqg_ros.nodes.clients.settings import changed, config_of
from ddlqg_ros.nodes.common.plumbing import STATUS_QOS
from ddlqg_ros.runtime.activities.follow_up import follow_up
from ddlqg_ros.runtime.activities.planning import describe_experiment
from ddlqg_ros.runtime.activities.trial_route import describe_trial
from ddlqg_ros.runtime.wire.design_result import DesignResult
from ddlqg_ros.runtime.wire.status import HOLDING, STATUS_TOPIC, Status
from ddlqg_ros.settings.config import Config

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

    def run(self, trajectory: Path | None = None) -> dict[str, Any]:
        """Return what came of it. ``outcome`` is declined, rejected, rolled_back or kept.

        Args:
            trajectory: A file with the trial's moves, in the place of ``trial.trajectory``.
        """
        client = self._client
        for service in ("stop_recording", "synthesize", "rollback"):
            client.connect(service)
        if any(client.get_parameters("synthesizer", ["bags"])["bags"] or ()):
            node = client.node.resolve_service_name("synthesizer")
            raise RobotError(
                "The synthesizer's parameter `bags` is set, so it would ignore a new recording.",
                f"Clear it: ros2 param set {node} bags \"''\"",
            )
        moves = {"trial.trajectory": str(trajectory.absolute())} if trajectory else {}
        trial = self._describe_trial(moves)
        self._show("1/4 Preflight")
        for finding in client.require("preflight", timeout=math.inf).splitlines():
            self._show(f"  {finding}")
        steps.follow_progress(client, self._show)
        config = config_of(client, "collector")
        if not self._may_record(config):
            self._show("Nothing was recorded, and nothing was changed.")
            return {"outcome": "declined"}
        bags = [self._record()]
        design = self._design()
        if second := follow_up(design.findings, config):
            self._show(f"{second.lack} A second recording can supply that.")
            if self._may_record(config_of(client, "collector", second.changes)):
                with changed(client, "collector", second.changes, neutral=1.0):
                    bags.append(self._record())
                with changed(client, "synthesizer", {"bags": [*map(str, bags)]}):
                    first, design = design, self._design()
                if design.gains is None and first.gains is not None:
                    self._show("The gains from the first recording stay the candidate.")
                    design = first
        result = {"bag": bags[-1], "bags": bags, **asdict(design)}
        if design.gains is None:
            return {"outcome": "rejected", **result}
        if not self._move(f"try the new gains, and keep them only if they do well. {trial}"):
            self._show("The new gains stay the candidate: call `trial` when you are ready.")
            return {"outcome": "declined", **result}
        with changed(client, "controller", moves):
            return {**self._trial(), **result}

    @property
    def _status(self) -> Status:
        self._client.wait_until(lambda: self._statuses, "the controller's status")
        return Status.from_json(self._statuses[-1].data)

    def _describe_trial(self, moves: dict[str, str]) -> str:
        """Say how far the trial moves. A bad trajectory is thus refused before any recording."""
        config = config_of(self._client, "controller", moves)
        name = config.trial.trajectory
        if name and not moves and not Path(name).expanduser().exists():
            return f"Each controller in turn follows {name}, on the controller's computer"
        return describe_trial(config).removesuffix(".")

    def _may_record(self, config: Config) -> bool:
        if config.experiment.passive:
            duration = config.experiment.duration
            return self._confirm(f"Record for {duration:g} s, while you drive the robot?")
        return self._move(describe_experiment(config))

    def _record(self) -> Path:
        self._show("2/4 Recording. Ctrl-C ends it.")
        bag: Path = self._interruptible(lambda: steps.record(self._client), "stop_recording")
        return bag

    def _design(self) -> DesignResult:
        self._show("3/4 Design")
        try:
            design = steps.synthesize(self._client)
        except KeyboardInterrupt:
            self._show("The synthesizer goes on. Its gains can only become the candidate.")
            if self._statuses and self._status.mode not in ("disabled", HOLDING):
                self._show(_STILL_RUNS)
            raise
        self._show(f"Verdict: {design.verdict}")
        for line in (*design.reasons, f"The report is {design.report}"):
            self._show(f"  {line}")
        return design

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
            "figures": status.trial_figures,
        }

    def _interruptible(self, step: Callable[[], Any], undo: str) -> Any:
        """Run a step. After Ctrl-C the robot is left under control, never dropped."""
        try:
            return step()
        except KeyboardInterrupt:
            self._show(self._client.call(undo).message)
            self._show(_STILL_RUNS)
            raise
