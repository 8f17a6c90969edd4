"""One tick of the robot: from a reading, through the guard, to the command."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import RobotError
from ddlqg_ros.law.limits import Limits, is_sane
from ddlqg_ros.runtime.activities.running import Activities
from ddlqg_ros.runtime.controllers.baseline import Baseline
from ddlqg_ros.runtime.controllers.control_law import ControlLaw
from ddlqg_ros.runtime.controllers.switcher import Switcher
from ddlqg_ros.runtime.safety.guard import Fault, Guard
from ddlqg_ros.runtime.safety.timing import period
from ddlqg_ros.settings.config import Config


@dataclass(frozen=True, eq=False, slots=True)
class Reading:
    """What a tick starts from.

    Attributes:
        time: Seconds, on a clock that never jumps.
        output: The latest outputs.
        ages: Seconds since each arrived; ∞ if it never has.
        passthrough: The other node's command; None if there is none, or it is stale.
        faults: What the node has found wrong since the last tick.
    """

    time: float
    output: Array
    ages: Sequence[float]
    passthrough: Array | None = None
    faults: Sequence[Fault] = ()


class ControlLoop:
    """Computes each command, and answers faults.

    A tick is :meth:`command`, which does only what the command waits for, and then :meth:`finish`.

    Attributes:
        fault: The latched fault, with what was done about it.
        feedforward: The user's own term. To the observers it is part of the plant.
        applied: The last command. None while it sends none, as before the first start: launching
            moves nothing.
        excitation: The experiment's or the trial's term in it.
        added: The feedforward in it.
        held: What the drive holds while this sends none, if another writer has told.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.dt = period(config)
        self.limits = Limits.from_config(config, self.dt)
        self.guard = Guard(config, self.dt)
        baseline = Baseline(config, self.limits, self.dt)
        self.switcher = Switcher(baseline, config, self.dt)
        self.activities = Activities(self.switcher)
        self.fault: Fault | None = None
        self.applied: Array | None = None
        self.held: Array | None = None
        self._zero = np.zeros(len(config.inputs))
        self.feedforward = self.excitation = self.added = self._zero
        count = len(config.outputs)
        self.reading = Reading(0.0, np.full(count, np.nan), [math.inf] * count)
        self._excess: Array | None = None
        self._stopped: tuple[float, Array] | None = None
        self._latch: Array | None = None
        self._outside_since: float | None = None
        self._answered: set[str] = set()
        self._is_stop_pressed = False

    @property
    def safe(self) -> Array:
        """The command in which a stop ends, or would end if it came now."""
        if not self.limits.latched or self.applied is None:
            return self.limits.safe
        if self._latch is None:
            return self.limits.safe_at(self.switcher.last_valid.output, self.applied)
        return self._latch

    @property
    def is_limited(self) -> bool:
        """Whether a limit cut the last command off."""
        return self._excess is not None

    def command(self, reading: Reading) -> Array | None:
        """Return this tick's command, which is finite and inside the limits, or None for none."""
        self.reading = reading
        self.guard.read(reading.output, reading.ages)
        self.switcher.begin_tick()
        if reading.passthrough is not None:
            self.switcher.baseline.bias = reading.passthrough
        self.excitation = self.added = self._zero
        self._excess = None
        if self.switcher.acting:
            if self.applied is None:
                self.applied = self._assumed()
            self._answer_faults()
        # Whatever makes a driver fail also takes it out of control, so this ends.
        while self.switcher.acting:
            command = self._drive(self.switcher.acting)
            if command is not None:
                self.applied, self._stopped, self._latch = command, None, None
                return command
        return self.safe_command(reading.time)

    def safe_command(self, time: float) -> Array | None:
        """Return the command of a stop: held, then ramped, then the safe one."""
        if self.applied is not None:
            self._stopped = self._stopped or (time, self.applied)
            since, last = self._stopped
            self._latch = self.safe
            self.applied = self.limits.stopping(last, self._latch, time - since)
        return self.applied

    def take_over(self, last: Array, safe: Array, overdue: float) -> bool:
        """Go on with another writer's stop, unless a position in it is unknown to both."""
        here = self.limits.safe_at(self.switcher.last_valid.output, last)
        safe = np.where(np.isnan(safe), here, safe)
        if not is_sane(safe):
            return False
        self.held, self._latch = last, safe
        last = self._assumed()
        self.applied = self.limits.stopping(last, safe, overdue) if overdue else last
        return True

    def finish(self) -> None:
        """Advance the observers, and whatever else need not delay the command."""
        self.switcher.last_valid.read(self.reading.output, self._invalid())
        applied = self._assumed() if self.applied is None else self.applied
        if self.applied is None and self.held is None:
            # Nobody knows what holds the robot. A feedforward may be part of the safe command.
            rest = applied - self.feedforward
            effect = np.clip(0.0, np.minimum(applied, rest), np.maximum(applied, rest))
        else:
            effect = applied - self.feedforward  # The load that it cancels stays on in a stop.
        acting = self.switcher.acting
        self.switcher.finish_tick(self.reading.output, self.guard.unusable, effect, self._excess)
        if run := self.activities.experiment:
            run.observe(
                self.reading.output, applied + (0 if self._excess is None else self._excess)
            )
        fault = self.guard.saturation(self._excess, applied, (acting or self).limits)
        if fault:
            is_again = self.has_answered(fault.kind) and self.config.faults.saturation != "continue"
            self.trip(fault, stop=is_again)

    def stop(self, reason: str) -> None:
        """Take every driver out of control."""
        self.activities.abort(reason)
        self.switcher.stop(reason)
        if self.applied is not None:
            self._latch = self.safe

    def hold(self, reason: str) -> bool:
        """Let the baseline hold the pose, if the robot is driven and it can. Otherwise stop."""
        if not (self.switcher.acting and self.can_fall_back()):
            self.stop(reason)
        elif not self.switcher.course.is_holding:
            self.activities.abort(reason)
            self.switcher.hold(reason)
        return self.switcher.course.is_holding

    def let_go(self, reason: str) -> None:
        """Stop, and send no more commands: the drive is another writer's."""
        self.stop(reason)
        self.applied = self._stopped = self._latch = None

    def trip(self, fault: Fault, stop: bool = False) -> None:
        """Latch a fault, and do what the config says. ``stop`` overrides that."""
        if fault.kind in self._answered and not (stop and self.switcher.acting):
            return
        self._answered.add(fault.kind)
        self.activities.abort(fault.message)
        switcher, action = self.switcher, getattr(self.config.faults, fault.kind)
        if switcher.acting and action == "continue" and not stop:
            outcome = f"Went on with {switcher.acting.name}."
        elif (
            switcher.acting and action in ("baseline", "auto") and not stop and self.can_fall_back()
        ):
            switcher.hand_over(switcher.baseline, blend=False)
            switcher.course.halt(f"{fault.message} The baseline holds the position.")
            outcome = "Fell back to the baseline."
        else:
            outcome = "Stopped." if switcher.acting or self.applied is not None else "It was idle."
            self.stop(fault.message)
        earlier = f"{self.fault.message} " if self.fault else ""
        self.fault = Fault((self.fault or fault).kind, f"{earlier}{fault.message} {outcome}")

    def has_answered(self, kind: str) -> bool:
        """Tell whether a kind of fault has occurred since the last reset."""
        return kind in self._answered

    def emergency_stop(self, is_pressed: bool) -> None:
        """Take a message from the emergency stop."""
        self._is_stop_pressed = is_pressed
        if is_pressed:
            self.trip(Fault("emergency_stop", "The emergency stop was pressed."))

    def reset_fault(self) -> str:
        """Release a latched fault. Nothing changes hands until the next ``enable``."""
        if self._is_stop_pressed:
            raise RobotError(
                "The emergency stop is still pressed.", "Publish false on emergency_stop first."
            )
        had_fault = self.fault is not None
        self.fault, self._outside_since = None, None
        self._answered.clear()
        return "The fault is cleared; call enable to go on." if had_fault else "There was no fault."

    def obstacle(self, driver: ControlLaw) -> Fault | None:
        """Return what keeps a driver from running on the last reading, if anything."""
        passed = self.config.baseline.passthrough
        if passed and driver is self.switcher.baseline and self.reading.passthrough is None:
            return Fault("stale_sensor", f"{', '.join(passed)} is silent or not finite.")
        unusable = self.guard.unusable
        return next((unusable[index] for index in driver.needs if index in unusable), None)

    def _assumed(self) -> Array:
        """Return what the drive holds. A position that nobody told of is where the robot is."""
        limits = self.limits
        held = limits.unknown if self.held is None else self.held
        if not limits.follows:
            return held
        here = limits.at_reading(self.switcher.last_valid.output)
        return np.where(np.isnan(held), here, held)

    def _invalid(self) -> set[int]:
        """Return the outputs whose last reading was unusable, or wild to the acting driver."""
        driver = self.switcher.acting
        wild = [driver.needs[i] for i in driver.gate.wild] if driver and driver.gate.is_shut else []
        return {*self.guard.unusable, *wild}

    def can_fall_back(self) -> bool:
        """Tell whether there is a baseline that could take over now."""
        return self.switcher.baseline.is_stated and not self.obstacle(self.switcher.baseline)

    def _answer_faults(self) -> None:
        outside = None
        for fault in (*self.reading.faults, *self.guard.faults):
            self.trip(fault)
            outside = fault if fault.kind == "envelope" else outside
        if outside is None:
            self._outside_since = None
        elif self._outside_since is None:
            self._outside_since = self.reading.time
        elif self.reading.time - self._outside_since > self.config.faults.recovery_time:
            self.trip(Fault("envelope", f"It did not recover: {outside.message}"), stop=True)

    def _jump(self, driver: ControlLaw) -> Fault | None:
        """Show a driver the outputs, and report one that has been wild for too long."""
        self.switcher.propose(driver, self.reading.output)
        if not driver.gate.has_jumped:
            return None
        index = driver.needs[driver.gate.wild[0]]
        name, value = self.config.outputs[index], self.reading.output[index]
        return Fault("invalid_sensor", f"{name} jumped to {value:.6g}, and stayed far off.")

    def _drive(self, driver: ControlLaw) -> Array | None:
        """Return a driver's command, or None after taking it out of control."""
        assert self.applied is not None
        output, last = self.reading.output, self.applied
        obstacle = self.obstacle(driver) or self._jump(driver)
        if obstacle:
            self.trip(obstacle)
            if self.switcher.acting is driver:
                self.trip(obstacle, stop=True)
            return None
        wanted = self.switcher.command(driver, output, last - self.feedforward)
        if not self.activities.admits(output, wanted):
            return None
        if not is_sane(wanted):
            fault = Fault("internal_error", f"The command of {driver.name} was not finite.")
            self.trip(fault, stop=driver is self.switcher.baseline or fault.kind in self._answered)
            return None
        excitation = self.activities.excitation()
        if excitation is not None:
            self.excitation, wanted = excitation, wanted + excitation
        if self.feedforward is not self._zero:
            self.added, wanted = self.feedforward, wanted + self.feedforward
        command = driver.limits.approach(wanted, last)
        if command.tolist() != wanted.tolist():
            self._excess = wanted - command
        return command
