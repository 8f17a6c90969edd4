"""When to stop the robot in place of a controller that has gone silent."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.runtime.limits import Limits, is_sane
from ddlqg_ros.runtime.samples import command_in
from ddlqg_ros.runtime.timing import period, watchdog_timeout
from ddlqg_ros.settings.config import Config


class Watchdog:
    """Armed by a sample that carries a command, and disarmed by one that does not.

    So it leaves alone a robot that the controller never drove, or left in good order.

    Attributes:
        is_acting: Whether it has taken over.
    """

    def __init__(self, config: Config, simulated: bool = False) -> None:
        self.dt = period(config)
        self.is_acting = False
        self._limits = Limits.from_config(config, self.dt)
        self._timeout = watchdog_timeout(config, simulated)
        self._last: Array | None = None
        self._heard_at = 0.0
        self._has_finished = False

    @property
    def is_armed(self) -> bool:
        """Whether the controller was driving the robot when it was last heard."""
        return self._last is not None

    def hear(self, sample: Sequence[float], now: float) -> None:
        """Take one of the controller's samples."""
        command = command_in(sample, len(self._limits.safe))
        if command is None and self.is_acting and not self._has_finished:
            return  # A restarted controller is disabled: it will not finish the ramp.
        self._last = command if command is None or is_sane(command) else self._limits.safe
        self._heard_at, self.is_acting, self._has_finished = now, False, False

    def command(self, now: float) -> Array | None:
        """Return the command to send, or None while there is no need."""
        overdue = now - self._heard_at - self._timeout
        if self._last is None or overdue < 0:
            return None
        command = self._limits.stopping(self._last, overdue)
        self.is_acting, self._has_finished = True, np.array_equal(command, self._limits.safe)
        return command

    def may_leave(self, since: float) -> bool:
        """Tell whether the robot is in safe hands, judging by what has happened since a time."""
        return not self.is_armed or self._has_finished or self._heard_at > since + self.dt
