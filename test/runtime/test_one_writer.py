"""A controller, its twin and the watchdog on one drive, through random sequences of events.

They are the nodes' own logic, on a simulated network. An announcement arrives on the next tick. A
process that resumes takes one tick before it hears anything, as its middleware was halted too.
"""

import tempfile
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from ddlqg_ros import DdlqgError
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.runtime.activities import trial_route
from ddlqg_ros.runtime.loop import Reading
from ddlqg_ros.runtime.references import References
from ddlqg_ros.runtime.requests import Requests
from ddlqg_ros.runtime.safety.guard import Fault
from ddlqg_ros.runtime.safety.watchdog import Watchdog
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.settings.config import parse_config
from testbed.runtime.rig import SERVO, SPRING, model_gains
from testbed.runtime.scenarios import spring_gains

DT, LIMIT, STEP, LOAD = 0.05, 10.0, 0.5, 1.5
# The spring bears a load that the feedforward and the safe command both cancel.
CONFIG = {
    "rate": 1 / DT,
    "inputs": ["drive"],
    "outputs": ["position"],
    "signals.drive.min": -LIMIT,
    "signals.drive.max": LIMIT,
    "signals.drive.max_rate": STEP / DT,
    "signals.drive.safe": LOAD,
    "signals.drive.amplitude": 1.0,
    "baseline.kp": 10.0,
    "baseline.ki": 5.0,
    "baseline.kd": 5.0,
    "baseline.bias": 0.0,
    "faults.saturation_time": 1.0,
    "trial.duration": 0.5,
}
# In its place, a position-commanded servo that starts away from zero, and sags if it is not calm.
START, SAG = 0.7, 0.02
AS_SERVO = {
    "signals.drive.follows": "position",
    "signals.drive.safe": None,
    "baseline.kp": None,
    "baseline.ki": None,
    "baseline.kd": 0.5,
}
EXPLORE = [0.3, 0.7]
# Seconds in which any reference has braked.
BRAKING = 2.5
# On the way it covers less than in these seconds at its speed, and this much as it stops gaining.
COASTING, OVERRUN = 0.5, 0.05
# The longest that a stop can take: listening, a backup's timeout, the hold and the ramp.
SETTLING = 5.0
NAMES = ("controller", "twin", "watchdog")
TICKS = st.sampled_from([0, 1, 2, 4, 7, 15, 30, 110])


@pytest.fixture(autouse=True, scope="module")
def _short_tours():
    """Let only the gains' bounds slow a trial's moves, so that events fall into both turns."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trial_route, "briskest", lambda dt: 1.5)
        yield


@dataclass
class Sent:
    value: float
    is_driving: bool


class AtOnce(Executor):
    """The disk keeps up, so that runs repeat."""

    def submit(self, job, *arguments):
        future = Future()
        future.set_result(job(*arguments))
        return future


class Process:
    def __init__(self, world):
        self.world, self.inbox, self.calls = world, [], []
        self.started_at = self.running_since = world.now
        self.is_suspended = self.is_deaf = False
        self.closing_at = self.last = None

    def step(self):
        while self.inbox and not self.is_deaf:
            self.hear(self.inbox.pop(0), self.world.now)
        self.is_deaf = False
        return self.tick(self.world.now)


class WatchdogProcess(Process):
    def __init__(self, world):
        super().__init__(world)
        self.watchdog = Watchdog(world.config, world.now)
        self.party = self.watchdog.party
        self.hear = self.party.hear

    def tick(self, now):
        command = self.watchdog.command(now)
        return None if command is None else Sent(command.item(), False)

    def may_leave(self):
        return self.watchdog.may_leave(self.closing_at, self.world.now)


class ControllerProcess(Process):
    def __init__(self, world):
        super().__init__(world)
        self.supervisor = Supervisor(world.config, world.folder, wall=world.now)
        self.supervisor.store._writer.shutdown()
        self.supervisor.store._writer = AtOnce()
        self.loop, self.arbiter = self.supervisor.loop, self.supervisor.arbiter
        self.party, self.hear = self.arbiter.party, self.arbiter.hear
        self.requests = Requests(self.supervisor, lambda: world.now)
        self.references = References(self.supervisor)
        if not world.is_servo:
            self.references.take_feedforward([LOAD], world.now)
        self.jobs, self.followings = [], []
        self.held_at = self.pose = self.is_on_a_path = self.braking = None
        self.tour = self.setpoint = None
        self.was_following, self.speed, self.target, self.here = False, 0.0, None, None

    def tick(self, now):
        world, supervisor = self.world, self.supervisor
        faults = list(filter(None, [supervisor.timing.begin_tick(now), world.fault]))
        if self.closing_at is not None:
            self.loop.stop("The controller is shutting down.")
        self.arbiter.watch(now)
        command = self.loop.command(Reading(now, world.reading, [world.age], None, faults))
        sent = None if command is None else Sent(command.item(), bool(self.loop.switcher.acting))
        if sent:
            self.arbiter.sent(command, is_heard=len(world.processes) > 1)
        supervisor.finish_tick()
        supervisor.timing.end_tick(0.0, 0.0)
        self.check_motion(now)
        if self.closing_at is None:
            self.serve()
        return sent

    def check_motion(self, now):
        supervisor, acting = self.supervisor, self.loop.switcher.acting
        live = [following for following in self.followings if following.interrupted is None]
        assert len(live) <= supervisor.is_enabled, "a trajectory outlives a stop or its successor"
        assert not (live and self.loop.fault), "a trajectory outlives a fault"
        self.check_braking(acting, self.check_tour(acting) or bool(live))
        if supervisor.is_holding:
            assert acting is self.loop.switcher.baseline, "gains run, although it is to hold"
            self.held_at = self.held_at or now
            if now < self.held_at + BRAKING:
                self.pose = acting.target.item()
            else:
                assert acting.target.item() == self.pose, "a robot that is held is moved"
        elif live:
            assert acting.target == live[0].desired[0], "a law does not follow the trajectory"
        elif acting and self.is_on_a_path and self.pose is not None:
            assert abs(acting.target - self.pose) < 1e-9, "an old trajectory is resumed"

    def check_tour(self, acting):
        """Follow a trial's moves, and tell whether they are on."""
        supervisor, switcher = self.supervisor, self.loop.switcher
        if switcher.leader:
            assert supervisor.activities.trial, "a trial's moves outlive it"
            assert supervisor.is_enabled, "a trial's moves outlive a stop"
            assert not self.loop.fault, "a trial's moves outlive a fault"
            self.tour = self.tour or [switcher.course.setpoint.item()]
            low, high = min(self.tour[0], EXPLORE[0]), max(self.tour[0], EXPLORE[1])
            is_inside = low - 1e-9 <= acting.target.item() <= high + 1e-9
            assert is_inside or acting.target.item() == self.target, "a trial leaves its range"
            self.pose = None
            return True
        if self.tour:
            is_away = self.speed or abs(self.target - self.tour[0]) > 1e-9
            if supervisor.status().trial_state == "kept":
                assert switcher.course.setpoint == pytest.approx(self.setpoint), (
                    "the setpoint is lost"
                )
            else:
                self.is_on_a_path = self.is_on_a_path or bool(is_away)
        self.tour, self.setpoint = None, switcher.course.setpoint.item()
        return False

    def check_braking(self, acting, is_following):
        """A hold rests near the robot. A trajectory that is cut short may rest on its path."""
        is_holding, here = self.supervisor.is_holding, self.loop.switcher.last_valid.output.item()
        way = COASTING * abs(self.speed) + OVERRUN
        if not acting or is_following or not (is_holding or self.is_on_a_path):
            self.braking = None
        elif is_holding and not self.held_at:
            self.braking = [self.here], way
        elif self.was_following:
            self.braking = [self.here, self.target], way
        if self.braking:
            places, way = self.braking
            assert np.abs(acting.target - places).min() <= way, "it goes on, and does not brake"
        self.was_following, self.here = is_following, here
        self.target = acting and acting.target.item()
        self.speed = acting.speed.item() if acting and acting.speed is not None else 0.0

    def follow(self, times, end):
        live = [following for following in self.followings if following.interrupted is None]
        try:
            following = self.supervisor.follow(Waypoints(np.array(times), np.array([[0.2], [end]])))
        except DdlqgError:
            assert all(old.interrupted is None for old in live), "a refusal ends a trajectory"
            raise
        assert np.isfinite(end), "a trajectory to nowhere is taken"
        assert times[0] < times[1], "a trajectory that runs backwards is taken"
        self.followings, self.is_on_a_path, self.pose = [*live, following], True, None

    def aim(self, value):
        self.references.take_setpoint([value], self.world.now)
        if not ("setpoint" in self.supervisor.notices or self.loop.switcher.leader):
            self.is_on_a_path, self.tour = False, None

    def start(self):
        was_enabled = self.supervisor.is_enabled
        message = yield from self.requests.enable(True)
        self.world.stopped_at = None
        if not was_enabled:
            self.braking, self.was_following = None, False
            self.held_at, self.pose = None, self.loop.switcher.last_valid.output.item()
            assert self.pose in self.world.positions, "it starts from a wild sample"
        return message

    def serve(self):
        calls, self.calls = self.calls, []
        self.jobs += [self.job(call) for call in calls]
        self.jobs = [job for job in self.jobs if not next(job, True)]

    def job(self, call):
        try:
            answer = call(self)
            answer = (yield from answer) if hasattr(answer, "send") else answer
        except DdlqgError:
            return
        if str(answer).startswith("Holding"):
            assert self.supervisor.status().mode == "holding"
        if answer == "Disabled.":
            self.world.promise_a_stop()

    def may_leave(self):
        return self.arbiter.may_leave(self.world.now)


class World(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.processes = {}
        self.now, self.positions, self.latch = 0.0, set(), None
        self.wrong, self.age, self.fault = [], 0.0, None
        self.disturbed_at = self.commanded_at = 0.0
        self.stopped_at = self.driver = None
        self.driver_since, self.overlap = 0.0, 0

    @initialize(
        is_calm=st.booleans(),
        stop=st.sampled_from([(0.0, 0.0), (0.2, 1.0)]),
        action=st.sampled_from(["stop", "baseline"]),
        envelope=st.sampled_from([None, 100.0]),
        others=st.sampled_from([[], ["watchdog"], ["watchdog"]]),
        has_twin=st.booleans(),
        is_servo=st.booleans(),
        disable=st.sampled_from(["safe", "hold"]),
        explore=st.sampled_from([None, EXPLORE]),
    )
    def launch(self, is_calm, stop, action, envelope, others, has_twin, is_servo, disable, explore):
        """In a calm run nobody asks the robot to move, so it must stay at rest throughout."""
        self.is_calm, self.is_servo = is_calm, is_servo
        self.plant, self.rest = (SERVO, START) if is_servo else (SPRING, LOAD)
        self.load = SAG * (not is_calm) if is_servo else LOAD
        self.drive = self.rest
        self.state = np.linalg.solve(np.eye(2) - SERVO.A, SERVO.B[:, 0] * START * is_servo)
        changes = dict(
            zip(("signals.drive.safe_hold", "signals.drive.safe_ramp"), stop, strict=True)
        )
        changes |= {f"faults.{kind}": action for kind in ("overrun", "envelope", "invalid_sensor")}
        changes |= {
            "signals.position.max": envelope,
            "signals.position.setpoint": None if is_calm else 0.5,
            "signals.position.explore": explore,
            "controller.stop": disable,
        }
        changes |= AS_SERVO if is_servo else {}
        self.config = parse_config(CONFIG | changes)
        for name in ("controller", *others):
            self.start(name, 0)
        self.enable(40)
        assert self.driver is self.processes["controller"]
        if has_twin:
            self.start("twin", 0)

    def teardown(self):
        if hasattr(self, "config"):
            self.run(round(SETTLING / DT) + 2)
        for name in list(self.processes):
            self.remove(name)
        self.scratch.cleanup()

    @rule(name=st.sampled_from(NAMES), ticks=TICKS)
    def start(self, name, ticks):
        """Start a process. One that runs is killed first."""
        self.remove(name)
        self.processes[name] = (WatchdogProcess if name == "watchdog" else ControllerProcess)(self)
        self.run(ticks)

    @rule(name=st.sampled_from(NAMES), ticks=TICKS)
    def kill(self, name, ticks):
        self.remove(name)
        self.run(ticks)

    @rule(name=st.sampled_from(NAMES), ticks=TICKS)
    def terminate(self, name, ticks):
        if process := self.processes.get(name):
            process.closing_at = self.disturbed_at = self.now
        self.run(ticks)

    @rule(
        name=st.sampled_from(NAMES), length=TICKS, resumes=st.sampled_from([1, 1, 0]), ticks=TICKS
    )
    def suspend(self, name, length, resumes, ticks):
        if process := self.processes.get(name):
            process.is_suspended, self.disturbed_at = True, self.now
            self.run(length)
            if resumes:
                process.is_suspended, process.is_deaf = False, True
                process.running_since = self.disturbed_at = self.now
        self.run(ticks)

    @rule(ticks=TICKS)
    def enable(self, ticks):
        self.call(lambda process: process.loop.reset_fault(), 0)
        self.call(ControllerProcess.start, ticks)

    @rule(only=st.sampled_from([None, "controller", "twin"]), ticks=TICKS)
    def disable(self, only, ticks):
        self.call(lambda process: process.requests.enable(False), ticks, only)

    @rule(ticks=TICKS)
    def press_the_emergency_stop(self, ticks):
        def press(process):
            process.requests.emergency_stop(True)
            if process.loop.fault.message.endswith("pressed. Stopped."):
                self.promise_a_stop()

        self.call(press, ticks)
        self.call(lambda process: process.requests.emergency_stop(False), 0)

    @rule(
        limit=st.sampled_from([2.0, LIMIT]),
        service=st.sampled_from(["accept", "trial"]),
        tracks=st.booleans(),
        ticks=TICKS,
    )
    def load_gains(self, limit, service, tracks, ticks):
        limits = {"input_min": [-limit], "input_max": [limit]}
        gains = model_gains(
            self.plant, DT, self.config, max_error=0.2, max_effort=2, integral=1e-3, **limits
        )
        if tracks and not self.is_calm:
            gains = spring_gains(self.is_servo)
        service = "accept" if self.is_calm else service
        self.call(lambda process: process.supervisor.propose(gains), 0)
        self.call(lambda process: getattr(process.requests, service)(), ticks)

    @rule(service=st.sampled_from(["rollback", True, False]), ticks=TICKS)
    def change_the_driver(self, service, ticks):
        if service == "rollback":
            self.call(lambda process: process.requests.rollback(), ticks)
        else:
            self.call(lambda process: process.supervisor.use_baseline(service), ticks)

    @precondition(lambda self: not self.is_calm)
    @rule(value=st.sampled_from([0.0, 0.05, -0.8, 50.0, np.nan]), ticks=TICKS)
    def aim(self, value, ticks):
        self.call(lambda process: process.aim(value), ticks)

    @precondition(lambda self: not self.is_calm)
    @rule(
        times=st.sampled_from([(0.5, 2.0), (1.0, 4.0), (1.0, 4.0), (2.0, 1.0)]),
        end=st.sampled_from([-0.6, 0.9, 0.9, np.nan]),
        ticks=TICKS,
    )
    def follow(self, times, end, ticks):
        self.call(lambda process: process.follow(times, end), ticks)

    @precondition(lambda self: not self.is_calm)
    @rule(at_measurement=st.booleans(), ticks=TICKS)
    def halt(self, at_measurement, ticks):
        self.call(lambda process: process.supervisor.halt(at_measurement), ticks)

    @rule(value=st.sampled_from([65535.0, -1e9, np.nan]), length=st.integers(1, 3), ticks=TICKS)
    def read_wildly(self, value, length, ticks):
        self.wrong = [value] * length
        self.run(length + 7 + ticks)

    @rule(kind=st.sampled_from(["stale_sensor", "overrun", "clock"]), ticks=TICKS)
    def meet_a_fault(self, kind, ticks):
        self.age, self.fault = (9.0, None) if kind == "stale_sensor" else (0.0, Fault(kind, "Bad."))
        self.run(1)
        self.age, self.fault = 0.0, None
        self.run(ticks)

    def call(self, action, ticks, only=None):
        for name, process in self.processes.items():
            if only in (None, name) and name != "watchdog":
                process.calls.append(action)
        self.run(ticks)

    def remove(self, name):
        process, self.disturbed_at = self.processes.pop(name, None), self.now
        if isinstance(process, ControllerProcess):
            process.supervisor.close()

    def promise_a_stop(self):
        self.stopped_at = self.stopped_at or self.now

    def run(self, ticks):
        for _ in range(ticks):
            self.now += DT
            self.reading = np.array([self.wrong.pop()]) if self.wrong else SPRING.C @ self.state
            self.positions.add((SPRING.C @ self.state).item())
            running = {n: p for n, p in self.processes.items() if not p.is_suspended}
            self.check_commands({p: sent for p in running.values() if (sent := p.step())})
            self.deliver(running)
            self.check_stops([p for p in self.processes.values() if not p.is_suspended])
            self.state = SPRING.A @ self.state + self.plant.B[:, 0] * (self.drive - self.load)

    def deliver(self, running):
        for name, process in running.items():
            is_leaving = process.closing_at is not None and process.may_leave()
            if is_leaving:
                process.party.release()
            text = process.party.announcement()
            for other in self.processes.values():
                other.inbox.append(text)
            if is_leaving:
                self.remove(name)

    def check_commands(self, commands):
        drivers = [process for process, sent in commands.items() if sent.is_driving]
        assert len(drivers) <= 1, "two writers drive"
        self.overlap = self.overlap + 1 if len(commands) > 1 else 0
        assert self.overlap <= 2, "two writers go on writing"
        for process, sent in commands.items():
            assert abs(sent.value) <= LIMIT
            assert not self.is_calm or abs(sent.value - self.rest) < 1e-6, (
                "a robot at rest is kicked"
            )
            if sent.is_driving:
                self.check_driving(process, sent.value)
        for sent in commands.values():
            self.drive, self.commanded_at = sent.value, self.now
        for process in self.processes.values():
            process.last = commands[process].value if process in commands else None
        if drivers:
            self.disturbed_at, self.latch = self.now, None
        if self.driver not in drivers:
            self.driver, self.driver_since = next(iter(drivers), None), self.now

    def check_driving(self, process, value):
        # Where everything that knew the drive's command has died, it starts as from a stop.
        is_lost = process.started_at >= self.commanded_at and process.loop.held is None
        assumed = process.pose if self.is_servo else LOAD
        last = process.last if process.last is not None else assumed if is_lost else self.drive
        assert abs(value - last) <= STEP + 1e-9, "the rate limit is broken"
        is_overdue = self.stopped_at is not None and self.now > self.stopped_at + 2.5 * DT
        assert not is_overdue, "it drives, although an answer said that it had stopped"

    def is_safe(self):
        """A servo is safe at a position that it really had."""
        return self.drive in self.positions if self.is_servo else self.drive == LOAD

    def check_stops(self, running):
        is_settled = self.now > self.disturbed_at + SETTLING
        if is_settled and any(p.started_at < self.commanded_at - DT for p in running):
            assert self.is_safe(), "a command is left on"
            self.latch = self.drive if self.latch is None else self.latch
            assert self.drive == self.latch, "a stopped robot creeps"
        for process in running:
            if isinstance(process, ControllerProcess) and not process.arbiter.is_listening:
                status = process.supervisor.status() if not process.loop.switcher.acting else None
                if status and status.mode == "disabled":
                    is_new = self.now < max(self.driver_since, process.running_since) + 2.5 * DT
                    is_new |= process.party.is_owner  # It has just taken the drive, to stop it.
                    assert self.driver in (None, process) or is_new, "the status says disabled"
                    if is_settled and not self.is_safe() and not process.arbiter.is_writing:
                        assert any("may still hold" in warning for warning in status.warnings)


TestOneWriter = World.TestCase
TestOneWriter.settings = settings(
    derandomize=True,
    max_examples=100,
    stateful_step_count=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)


@pytest.mark.parametrize("is_servo", [False, True])
def test_the_rules_hold_through_events_in_the_middle_of_moves(is_servo):
    """Among all the events above, few fall into a move or a hold. Here most do."""
    world, rng = World(), np.random.default_rng([is_servo, 4])
    world.launch(
        False, (0.2, 1.0), "baseline", 100.0, ["watchdog"], False, is_servo, "hold", EXPLORE
    )

    def follow(ticks):
        world.follow((0.5, 2.0), rng.choice([-0.6, 0.9, 0.9, np.nan]), ticks)

    def aim(ticks):
        world.aim(rng.choice([-0.8, 0.6, 50.0]), ticks)

    def trial(ticks):
        world.load_gains(LIMIT, "trial", True, ticks + rng.choice([40, 120, 150, 220]))
        if rng.random() < 0.5:
            world.call(lambda process: process.requests.stop_trial(), 30)

    def switch_off(ticks):
        world.disable(None, ticks)

    events = [
        follow,
        aim,
        switch_off,
        switch_off,
        world.press_the_emergency_stop,
        lambda ticks: world.halt(rng.random() < 0.5, ticks),
        lambda ticks: world.meet_a_fault(rng.choice(["stale_sensor", "overrun", "overrun"]), ticks),
        lambda ticks: world.load_gains(LIMIT, "accept", rng.random() < 0.8, ticks),
        lambda ticks: world.change_the_driver(("rollback", True, False)[rng.integers(3)], ticks),
    ]
    for _ in range(28):
        world.enable(3)
        (follow, follow, aim, trial)[rng.integers(4)](rng.choice([4, 12, 20]))
        for index in rng.integers(len(events), size=3):
            events[index](rng.choice([1, 5, 20]))
    world.teardown()
