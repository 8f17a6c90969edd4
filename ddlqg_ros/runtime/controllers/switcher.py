"""Keeps every controller ready to take over, and hands over between them without a bump."""

import math
from collections.abc import Collection

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.last_valid import LastValid
from ddlqg_ros.law.limits import is_sane
from ddlqg_ros.law.reference.reference import Reference
from ddlqg_ros.runtime.controllers.baseline import Baseline
from ddlqg_ros.runtime.controllers.bounds import tracked_in
from ddlqg_ros.runtime.controllers.control_law import ControlLaw
from ddlqg_ros.runtime.controllers.course import Course
from ddlqg_ros.runtime.controllers.history import History
from ddlqg_ros.runtime.controllers.learned import Learned
from ddlqg_ros.runtime.controllers.load import Load
from ddlqg_ros.runtime.controllers.tracked import Tracked
from ddlqg_ros.settings.config import Config

# A blend's time constant is at most this share of the time in which the plant runs away by e.
_BLEND_SHARE = 0.25


class Switcher:
    """The baseline and the three gain sets. One acts, and the others watch.

    A watching observer is fed what was applied, and a watching integrator follows the
    load. What step remains at a handover is added to the new command, and fades.

    Attributes:
        acting: The driver in control, or None while the robot is stopped.
        course: What they all aim for.
        last_valid: Where the robot is.
        proposals: What each driver wanted on the last tick.
        applied: The input of the last tick, less the feedforward.
        tried: The candidate of a running trial. Both sides aim for its default target.
        leader: That candidate while the trial moves. Its bounds then hold for both sides.
        on_trial: Whether the acting driver is unproven, so that no integrator may follow it.
    """

    def __init__(self, baseline: Baseline, config: Config, dt: float) -> None:
        self.baseline = baseline
        self._named = tracked_in(config)
        followed = [output for output, _ in baseline.limits.follows.values()]
        self.course = Course(config, dt, self._named or baseline.needs, followed)
        self.last_valid = LastValid([config.settings_of(name).period for name in config.outputs])
        self.candidate: Learned | None = None
        self.active: Learned | None = None
        self.previous: Learned | None = None
        self.acting: ControlLaw | None = None
        self.tried: Learned | None = None
        self.leader: Learned | None = None
        self.on_trial = False
        self.proposals: dict[ControlLaw, Array] = {}
        self._blend_time, self._dt = config.controller.blend_time, dt
        self._history = History()
        self._started: set[ControlLaw] = set()
        self._load = Load(baseline.limits, dt)
        self.applied = baseline.limits.safe
        self._is_blend_due = self._has_new_setpoint = False
        self._offset: Array | None = None
        self._decay = self._left = 0.0

    @property
    def joints(self) -> list[int]:
        """The outputs that a trajectory gives."""
        return self._named or (self.active.joints if self.active else self.baseline.needs)

    @property
    def is_moving(self) -> bool:
        """Whether a reference is on its way."""
        own = (driver.reference for driver in self._tracked)
        return not all(reference.is_resting for reference in (self.course.reference, *own))

    @property
    def learned(self) -> list[Learned]:
        """The gain sets that exist."""
        return [driver for driver in (self.candidate, self.active, self.previous) if driver]

    @property
    def _tracked(self) -> list[Tracked]:
        return [driver for driver in self.learned if isinstance(driver, Tracked)]

    def aim(self, setpoint: Array) -> None:
        """Give every driver a setpoint, in which NaN stands for each one's own default."""
        self._has_new_setpoint |= not np.array_equal(setpoint, self.course.setpoint, equal_nan=True)
        self.course.aim(setpoint)

    def origin(self) -> Reference:
        """Return the reference that a trajectory would leave from."""
        self._lay_course()
        return self.course.origin((self.acting or self.baseline).goal(self.course.target))

    def start(self, driver: ControlLaw, blend: bool) -> None:
        """Put a driver in control, with the reference at rest where the robot is."""
        self.course.stop("The controller started anew.")
        self.course.stay_at(self.last_valid.output)
        self.baseline.shed()
        self._take_control(driver, blend)
        self._lay_course(is_start=True)

    def stop(self, reason: str) -> None:
        """Take every driver out of control, and bring every reference to rest where it is."""
        self.course.stop(reason)
        for driver in self._tracked:
            driver.own.start(driver.own.now[0])
        self._load.forget()
        self._take_control(None, blend=False)

    def hold(self, reason: str) -> None:
        """Let the baseline brake, and hold the robot where it comes to rest."""
        self._lay_course()
        self.course.interrupt(reason)
        target = self.baseline.goal(self.course.hold(self.last_valid.output))
        # What keeps a speed up is no load, and only an integral could let go of it.
        self.baseline.carry(self._load.at(target), target, whole=not self.course.has_speeds)
        self._take_control(self.baseline, blend=True)

    def warm(self, driver: Learned) -> Learned:
        """Run a new driver over the last ticks, and return it."""
        self._attach(driver)
        if isinstance(driver, Tracked):
            driver.own.start(driver.goal(self.last_valid.output)[driver.joints])
        if self._history.warm(driver, tracks=self.acting is not None):
            self._started.add(driver)
        else:
            self._started.discard(driver)
        return driver

    def promote(self) -> None:
        """Make the candidate active, and the active gains previous."""
        self.candidate, self.active, self.previous = None, self.candidate, self.active

    def hand_over(self, driver: ControlLaw, blend: bool = True) -> None:
        """Put a driver in control. Do not blend away from a command that cannot be trusted."""
        if driver is self.acting:
            return
        if driver is self.baseline and self.acting and self.acting is self._load.planner:
            # In a move, the load changes faster than an idle integral follows it.
            self.baseline.carry(self._load.present, driver.target, whole=False)
        self._take_control(driver, blend)

    def expect(self, load: Array) -> None:
        """Say what the present motion takes, for a baseline that could not follow the load."""
        self._load.forget()
        self._load.add(load, None)
        self.baseline.carry(load, self.baseline.target, whole=False)

    def command(self, driver: ControlLaw, output: Array, last: Array) -> Array:
        """Return the acting driver's command, blended from the ``last`` one after a handover."""
        wanted = self.propose(driver, output)
        if self._is_blend_due:
            self._offset, self._left = last - wanted, 1.0
        elif self._has_new_setpoint and self._offset is not None:
            # The step was measured at the old setpoint. What is left of it must not overshoot.
            gap = last - wanted
            left = np.clip(self._left * self._offset, np.minimum(gap, 0), np.maximum(gap, 0))
            self._offset = left / self._left
        self._is_blend_due = self._has_new_setpoint = False
        return wanted if self._offset is None else wanted + self._left * self._offset

    def begin_tick(self) -> None:
        """Forget the last tick's proposals, and give every driver this tick's target."""
        self.proposals = {}
        course, acting = self.course, self.acting
        self._lay_course()
        if acting:
            guide = self.tried or (acting if course.is_shaped else course.lead) or acting
            course.advance(guide.default_target)
        for driver in (self.baseline, *self.learned):
            self._attach(driver)
            if acting and isinstance(driver, Tracked):
                driver.advance()

    def finish_tick(
        self, output: Array, unusable: Collection[int], applied: Array, excess: Array | None
    ) -> None:
        """Tell every driver what was applied. One that lacks an output, or is lost, starts anew."""
        self.applied = applied
        if not (unusable or self.course.has_started):
            self._lay_course(is_start=True)
        ready = [self.baseline, *self.learned]
        if unusable:
            ready = [driver for driver in ready if set(unusable).isdisjoint(driver.needs)]
        for driver in ready:
            wanted = self.propose(driver, output)
            if driver is self.acting:
                driver.acted(applied, excess)
                continue
            driver.watched(applied)
            if self.acting is None:
                driver.clear_integral()
            elif not self.on_trial:
                driver.track(applied - wanted)
        if self.acting and not self.on_trial:
            active = self.active
            self._load.add(applied, active if isinstance(active, Tracked) else None)
        sound = (d for d in ready if is_sane(self.proposals[d]))
        self._started = {d for d in sound if d is self.acting or not d.gate.is_lost}
        if unusable:
            self._history.clear()
        else:
            self._history.add(output, applied, self.course.reference)
        self._left *= self._decay
        if self._left < 1e-4:
            self._offset = None

    def propose(self, driver: ControlLaw, output: Array) -> Array:
        """Return what a driver wants on this tick."""
        if driver not in self.proposals:
            if driver not in self._started:
                driver.start(output, self.applied)
            self.proposals[driver] = driver.propose(output)
        return self.proposals[driver]

    def _take_control(self, driver: ControlLaw | None, blend: bool) -> None:
        self.acting, self._offset = driver, None
        growth = max((learned.growth for learned in self.learned), default=0.0)
        constant = min(self._blend_time / 3, _BLEND_SHARE / growth if growth else math.inf)
        self._is_blend_due = blend and constant > 0
        self._decay = math.exp(-self._dt / constant) if constant else 0.0

    def _attach(self, driver: ControlLaw) -> None:
        course = self.course
        driver.aim(course.target, course.speed if self.acting else None)
        if isinstance(driver, Tracked):
            driver.reference = course.reference if driver.joints == course.joints else driver.own

    def _lay_course(self, is_start: bool = False) -> None:
        """Fit the course to the gains. Where it has to start anew, it does so from the robot."""
        course = self.course
        if course.is_holding:
            return
        leading = [d for d in (self.acting, self.active, self.leader) if isinstance(d, Tracked)]
        tracked = self._tracked
        # A trial's turns are scored about one reference, so that does not start anew between them.
        if course.lay(self.joints, leading, tracked, is_start) and not self.on_trial:
            course.start(self.last_valid.output)
            self._history.forget_motion()
            for driver in tracked:
                integral = driver.stepper.integral.copy()
                self.warm(driver).stepper.integral[:] = integral
