"""The controller's requests that must wait for something before they can answer truthfully."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor

from ddlqg_ros.errors import RobotError
from ddlqg_ros.runtime.activities.trial_file import read_path_apart
from ddlqg_ros.runtime.activities.trial_route import Route
from ddlqg_ros.runtime.supervisor import Supervisor

# A job yields whenever it has to wait, and returns the service's message or raises its refusal.
Job = Generator[None, None, str]

# The seconds that discovery gets to find the sensors, and that the disk gets to store gains.
SENSOR_PATIENCE = 5.0
_DISK_PATIENCE = 10.0


class Requests:
    """Each request is a job, which is resumed after every tick and several times a second.

    Args:
        supervisor: Does what is asked.
        clock: Returns seconds on the steady clock.
        check_drives: Returns warnings about the drives, or raises why they would hear nothing.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        clock: Callable[[], float],
        check_drives: Callable[[], list[str]] = list,
    ) -> None:
        self._supervisor, self._clock, self._check_drives = supervisor, clock, check_drives
        self._loop, self._arbiter = supervisor.loop, supervisor.arbiter
        self._stops = self._trial_stops = 0

    def enable(self, on: bool) -> Job:
        """Start the robot once that is safe, or stop it at once."""
        return self._start() if on else self._stop()

    def emergency_stop(self, is_pressed: bool) -> None:
        """Take a message from the emergency stop."""
        self._loop.emergency_stop(is_pressed)
        if is_pressed:
            self._stops += 1
            if self._loop.config.faults.emergency_stop == "stop":
                self._arbiter.ask_for_stop()

    def trial(self) -> Job:
        """Try the candidate, and answer how that ended."""
        activities = self._supervisor.activities
        self._supervisor.begin_trial((yield from self._route()))
        trial = activities.trial
        while activities.trial is trial:
            yield
        outcome = activities.outcome
        if outcome.trial_state != "kept":
            raise RobotError(outcome.trial_message, "")
        return _joined(outcome.trial_message, (yield from self._stored()))

    def stop_trial(self) -> str:
        """End a trial, even one whose trajectory is still being read."""
        self._trial_stops += 1
        return self._supervisor.stop_trial()

    def accept(self) -> Job:
        """Make the candidate active. The gains run even if they cannot be stored."""
        message = self._supervisor.accept()
        return _joined(message, (yield from self._stored()))

    def rollback(self) -> Job:
        """Roll back at once, and succeed only if a restart will not undo that."""
        is_trial = self._supervisor.activities.trial is not None
        self._trial_stops += 1
        message = self._supervisor.rollback()
        if is_trial:
            return message
        if problem := (yield from self._stored()):
            raise RobotError(f"{message} That holds only until a restart.", problem)
        stated = self._loop.config.controller.gains
        return _joined(message, stated and f"A restart loads {stated}, as controller.gains says.")

    def _route(self) -> Generator[None, None, Route | None]:
        """Read and plan a trial's trajectory beside the ticks, if there is one."""
        supervisor = self._supervisor
        if not supervisor.config.trial.trajectory:
            return None
        laws, joints, stops = supervisor.require_trial(), supervisor.joints, self._trial_stops
        tracking = laws[0].gains.tracking
        planner = ThreadPoolExecutor(1)
        plan = planner.submit(Route, supervisor.config, joints, tracking, read_path_apart)
        planner.shutdown(wait=False)
        while stops == self._trial_stops and not plan.done():
            yield
        if (laws, joints, stops) != (
            supervisor.require_trial(),
            supervisor.joints,
            self._trial_stops,
        ):
            raise RobotError("A later call overtook the trial, before it began.", "")
        return plan.result()

    def _stop(self) -> Job:
        self._stops += 1
        self._trial_stops += 1
        message = self._supervisor.enable(False)
        self._arbiter.ask_for_stop()
        while self._arbiter.is_listening:
            yield
        self._arbiter.watch(self._clock())
        if self._arbiter.party.lease.term:
            return message
        return f"{message} No command has been sent, so the drive is as it was."

    def _start(self) -> Job:
        supervisor, party, stops = self._supervisor, self._arbiter.party, self._stops
        deadline = self._clock() + SENSOR_PATIENCE + 3 * self._loop.dt
        while True:
            self._arbiter.watch(now := self._clock())
            if stops != self._stops and not self._loop.fault:
                raise RobotError("A later call disabled the controller.", "")
            if self._loop.switcher.acting:
                return supervisor.enable(True)
            if now > deadline and self._arbiter.is_listening:
                raise RobotError("The controller was held up while it waited.", "Call again.")
            if self._is_ready() or self._loop.fault or now > deadline:
                supervisor.require_enable()
                warnings = self._check_drives()
                if party.lease.is_held and not party.is_owner:
                    party.take(now)
                if not party.awaits_predecessor(now):
                    return _joined(supervisor.enable(True), *warnings)
                if now > deadline:
                    raise RobotError("The watchdog does not give the drive up.", "Restart it.")
            yield

    def _is_ready(self) -> bool:
        """Tell whether the sensors and the drive's other writers have been heard long enough."""
        loop, arbiter = self._loop, self._arbiter
        if arbiter.is_listening or arbiter.has_twin:
            return False
        drivers = (loop.switcher.baseline, *loop.switcher.learned)
        if loop.obstacle(loop.switcher.baseline) or loop.guard.unusable:
            return False
        if not all(driver.gate.is_settled for driver in drivers):
            return False
        return loop.config.controller.tick == "lockstep" or self._supervisor.timing.is_settled

    def _stored(self) -> Job:
        """Wait for the disk, and return what went wrong, if anything."""
        store, deadline = self._supervisor.store, self._clock() + _DISK_PATIENCE
        while store.is_saving:
            if self._clock() > deadline:
                return f"{store.path} is not written yet. Check its disk."
            yield
        return store.problem


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
