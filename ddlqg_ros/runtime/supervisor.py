"""The controller node without ROS: its requests, its ticks and its status."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DdlqgError, RobotError, SettingError
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gains_file import load_gains, require_usable
from ddlqg_ros.law.reference.reference import Reference
from ddlqg_ros.law.reference.trajectory import Trajectory
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.law.setpoints import setpoint_warnings
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.runtime.activities.experiment_run import ExperimentRun
from ddlqg_ros.runtime.activities.trial import Trial
from ddlqg_ros.runtime.activities.trial_file import located
from ddlqg_ros.runtime.activities.trial_moving import MovingTrial
from ddlqg_ros.runtime.activities.trial_route import Route, is_moving
from ddlqg_ros.runtime.controllers.control_law import ControlLaw
from ddlqg_ros.runtime.controllers.course import Following
from ddlqg_ros.runtime.controllers.learned import Learned
from ddlqg_ros.runtime.controllers.store import Store, as_judged_here, require_fit
from ddlqg_ros.runtime.controllers.tracked import Tracked
from ddlqg_ros.runtime.loop import ControlLoop
from ddlqg_ros.runtime.safety.arbiter import Arbiter
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.safety.lookout import Lookout
from ddlqg_ros.runtime.safety.timing import Timing, watchdog_timeout
from ddlqg_ros.runtime.wire.samples import Mode
from ddlqg_ros.runtime.wire.status import HOLDING, STANDBY, Status
from ddlqg_ros.settings.config import Config

_SLOTS = ("candidate", "active", "previous")
_UNLED = "the baseline follows no setpoint of this node"


class Supervisor:
    """Decides who may drive. Each request returns what it did, or raises why it will not.

    Attributes:
        loop: The ticks. Call its ``command``, send the result, and then call :meth:`finish_tick`.
        arbiter: Tell it of every command that is sent, and of what the other writers announce.
        store: The accepted gains on the disk.
        timing: What the node has measured of its ticks.
        notices: Lasting warnings, by their subject.
    """

    def __init__(
        self, config: Config, state_dir: Path, simulated: bool = False, wall: float = 0.0
    ) -> None:
        self.config = config
        self.loop = ControlLoop(config)
        self.switcher, self.activities = self.loop.switcher, self.loop.activities
        self.timing = Timing(config, simulated)
        self.notices: dict[str, str] = {}
        self.is_shadowing = False
        self._prefers_baseline = False
        self._lookout = Lookout(self.loop)
        self.store = Store(state_dir)
        self.arbiter = Arbiter(self.loop, self.store, watchdog_timeout(config, simulated), wall)
        if config.controller.stop == "hold" and not self.switcher.baseline.needs:
            raise SettingError(
                "controller.stop is hold, but there is no baseline that could hold a pose.",
                "Give baseline.kp, or say which output each position command follows.",
            )
        self._restore()
        limits = self.loop.limits
        for name, span in zip(config.inputs, limits.high - limits.low, strict=True):
            if span == np.inf:
                self.notices[f"limits of {name}"] = f"{name} is not limited. State its min and max."

    @property
    def mode(self) -> Mode:
        """Who drives. While it holds the pose, that is the baseline."""
        if self.switcher.acting is None:
            return Mode.DISABLED
        if self.switcher.on_trial:
            return Mode.TRIAL
        if self.is_shadowing and self.switcher.candidate and not self.is_holding:
            return Mode.SHADOW
        return Mode.BASELINE if self.switcher.acting is self.switcher.baseline else Mode.ACTIVE

    @property
    def is_holding(self) -> bool:
        """Whether ``enable`` false has left the baseline to hold the pose."""
        return self.switcher.course.is_holding

    @property
    def is_enabled(self) -> bool:
        """Whether the robot follows its setpoints."""
        return self.switcher.acting is not None and not self.is_holding

    @property
    def joints(self) -> list[int]:
        """The outputs that a trajectory must give, in order."""
        return self.switcher.joints

    @property
    def observed(self) -> Learned | None:
        """The gains whose estimate is published and monitored."""
        switcher = self.switcher
        if switcher.candidate and (self.is_shadowing or self.activities.trial):
            return switcher.candidate
        return switcher.active or switcher.candidate

    @property
    def changes(self) -> list[str]:
        """The monitor's warnings."""
        return list(self._lookout.changes.values())

    def finish_tick(self) -> None:
        """Do the part of a tick that can wait until its command is out."""
        self.loop.finish()
        self._lookout.update(self.observed)
        if self.activities.trial and self.changes:
            self.activities.trial.is_suspect = True
        if self.activities.experiment and self.activities.experiment.progress == 1:
            self.timing.note_experiment()
        active = self.switcher.active
        self.activities.finish_tick()
        if self.switcher.active is not active:
            self._keep()

    def enable(self, on: bool) -> str:
        """Run the active gains, or the baseline if there are none; or stop, or hold the pose."""
        if not on:
            reason = "The controller was disabled."
            if self.config.controller.stop == "hold" and self.loop.hold(reason):
                return "Holding the pose under the baseline. The drive is still on."
            self.loop.stop(reason)
            return "Disabled."
        if self.activities.trial:
            return "Already enabled: a trial runs."
        driver = self.require_enable()
        loop = self.loop
        is_known = loop.applied is not None or loop.held is not None or bool(loop.limits.follows)
        (self.switcher.hand_over if self.is_enabled else self.switcher.start)(driver, is_known)
        return f"Running {driver.name}."

    def require_enable(self) -> ControlLaw:
        """Return the driver that ``enable`` would run, or raise why it would refuse."""
        self._require_no_fault()
        driver = (
            None if self._prefers_baseline else self.switcher.active
        ) or self.switcher.baseline
        if driver is not self.switcher.acting:
            self._require_ready(driver)
        return driver

    def use_baseline(self, on: bool) -> str:
        """Let the baseline run although gains are active, or let those run again."""
        self._require_idle()
        driver = self.switcher.baseline if on else self.switcher.active or self.switcher.baseline
        message = self._switch_if_enabled(driver)
        self._prefers_baseline = on
        return message

    def propose(self, gains: Gains) -> None:
        """Make a gain set the candidate."""
        if self.activities.trial:
            raise RobotError("A trial is running.", "Set the gains when it has ended.")
        self.switcher.candidate = self._prepare(gains)

    def shadow(self, on: bool) -> str:
        """Publish what the candidate would command, without applying it."""
        if on:
            self._candidate()
        self.is_shadowing = on
        return "The candidate's commands are on shadow_command." if on else "Shadow is off."

    def set_trial_trajectory(self, name: str) -> None:
        """Name the file that later trials follow, or none. A trial checks what is in it."""
        if name:
            located(name)
        self.config = replace(self.config, trial=replace(self.config.trial, trajectory=name))

    def accept(self) -> str:
        """Make the candidate active."""
        self._require_idle()
        self.arbiter.require_alone()
        candidate = self._candidate()
        message = self._switch_if_enabled(candidate)
        self.switcher.promote()
        self._keep()
        return f"Accepted {candidate.gains.verdict} gains. {message}"

    def rollback(self) -> str:
        """Make the previous gains active, or return to the baseline if there are none."""
        switcher = self.switcher
        if self.activities.trial:
            self.activities.roll_back("rollback was called", is_sound=True)
            return "Ended the trial."
        if switcher.active is None:
            raise RobotError("No gains are active.", "There is nothing to roll back.")
        outcome = f"Rolled back to {'the previous gains' if switcher.previous else 'the baseline'}."
        if not (switcher.previous or switcher.baseline.is_stated):
            self.loop.stop("The gains were rolled back.")
            outcome = "Rolled back, and stopped: there are no previous gains and no baseline."
        elif switcher.acting is switcher.active:
            self._require_ready(switcher.previous or switcher.baseline, is_return=True)
            switcher.hand_over(switcher.previous or switcher.baseline)
        switcher.active, switcher.previous = switcher.previous, None
        self._keep(is_rollback=True)
        return outcome

    def begin_trial(self, route: Route | None = None) -> str:
        """Start to compare the candidate with what runs. The status tells how that ends.

        Without a ``route`` it plans one, which holds up the ticks if that reads a file.
        """
        candidate, incumbent = self.require_trial()
        switcher, config, found = self.switcher, self.config, self.activities.outcome.amplitudes
        trial = Trial(incumbent, candidate, candidate.goal(switcher.course.goal), config, found)
        if is_moving(config):
            route = route or Route(config, self.joints, candidate.gains.tracking)
            if incumbent.needs and set(route.moved) & set(candidate.joints):
                self.activities.begin_trial(MovingTrial(trial, route, switcher, config))
                return "The trial has begun."
            why = "no output with explore is tracked by both sides" if incumbent.needs else _UNLED
            trial.remark = f"The trial was at rest, as {why}. {trial.remark}".rstrip()
        self.activities.begin_trial(trial)
        return "The trial has begun."

    def require_trial(self) -> tuple[Learned, ControlLaw]:
        """Return the candidate and the driver that a trial would compare, or raise why none may."""
        candidate, incumbent = self._candidate(), self._require_running()
        self._require_ready(candidate)
        if self.switcher.course.is_on_the_way:
            raise RobotError("A trajectory is running.", "Wait until it has ended.")
        is_followed = incumbent.needs and set(self.joints) & set(candidate.joints)
        if self.config.trial.trajectory and not is_followed:
            raise RobotError(
                "The trial cannot follow trial.trajectory: "
                f"{'the new gains track none of its joints' if incumbent.needs else _UNLED}.",
                "Leave it empty, for a trial at rest.",
            )
        return candidate, incumbent

    def begin_experiment(self, excitation: Excitation, wall: float) -> None:
        """Start an experiment, unless it has been asked for already. The status tells of it."""
        run = self.activities.experiment
        if excitation.id in (self.activities.outcome.experiment_id, run and run.id):
            return
        try:
            self._require_running()
            run = ExperimentRun(excitation, self.config, self.switcher, self.loop.dt, wall)
            self.activities.begin_experiment(run)
        except DdlqgError as error:
            self.activities.report_experiment(excitation.id, "refused", str(error))

    def stop_trial(self) -> str:
        """End a trial and keep the old gains. Unlike a rollback, it is harmless without one."""
        if self.activities.trial is None:
            return "No trial is running."
        self.activities.roll_back("it was stopped", is_sound=True)
        return "Ended the trial."

    def stop_experiment(self) -> str:
        """Ramp the excitation out."""
        if self.activities.experiment is None:
            raise RobotError("No experiment is running.", "There is nothing to stop.")
        self.activities.experiment.stop()
        return "The excitation is ramping out."

    def aim(self, setpoint: Array) -> None:
        """Take a setpoint for every output, in which NaN leaves the default."""
        if isinstance(moving := self.activities.trial, MovingTrial):
            if moving.is_about(setpoint):
                return
            self.activities.roll_back("the trial was cut short. The setpoint changed", True)
        self.switcher.aim(setpoint)
        trial, goal = self.activities.trial, self.switcher.course.goal
        if isinstance(trial, Trial) and not np.array_equal(
            trial.target, trial.candidate.goal(goal)
        ):
            self.activities.abort("The setpoint changed.")

    def follow(self, path: Waypoints | Trajectory) -> Following:
        """Follow a trajectory of the :attr:`joints` from the next tick, and hold its end.

        One that is planned already must leave from the :meth:`origin`'s motion on that tick.

        Raises:
            DdlqgError: If the robot or the waypoints are not fit for it. Nothing changes then.
        """
        return self.switcher.course.follow(path, self.origin())

    def origin(self) -> Reference:
        """Return the reference that a trajectory would leave from, or raise why none may."""
        if not (self._require_running().needs and self.joints):
            raise RobotError(
                "The controller that runs follows no setpoint.",
                "Give the baseline gains, state which inputs follow an output, or accept gains.",
            )
        return self.switcher.origin()

    def halt(self, at_measurement: bool = False) -> None:
        """End the trajectory, if one drives, and hold the position.

        The reference brakes. With ``at_measurement`` it goes to where the robot is instead, so
        that one which an obstacle has held back pushes no further.
        """
        switcher = self.switcher
        if switcher.course.halt("It was halted.") and at_measurement and switcher.acting:
            switcher.start(switcher.acting, blend=True)

    def warnings(self) -> dict[str, str]:
        """Return what does not stop the robot but the user should know, by its subject."""
        switcher = self.switcher
        found = self.notices | {"disk": self.store.problem}
        found |= self._lookout.warnings | self.arbiter.warnings
        driver = switcher.acting or switcher.active or switcher.baseline
        if count := driver.gate.count:
            name = self.config.outputs[driver.needs[driver.gate.wild[0]]]
            found["wild"] = f"Wild samples were ignored on {count} ticks, last of {name}."
        if switcher.acting is None:
            unusable = self.loop.guard.unusable.items()
            found |= {f"{fault.kind} {index}": fault.message for index, fault in unusable}
        if observed := self.observed:
            limits = observed.limits
            goal = observed.goal(switcher.course.goal)
            found |= setpoint_warnings(observed.gains, goal, limits.low, limits.high)
        return {subject: warning for subject, warning in found.items() if warning}

    def status(self) -> Status:
        """Describe the present state."""
        fault = self.loop.fault or Fault("", "")
        slots = {name: getattr(self.switcher, name) for name in _SLOTS}
        mode = HOLDING if self.is_holding else self.mode.name.lower()
        return replace(
            self.activities.outcome,
            mode=STANDBY if self.arbiter.is_standing_by else mode,
            fault=fault.kind,
            fault_message=fault.message,
            warnings=list(self.warnings().values()),
            gains={k: f"{d.gains.verdict} {d.gains.data_hash[:12]}" for k, d in slots.items() if d},
        )

    def close(self) -> None:
        """Wait until the accepted gains are on the disk."""
        self.store.close()

    def _restore(self) -> None:
        switcher = self.switcher
        try:
            stored = self.store.load()
            switcher.active, switcher.previous = (self._prepare(g) if g else None for g in stored)
        except DdlqgError as error:
            self.notices["store"] = f"The gains in {self.store.path} are not used. {error}"
        if self.config.controller.gains:
            stated = self._prepare(load_gains(Path(self.config.controller.gains).expanduser()))
            switcher.active, switcher.previous = stated, switcher.active

    def _prepare(self, gains: Gains) -> Learned:
        require_usable(gains)
        require_fit(gains, self.config, self.loop.dt)
        gains, limits = as_judged_here(gains, self.config), self.loop.limits
        if gains.tracking:
            return self.switcher.warm(Tracked(gains, gains.tracking, limits, self.config))
        return self.switcher.warm(Learned(gains, limits))

    def _keep(self, is_rollback: bool = False) -> None:
        active, previous = (
            d.gains if d else None for d in (self.switcher.active, self.switcher.previous)
        )
        self.store.save(active, previous, is_rollback)
        self._prefers_baseline = self.is_shadowing = False
        self.notices.pop("store", None)

    def _candidate(self) -> Learned:
        if self.switcher.candidate is None:
            raise RobotError("There are no candidate gains.", "Call synthesize first.")
        return self.switcher.candidate

    def _switch_if_enabled(self, driver: ControlLaw) -> str:
        if not self.is_enabled:
            return f"Call enable to run {driver.name}."
        if driver is not self.switcher.acting:
            self._require_no_fault()
            self._require_ready(driver)
            self.switcher.hand_over(driver)
        return f"Running {driver.name}."

    def _require_no_fault(self) -> None:
        if self.loop.fault:
            raise RobotError(
                f"A fault is latched: {self.loop.fault.message}",
                "Remove its cause, and call reset_fault.",
            )

    def _require_idle(self) -> None:
        if self.activities.trial or self.activities.experiment:
            running = "A trial" if self.activities.trial else "An experiment"
            raise RobotError(f"{running} is running.", "Wait until it has ended.")

    def _require_running(self) -> ControlLaw:
        self.arbiter.require_alone()
        self._require_no_fault()
        self._require_idle()
        if self.switcher.acting is None or self.is_holding:
            state = "holding" if self.is_holding else "disabled"
            raise RobotError(f"The controller is {state}.", "Call enable first.")
        return self.switcher.acting

    def _require_ready(self, driver: ControlLaw, is_return: bool = False) -> None:
        """Refuse a driver that would fault at once. A return is refused only if it cannot run."""
        if not is_return:
            self.arbiter.require_alone()
        found = () if is_return else (*self.loop.guard.faults, *self.loop.reading.faults)
        lasting = (fault for fault in found if fault.kind not in ("overrun", "collector_lost"))
        fault = next(lasting, None) or self.loop.obstacle(driver)
        if fault and fault.kind == "envelope":
            raise RobotError(fault.message, "Move the robot inside its envelope first.")
        if fault:
            raise RobotError(
                f"{fault.message} {self.notices.get('sensors', '')}".strip(),
                "Check that its source is running, and its name and namespace in the config.",
            )
        if not is_return:
            self.timing.require(driver.gains if isinstance(driver, Learned) else None)
