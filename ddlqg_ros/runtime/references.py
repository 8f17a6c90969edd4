"""What other nodes ask of the controller: a setpoint, and a feedforward."""

import math
from collections.abc import Sequence

import numpy as np

from ddlqg_ros.errors import DataError, SettingError
from ddlqg_ros.law.limits import is_sane
from ddlqg_ros.law.setpoints import expand_setpoint
from ddlqg_ros.runtime.controllers.bounds import tracked_in
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.settings.config import Config


class References:
    """Checks both, passes them on, and notices when they go stale.

    A bad message changes nothing, and is reported until a good one comes.
    """

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        config = self._config = supervisor.config
        regulated = [i for i, n in enumerate(config.outputs) if config.settings_of(n).regulated]
        self._subsets = [tracked_in(config), regulated]
        self._setpoint_expires = self._feedforward_expires = math.inf
        self.configure(config)

    def configure(self, config: Config) -> None:
        """Take the setpoints that a config, or the node's parameters, state."""
        stated = (config.settings_of(name).setpoint for name in config.outputs)
        setpoint = np.array([math.nan if value is None else value for value in stated])
        self._require_inside(setpoint.tolist())
        self._stated = setpoint
        self._supervisor.aim(setpoint)

    def take_setpoint(self, values: Sequence[float], now: float) -> None:
        """Take values for all outputs, for those in ``design.tracked``, or for the regulated."""
        try:
            given = np.array(values, dtype=np.float64)
            if not is_sane(given):
                raise DataError(f"It holds {given.tolist()!s:.80}.", "Send finite numbers.")
            setpoint = expand_setpoint(given, self._stated, self._subsets)
            self._require_inside(setpoint.tolist())
        except (DataError, SettingError) as error:
            self._supervisor.notices["setpoint"] = f"A setpoint was ignored. {error}"
            return
        self._supervisor.notices.pop("setpoint", None)
        self._supervisor.aim(setpoint)
        self._setpoint_expires = now + (self._config.controller.setpoint_timeout or math.inf)

    def take_feedforward(self, values: Sequence[float], now: float) -> None:
        """Take a term to add to each input."""
        given, count = np.array(values, dtype=np.float64), len(self._config.inputs)
        if len(given) != count or not is_sane(given):
            self._supervisor.notices["feedforward"] = (
                f"A feedforward was ignored. Send a finite number for each of the {count} inputs."
            )
            return
        limits = self._supervisor.loop.limits
        span = limits.high - limits.low
        if ((given < limits.low - span) | (given > limits.high + span)).any():
            self._supervisor.notices["feedforward"] = (
                f"A feedforward was ignored. {given.tolist()} is far outside the inputs' limits."
            )
            return
        self._supervisor.notices.pop("feedforward", None)
        self._supervisor.loop.feedforward = given
        self._feedforward_expires = now + (self._config.faults.feedforward_timeout or math.inf)

    def expire(self, now: float) -> Fault | None:
        """Return to the config's setpoint if it is time, and report a stale feedforward.

        A trajectory that came after the last setpoint never expires. A moving trial ends first.
        """
        if now > self._setpoint_expires and not self._supervisor.switcher.leader:
            self._setpoint_expires = math.inf
            if not self._supervisor.switcher.course.has_path:
                self._supervisor.aim(self._stated)
        if now > self._feedforward_expires:
            timeout = self._config.faults.feedforward_timeout
            return Fault("stale_feedforward", f"feedforward was silent for over {timeout:g} s.")
        return None

    def _require_inside(self, setpoint: list[float]) -> None:
        guard = self._supervisor.loop.guard
        for index, value in enumerate(setpoint):
            if not math.isnan(value) and (fault := guard.envelope(index, value)):
                raise SettingError(
                    f"At the setpoint, {fault.message}", "Keep setpoints inside the envelope."
                )
