"""Who writes to the drive: a lease that the controllers and watchdogs of a namespace share.

Every party announces the newest lease that it knows. Its owner renews it with each command, and
whoever takes it over starts a later term. So a party that hears of a later term knows that it must
not write, and a new one learns what the drive holds from any that is still alive. See Gray and
Cheriton, "Leases", 1989; a term is a hybrid logical clock.
"""

import json
import math
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.limits import Limits, is_sane

TOPIC = "lease"
VERSION = 1
# In seconds: how often every party announces itself, how long one listens before it trusts what it
# knows, and after what silence it counts as gone.
ANNOUNCE_PERIOD = 0.2
LISTEN_TIME = 0.5
PRESENCE_TIME = 1.0
# After a long suspension the middleware takes longer to reconnect: it listens for up to this long.
_LONGEST_LISTEN = 2.0
# An owner that exits repeats the safe command this long: not every middleware confirms delivery.
LINGER_TIME = 0.25

Role = Literal["controller", "watchdog"]
Stage = Literal["driving", "stopping", "safe", "released"]


@dataclass(frozen=True)
class Lease:
    """What is known of the drive.

    Attributes:
        term: When the owner took it, in nanoseconds; 0 if nobody is known to have.
        owner: The party that writes.
        count: How often the owner has renewed it.
        role: What kind of party the owner is.
        stage: What the owner is doing. It releases the lease when it exits in good order.
        command: The owner's last command.
        safe: Its safe command, if that holds a position: a watchdog reads no sensor.
    """

    term: int = 0
    owner: int = 0
    count: int = 0
    role: Role = "controller"
    stage: Stage = "released"
    command: tuple[float, ...] = ()
    safe: tuple[float, ...] = ()

    @property
    def is_on(self) -> bool:
        """Whether the drive may hold anything but the safe command."""
        return self.stage in ("driving", "stopping")

    @property
    def is_held(self) -> bool:
        """Whether an owner has promised to renew it."""
        return self.term > 0 and self.stage != "released"

    def is_newer(self, other: "Lease") -> bool:
        """Tell whether this one supersedes another. All parties order them alike."""
        return (self.term, self.owner, self.count) > (other.term, other.owner, other.count)


class Party:
    """One controller's or watchdog's part in the lease. Times are seconds on a steady clock.

    Attributes:
        lease: The newest lease that it knows.
        renewed_at: When that was last news.
    """

    def __init__(
        self, role: Role, limits: Limits, now: float, stamp: Callable[[], int] = time.time_ns
    ) -> None:
        self.lease = Lease()
        self.renewed_at = now
        self._id = 1 + secrets.randbits(48)
        self._role, self._limits, self._stamp = role, limits, stamp
        self._others: dict[int, tuple[str, float]] = {}
        self._predecessor = 0
        self._woke_at = now
        self._listens_until = now + LISTEN_TIME
        self._safe_since = math.inf

    @property
    def is_owner(self) -> bool:
        """Whether it may write."""
        return self.lease.owner == self._id and self.lease.is_held

    @property
    def command(self) -> Array:
        """What the drive holds, inside this party's limits; else :attr:`Limits.unknown`."""
        return self._known(self.lease.command)

    @property
    def safe(self) -> Array:
        """The safe command, with the positions that the owner told of; else its last command."""
        limits, safe = self._limits, self._limits.safe.copy()
        safe[limits.latched] = self._known(self.lease.safe or self.lease.command)[limits.latched]
        return safe

    def announcement(self) -> str:
        """Return the text that is sent on the ``lease`` topic."""
        sender = {"version": VERSION, "id": self._id, "role": self._role}
        lease = {key: value for key, value in vars(self.lease).items() if key != "safe" or value}
        return json.dumps({**sender, "lease": lease})

    def hear(self, text: str, now: float) -> bool:
        """Take an announcement. Returns whether the lease changed hands, which needs an answer."""
        try:
            sent = json.loads(text)
            if sent["version"] != VERSION or sent["id"] == self._id:
                return False
            command = tuple(map(float, sent["lease"]["command"]))
            safe = tuple(map(float, sent["lease"].get("safe", ())))
            lease = Lease(**sent["lease"] | {"command": command, "safe": safe})
            sender, role, is_newer = int(sent["id"]), sent["role"], lease.is_newer(self.lease)
        except (ValueError, KeyError, TypeError):
            return False
        self._others[sender] = role, now
        if sender == self._predecessor:
            if lease.owner == sender:  # It has not heard of the takeover yet.
                self.lease = replace(self.lease, command=lease.command, safe=lease.safe)
            else:
                self._predecessor = 0
        if not is_newer:
            return False
        term, self.lease, self.renewed_at = self.lease.term, lease, now
        self._predecessor = 0
        if lease.is_held and not self.is_owner:  # It may be known only by hearsay so far.
            self._others[lease.owner] = lease.role, now
        return lease.term != term

    def hears_a_controller(self, now: float) -> bool:
        """Tell whether a controller other than this party is alive."""
        return any(role == "controller" for role in self._present(now).values())

    def take(self, now: float) -> None:
        """Start a term of this party's, from the command that the drive holds."""
        lease = self.lease
        self._predecessor = lease.owner if lease.is_held else 0
        self._safe_since = math.inf
        term = max(lease.term + 1, self._stamp())
        stage: Stage = "stopping" if lease.is_on else "safe"
        self.lease = Lease(term, self._id, 0, self._role, stage, lease.command, lease.safe)
        self.renewed_at = now

    def awaits_predecessor(self, now: float) -> bool:
        """Tell whether the last owner is alive, and has not yet confirmed that it gave way."""
        return self._predecessor in self._present(now)

    def renew(
        self, command: Array, is_driving: bool, now: float, safe: Array | None = None
    ) -> None:
        """Note a command that has been sent, and the safe one, if that holds a position."""
        safe = self._limits.safe if safe is None else safe
        if not self.is_owner:
            self.take(now)
        self._predecessor = 0
        values = tuple(command.tolist())
        is_safe = not is_driving and list(values) == safe.tolist()
        self._safe_since = min(self._safe_since, now) if is_safe else math.inf
        stage: Stage = "driving" if is_driving else "safe" if is_safe else "stopping"
        lease, told = self.lease, tuple(safe.tolist()) if self._limits.latched else ()
        self.lease = Lease(lease.term, self._id, lease.count + 1, self._role, stage, values, told)
        self.renewed_at = now

    def has_lingered(self, now: float) -> bool:
        """Tell whether it has sent the safe command for long enough to exit."""
        return now - self._safe_since >= LINGER_TIME

    def release(self) -> None:
        """Tell the others that the silence to come is meant."""
        if self.is_owner and not self.lease.is_on:
            self.lease = replace(self.lease, count=self.lease.count + 1, stage="released")

    def wake(self, now: float, stall: float) -> None:
        """Note that this process runs. After a gap of ``stall`` seconds it listens first.

        One spell of listening never follows another, so a computer that keeps stalling still acts.
        """
        if now - self._woke_at > stall and not self.is_listening(self._woke_at):
            self.listen(now, now - self._woke_at)
        self._woke_at = now

    def listen(self, now: float, absence: float = 0.0) -> None:
        """Distrust what it knows, until the others have had time to be heard."""
        self._listens_until = now + min(max(absence, LISTEN_TIME), _LONGEST_LISTEN)

    def is_listening(self, now: float) -> bool:
        """Tell whether what it knows may still be out of date."""
        return now < self._listens_until

    def _known(self, values: tuple[float, ...]) -> Array:
        command, limits = np.array(values), self._limits
        is_known = command.shape == limits.safe.shape and is_sane(command)
        return limits.apply(command, None) if is_known else limits.unknown

    def _present(self, now: float) -> dict[int, str]:
        self._others = {k: v for k, v in self._others.items() if now - v[1] < PRESENCE_TIME}
        return {sender: role for sender, (role, _) in self._others.items()}
