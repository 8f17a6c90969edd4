"""What the controller tells other nodes, and the topics on which they talk to it."""

import dataclasses
import json
from dataclasses import dataclass

from ddlqg_ros.errors import RobotError

STATUS_TOPIC = "status"
EXPERIMENT_TOPIC = "experiment"
HEARTBEAT_TOPIC = "heartbeat"
STANDBY = "standby"
HOLDING = "holding"
VERSION = 1
# A controller of the first release sends none of these.
_ADDED = ("amplitudes", "trial_figures")


@dataclass(frozen=True)
class Status:
    """The controller's state, sent as JSON whenever it changes and once a second.

    Attributes:
        mode: ``disabled``, ``baseline``, ``shadow``, ``active`` or ``trial``; ``holding``, while
            the baseline holds the pose after ``enable`` false; or ``standby``, while another
            controller drives the robot.
        fault: The latched fault's key under ``faults`` in the config, or empty.
        fault_message: What happened, and what the controller did about it.
        warnings: What does not stop the robot, but the user should know.
        gains: The verdict and the data's hash for ``candidate``, ``active`` and ``previous``,
            where they exist.
        experiment_id: The last experiment that was asked for, or 0.
        experiment_state: ``running``, ``finished``, ``stopped``, ``aborted`` or ``refused``.
        experiment_message: Why it was aborted or refused, or what an automatic one found.
        amplitudes: Each input's peak excitation at the end of the last automatic experiment.
        trial_state: Of the last trial: ``running``, ``kept`` or ``rolled_back``.
        trial_message: How it ended, and why.
        trial_cost: The new gains' mean cost in it.
        trial_previous_cost: The mean cost of the controller before them.
        trial_figures: For ``new`` and ``previous``, the ``error``, ``peak``, ``effort`` and
            ``chatter`` in it.
    """

    mode: str = "disabled"
    fault: str = ""
    fault_message: str = ""
    warnings: list[str] = dataclasses.field(default_factory=list)
    gains: dict[str, str] = dataclasses.field(default_factory=dict)
    experiment_id: int = 0
    experiment_state: str = ""
    experiment_message: str = ""
    trial_state: str = ""
    trial_message: str = ""
    trial_cost: float | None = None
    trial_previous_cost: float | None = None
    amplitudes: list[float] = dataclasses.field(default_factory=list)
    trial_figures: dict[str, dict[str, float]] = dataclasses.field(default_factory=dict)

    def to_json(self) -> str:
        """Return the text that is sent on the ``status`` topic."""
        return json.dumps({"version": VERSION, **vars(self)})

    @classmethod
    def from_json(cls, text: str) -> "Status":
        """Read what :meth:`to_json` made. Keys that a later release adds are passed over."""
        try:
            sent = json.loads(text)
            if sent["version"] == VERSION:
                names = (field.name for field in dataclasses.fields(cls))
                return cls(**{n: sent[n] for n in names if n in sent or n not in _ADDED})
        except (ValueError, KeyError, TypeError):
            pass
        raise RobotError(
            f"The controller's status is not of version {VERSION}.",
            "Run the same release of ddlqg_ros on the robot and on the workstation.",
        )
