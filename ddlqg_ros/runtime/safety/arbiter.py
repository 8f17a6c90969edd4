"""Lets the controller write to the drive only while no other controller or watchdog does."""

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import RobotError
from ddlqg_ros.runtime.controllers.store import Store
from ddlqg_ros.runtime.loop import ControlLoop
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.safety.lease import LISTEN_TIME, PRESENCE_TIME, Lease, Party

_TWIN = "A second controller runs in this namespace."
_TWIN_REMEDY = "End one of them, or give each robot a namespace of its own."
_LEFT_ON = (
    "The last controller ended while it drove, so the drive may still hold its command. "
    "Call enable with false to send the safe one."
)


class Arbiter:
    """The controller's part in the lease. Times are seconds on the steady clock.

    Call :meth:`watch` before each command and several times a second, and :meth:`sent` after each
    command. An idle controller stops a robot that was abandoned, later than a watchdog would.

    Args:
        loop: The ticks.
        store: Remembers across a restart that a command was on.
        timeout: The seconds of silence after which a watchdog takes over.
        now: The time.
    """

    def __init__(self, loop: ControlLoop, store: Store, timeout: float, now: float) -> None:
        self._loop, self._store, self._timeout = loop, store, timeout
        self.party = Party("controller", loop.limits, now)
        if store.is_marked:
            self.party.lease = Lease(stage="driving")
        self._now = now
        self._is_guarded = self._is_stop_asked = False

    @property
    def is_writing(self) -> bool:
        """Whether the ticks send commands."""
        return self._loop.applied is not None or self._loop.switcher.acting is not None

    @property
    def is_standing_by(self) -> bool:
        """Whether another controller drives the robot."""
        lease = self.party.lease
        return lease.is_held and lease.stage == "driving" and not self.party.is_owner

    @property
    def is_listening(self) -> bool:
        """Whether it is idle, and cannot know yet what the others do."""
        return not self.is_writing and self.party.is_listening(self._now)

    @property
    def has_twin(self) -> bool:
        """Whether another controller is alive."""
        return self.party.hears_a_controller(self._now)

    @property
    def warnings(self) -> dict[str, str]:
        """What the user should know of the drive's other writers."""
        lease = self.party.lease
        is_left_on = lease.is_on and not lease.is_held and not self.is_writing
        return {"twin": f"{_TWIN} {_TWIN_REMEDY}" * self.has_twin, "left on": _LEFT_ON * is_left_on}

    def require_alone(self) -> None:
        """Refuse beside a twin: both hear every request, and they may hold different gains."""
        if self.has_twin:
            raise RobotError(_TWIN, _TWIN_REMEDY)

    def hear(self, text: str, now: float) -> bool:
        """Take an announcement. Returns whether the lease changed hands, which needs an answer."""
        party = self.party
        has_changed_hands = party.hear(text, now)
        if has_changed_hands and self._loop.applied is not None:
            if party.lease.role == "watchdog":
                self._step_aside("The controller fell silent, and the watchdog took over.")
            else:
                self._loop.let_go("Another controller took the drive over.")
        if self._loop.applied is None and party.lease.term:
            self._loop.held = party.command
            self._store.mark(party.lease.is_on)
        return has_changed_hands

    def watch(self, now: float) -> None:
        """Step aside if the lease may have been lost, and take it if the robot must be stopped."""
        party, self._now = self.party, now
        party.wake(now, LISTEN_TIME)
        lease, silence = party.lease, now - party.renewed_at
        if self.is_writing:
            self._is_stop_asked = False
            # Whoever took over may not have been heard yet: a suspension also halts the middleware.
            if party.is_owner and silence > self._timeout and (self._is_guarded or not lease.is_on):
                self._step_aside(f"The controller did not run for {silence:.3g} s.")
                party.listen(now, silence)
        elif not (party.is_listening(now) or party.awaits_predecessor(now)):
            is_abandoned = lease.is_held and lease.is_on and silence > self._timeout + PRESENCE_TIME
            is_asked = self._is_stop_asked and lease.stage == "driving"
            if party.is_owner or is_abandoned or is_asked:
                # A watchdog that is not heard may have got this far with the stop.
                overdue = max(silence - self._timeout, 0.0)
                if self._loop.take_over(party.command, party.safe, overdue):
                    party.take(now)
            self._is_stop_asked = False

    def sent(self, command: Array, is_heard: bool) -> None:
        """Note a command that is out, and whether anything else listens to the announcements.

        The lease runs from the last :meth:`watch`, as a suspension may have come in between.
        """
        loop = self._loop
        self.party.renew(command, loop.switcher.acting is not None, self._now, loop.safe)
        self._is_guarded = is_heard
        self._store.mark(self.party.lease.is_on)

    def ask_for_stop(self) -> None:
        """See to it that the robot stops, whoever drives it."""
        self._is_stop_asked = True

    def may_leave(self, now: float) -> bool:
        """Tell whether a stopped controller leaves the drive safe, or in other hands."""
        party = self.party
        if self.is_writing:
            return party.has_lingered(now)
        return not (party.is_owner and party.lease.is_on)

    def _step_aside(self, cause: str) -> None:
        if self._loop.switcher.acting:
            self._loop.trip(Fault("overrun", cause), stop=True)
        self._loop.let_go(cause)
        self._loop.held = self.party.command
