"""What all machines share: their description, and the loop that runs one under a law."""

import zlib
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ddlqg_ros import Controller, Experiment
from testbed.machines import scripts
from testbed.machines.judging import Judgement, outcome

SPREAD = 0.25


class MissingModelError(Exception):
    """A third party's model, or MuJoCo, is not installed."""


@dataclass(frozen=True)
class Run:
    """The ticks of one run. It ends early where the machine fell."""

    u: np.ndarray
    y: np.ndarray
    error: np.ndarray
    fell: bool


class Machine:
    """A machine whose parameters are drawn from a seed.

    A subclass sets the attributes below, and gives :meth:`plant` and :meth:`baseline`. A value for
    each signal may be one number for all.

    Attributes:
        dt: The control period.
        delay: The ticks between a command and its effect.
        inputs: The inputs' names.
        outputs: The outputs' names.
        tracked: The names of the outputs that follow a setpoint.
        home: The true outputs at rest, without a payload.
        rest_input: The inputs that hold them there.
        lean: How far from home the outputs start, at rest. Only those that are not tracked can.
        low: Each input's lower limit.
        high: Each input's upper limit.
        max_error: The user's acceptable error of each output.
        max_effort: The user's acceptable effort of each input.
        friction: The true Coulomb friction at each input, in its unit.
        deadband: The true half-width of each input's deadband.
        unit: Each input's excitation at amplitude 1: the friction, if left out.
        most: The largest excitation that the machine survives, in that unit.
        bit: The ticks for which the excitation holds a value.
        noise: The RMS of each sensor's white noise.
        resolution: Each sensor's step, or 0.
        bias: Each sensor's offset.
        gust: The RMS of each random load on the plant.
        push: Each of those loads during a push.
        push_time: How long a push lasts.
        span: How far each tracked output is moved from home, either way.
        move_time: How long such a move takes.
        hold_time: How long the machine gets to settle after one.
        fall: The error of each output at which the machine has fallen or run away.
    """

    home = lean = rest_input = friction = deadband = noise = resolution = bias = 0.0
    unit = low = None
    most, bit, push_time, move_time, hold_time = 6.0, 1, 0.3, 2.0, 4.0

    def __init__(self, seed, **variant):
        self.seed = seed
        self._draws = self.rng("parameters")
        self.build(**variant)
        self.low = -np.asarray(self.high) if self.low is None else self.low
        self.unit = self.friction if self.unit is None else self.unit
        for signals, names in (
            (self.inputs, "rest_input low high max_effort friction deadband unit"),
            (self.outputs, "home max_error noise resolution bias fall"),
            (self.tracked, "span"),
            (np.atleast_1d(self.gust), "gust push"),
        ):
            for name in names.split():
                setattr(self, name, np.full(len(signals), getattr(self, name), float))
        self.tracked_columns = [self.outputs.index(name) for name in self.tracked]

    def build(self):
        """Draw the parameters, and set the attributes."""
        raise NotImplementedError

    def plant(self, loaded):
        """Return ``step(u, loads)``, which starts at home and gives the next true outputs."""
        raise NotImplementedError

    def baseline(self):
        """Return a new ``law(y, reference, speed)``. Each argument has a value for every output."""
        raise NotImplementedError

    def rng(self, *purpose):
        """Return a generator of its own for this machine, seed and purpose."""
        words = repr((type(self).__name__, *purpose)).encode()
        return np.random.default_rng([self.seed, zlib.crc32(words)])

    def near(self, nominal):
        """Draw a parameter, or an array of them, round its nominal value."""
        return nominal * self._draws.uniform(1 - SPREAD, 1 + SPREAD, np.shape(nominal) or None)

    def sensor_errors(self, rng, ticks):
        """Draw what is added to the outputs while the machine is not left calm."""
        return self.noise * rng.standard_normal((ticks, len(self.outputs)))

    @property
    def goal(self):
        """The keywords that a user gives ``synthesize``."""
        return {
            "max_error": self.max_error.tolist(),
            "max_effort": self.max_effort.tolist(),
            "limits": {
                name: (low, high)
                for name, low, high in zip(self.inputs, self.low, self.high, strict=True)
            },
            "integral": True,
            "tracked": list(self.tracked),
        }

    def record(self, moving=True, amplitude=1.5, seconds=60.0, reach=0.5, take=0, excitation=True):
        """Record under the baseline, with a random binary signal added to each input.

        Args:
            moving: Whether the setpoints wander, or stay at home.
            amplitude: The signal's size in :attr:`unit`. It is capped at :attr:`most`.
            seconds: The log's length.
            reach: The share of :attr:`span` through which the setpoints wander.
            take: Another number gives another log of the same machine.
            excitation: Whether the log carries the signal, as the collector's bags do.
        """
        rng = self.rng("log", bool(moving), float(amplitude), take)
        script = scripts.wandering(self, rng, seconds, reach if moving else 0.0)
        ticks = len(script.calm)
        signs = rng.choice([-1.0, 1.0], (ticks, len(self.inputs))).repeat(self.bit, axis=0)
        added = min(amplitude, self.most) * self.unit * signs[:ticks]
        run = self.run(self.baseline(), script, rng, added)
        if run.fell:
            raise RuntimeError(f"{type(self).__name__} {self.seed} fell while it was recorded.")
        names = {"inputs": self.inputs, "outputs": self.outputs}
        return Experiment(
            run.u, run.y, dt=self.dt, excitation=added if excitation else None, **names
        )

    def run(self, law, script, rng, added=None):
        """Run a law through a script. The law returns None to give up, which counts as a fall."""
        ticks = len(script.calm)
        live = ~script.calm[:, None]
        errors = self.bias + live * self.sensor_errors(rng, ticks)
        loads = (live * scripts.gusts(self, rng, ticks) + script.push[:, None] * self.push).tolist()
        reference = np.tile(self.home, (ticks, 1))
        reference[:, self.tracked_columns] += script.offset
        speed = np.gradient(reference, self.dt, axis=0)
        added = np.zeros((ticks, len(self.inputs))) if added is None else added
        step, pending = self.plant(script.loaded), deque([self.rest_input.tolist()] * self.delay)
        grid = np.where(self.resolution > 0, self.resolution, 2.0**-40)
        u, y, true = np.empty(added.shape), np.empty(errors.shape), np.empty(errors.shape)
        now, done = self.home + self.lean, 0
        for tick in range(ticks):
            true[tick] = now
            y[tick] = seen = np.rint((true[tick] + errors[tick]) / grid) * grid
            if tick % 8 == 0 and not (np.abs(true[tick] - reference[tick]) < self.fall).all():
                break
            if (wanted := law(seen, reference[tick], speed[tick])) is None:
                break
            u[tick] = sent = np.minimum(np.maximum(wanted + added[tick], self.low), self.high)
            pending.append(sent.tolist())
            now, done = step(pending.popleft(), loads[tick]), tick + 1
        return Run(u[:done], y[:done], (true - reference)[:done], done < ticks)

    def learned(self, gains, script=None):
        """Return a new law that runs gains through a ``Controller``, whatever their verdict.

        It gets a script's positions ahead, as a trajectory. Without one, it gets a setpoint a tick.
        """
        controller = Controller(replace(gains, verdict="uncertified", digest=""))
        columns = np.array(self.tracked_columns)
        if script is not None:
            times = self.dt * np.arange(len(script.offset))
            controller.follow(times, self.home[columns] + script.offset)

        def law(y, reference, speed):
            setpoint = gains.output_offset.copy()
            setpoint[columns] = reference[columns]
            command = controller.step(y, setpoint if script is None else None)
            return None if controller.fault else command

        return law

    def trial(self, law, task):
        """Run a law through one of ``scripts.TASKS``. Every law meets the same noise and gusts."""
        return self.run(law, scripts.TASKS[task](self), self.rng("trial", task))

    @cached_property
    def _baseline_runs(self):
        return {}

    def outcomes(self, new_law, tasks=tuple(scripts.TASKS)):
        """Return the outcome of each task, for the laws that ``new_law()`` makes."""
        found = {}
        for task in tasks:
            if task not in self._baseline_runs:
                self._baseline_runs[task] = self.trial(self.baseline(), task)
            usual = self._baseline_runs[task]
            run = usual if new_law == self.baseline else self.trial(new_law(), task)
            found[task] = outcome(self, scripts.TASKS[task](self), run, usual)
        return found

    def judge(self, gains, tasks=tuple(scripts.TASKS)):
        """Run gains and the baseline while holding, moving, pushed and loaded."""
        ours = self.outcomes(lambda: self.learned(gains), tasks)
        return Judgement(ours, self.outcomes(self.baseline, tasks))

    def poses(self, log, count=8):
        """Return recorded values of the tracked outputs: the farthest apart, first the mean's."""
        rows = log.y[:, self.tracked_columns]
        chosen = [rows[np.linalg.norm(rows - rows.mean(0), axis=1).argmin()]]
        while len(chosen) < count:
            distances = np.linalg.norm(rows[:, None] - np.array(chosen), axis=2)
            chosen.append(rows[distances.min(1).argmax()])
        return np.array(chosen)
