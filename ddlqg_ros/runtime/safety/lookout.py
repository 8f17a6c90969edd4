"""Watches the learned gains at work: whether the robot has changed, and whether they oscillate."""

from ddlqg_ros.runtime.controllers.learned import Learned
from ddlqg_ros.runtime.loop import ControlLoop
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.safety.monitor import Monitor
from ddlqg_ros.runtime.safety.oscillation import Oscillation


class Lookout:
    """Feeds a :class:`Monitor` and an :class:`Oscillation`, each anew for other gains."""

    def __init__(self, loop: ControlLoop) -> None:
        self._loop = loop
        self._monitor: Monitor | None = None
        self._oscillation: Oscillation | None = None

    @property
    def changes(self) -> dict[str, str]:
        """The monitor's warnings, by their subject."""
        return self._monitor.warnings if self._monitor else {}

    @property
    def warnings(self) -> dict[str, str]:
        """Those, and any oscillation."""
        message = self._oscillation.message if self._oscillation else ""
        return self.changes | {"oscillation": message}

    def update(self, observed: Learned | None) -> None:
        """Take the tick that has just been finished. ``observed`` are the gains to monitor."""
        switcher = self._loop.switcher
        if observed and switcher.acting and observed in switcher.proposals:
            self._compare(observed)
        else:
            self._monitor = None
        # A trial has a quicker guard of its own, and its failure is no fault.
        if isinstance(switcher.acting, Learned) and not switcher.on_trial:
            self._follow(switcher.acting)
        else:
            self._oscillation = None

    def _compare(self, observed: Learned) -> None:
        if self._monitor is None or self._monitor.gains is not observed.gains:
            self._monitor = Monitor(observed.gains, self._loop.config.monitor)
        innovation, applied = observed.stepper.innovation, self._loop.switcher.applied
        self._monitor.update(innovation, applied, observed.planned, self._loop.excitation)

    def _follow(self, acting: Learned) -> None:
        loop, gains, stepper = self._loop, acting.gains, acting.stepper
        if self._oscillation is None or self._oscillation.gains is not gains:
            self._oscillation = Oscillation(gains, acting.limits)
        reference, planned = acting.planned
        added = planned + loop.excitation + loop.added
        self._oscillation.update(stepper.error, stepper.feedback, reference, added, loop.is_limited)
        action = loop.config.faults.oscillation
        if not self._oscillation.message or action == "warn":
            return
        if action != "auto" or (gains.tracking and loop.can_fall_back()):
            loop.trip(Fault("oscillation", self._oscillation.message))
