"""When to stop the robot in place of a controller that has gone silent."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.limits import Limits, is_sane
from ddlqg_ros.runtime.safety.lease import Party
from ddlqg_ros.runtime.safety.timing import period, watchdog_timeout
from ddlqg_ros.settings.config import Config


class Watchdog:
    """Takes the lease from an owner that has stopped renewing it, and stops the robot.

    So it leaves alone a robot that no controller drove, or that was left in good order. It sends
    the safe command until a controller takes the lease back.

    Attributes:
        party: Its part in the lease. It is the owner while it acts.
    """

    def __init__(self, config: Config, now: float, simulated: bool = False) -> None:
        self.dt = period(config)
        self._limits = Limits.from_config(config, self.dt)
        self._timeout = watchdog_timeout(config, simulated)
        self.party = Party("watchdog", self._limits, now)
        self._stop = now, self._limits.safe, self._limits.safe

    def command(self, now: float) -> Array | None:
        """Return the command to send, or None while there is no need."""
        party = self.party
        # After a stall of its own, the silence may be this process's and not the owner's.
        party.wake(now, max(self._timeout / 2, 2 * self.dt))
        if party.is_listening(now):
            return None
        if not party.is_owner:
            if not party.lease.is_held or now - party.renewed_at < self._timeout:
                return None
            safe, last = party.safe, party.command
            if not is_sane(safe):  # A position that is guessed would move the robot.
                return None
            self._stop = now, np.where(np.isnan(last), safe, last), safe
        since, last, safe = self._stop
        command = self._limits.stopping(last, safe, now - since)
        party.renew(command, False, now, safe)
        return command

    def may_leave(self, since: float, now: float) -> bool:
        """Tell whether the robot is in safe hands, judging by what has happened since a time."""
        party = self.party
        if party.is_owner:
            return party.has_lingered(now)
        return not party.lease.is_held or party.renewed_at > since + self.dt
