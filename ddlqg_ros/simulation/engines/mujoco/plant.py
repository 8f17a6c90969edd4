"""A MuJoCo machine behind its drives and its encoders."""

import math
from collections import deque

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.settings.simulator import SimulatorSettings
from ddlqg_ros.simulation.engines.mujoco.machine import Machine
from ddlqg_ros.simulation.engines.mujoco.model_file import import_mujoco
from ddlqg_ros.simulation.plant import Plant


class MujocoPlant(Plant):
    """A machine that starts at rest, with drives that bear its weight until a command arrives.

    Its state is the joints' positions and then their velocities. So are its outputs, as a driver
    gives them: encoder readings, and their change over the last period.

    A velocity or position drive is a PID on the position, which runs at each step of the physics.
    A velocity command moves that PID's target.

    Attributes:
        idle: The command that asks for no motion: zero, or a position drive's start.
        effort: What each joint's drive exerts; zero for a joint without one.
    """

    def __init__(self, machine: Machine, settings: SimulatorSettings) -> None:
        self._mujoco, self._machine, self._drive = import_mujoco(), machine, settings.drive
        model, m = machine.model, machine.driven
        self.dt, self._step = machine.dt, model.opt.timestep
        self._data = self._mujoco.MjData(model)
        self._data.qpos = machine.pose
        self._mujoco.mj_forward(model, self._data)
        self._places = np.array([model.joint(name).qposadr[0] for name in machine.joints])
        self._freedoms = np.array([model.joint(name).dofadr[0] for name in machine.joints])
        self._random = np.random.default_rng(settings.seed)
        self._observe()
        self._before = self._encoders()
        self._target = self.state[:m].copy()
        weight = (self._data.qfrc_bias - self._data.qfrc_passive)[self._freedoms[:m]]
        self._integral = np.clip(weight, -machine.limit, machine.limit)
        self.effort = np.zeros(len(machine.joints))
        self.effort[:m] = self._integral
        self.idle = self._target.copy() if self._drive == "position" else np.zeros(m)
        self._lagged = self._integral if self._drive == "torque" else self.idle
        self._in_transit = deque([self._lagged] * (1 if settings.delay is None else settings.delay))
        self._kept = math.exp(-self._step / settings.lag) if settings.lag else 0.0

    def measure(self) -> Array:
        """Return the encoders' positions, and then the velocities that they give."""
        positions = self._encoders()
        return np.concatenate([positions, (positions - self._before) / self.dt])

    def step(self, command: Array) -> None:
        """Let one period pass under the command that arrives now."""
        machine, data = self._machine, self._data
        self._in_transit.append(np.array(command, dtype=np.float64))
        arrived = self._in_transit.popleft()
        self._before = self._encoders()
        data.qfrc_applied[self._freedoms] = self._random.normal(0.0, machine.load_noise)
        for _ in range(round(self.dt / self._step)):
            self._lagged = arrived + self._kept * (self._lagged - arrived)
            ctrl = self._lagged if self._drive == "torque" else self._servo(self._lagged)
            # MuJoCo takes a vast command for none.
            data.ctrl[-machine.driven :] = ctrl.clip(-self._mujoco.mjMAXVAL, self._mujoco.mjMAXVAL)
            self._mujoco.mj_step(machine.model, data)
        self.effort[: machine.driven] = data.actuator_force[-machine.driven :]
        self._observe()

    def _servo(self, command: Array) -> Array:
        """Return the PID's effort without ``−kp q − kd q̇``, which MuJoCo adds, and implicitly."""
        m, limit, (kp, ki, kd) = self._machine.driven, self._machine.limit, self._machine.gains
        position, velocity = self._data.qpos[self._places[:m]], self._data.qvel[self._freedoms[:m]]
        speed = command if self._drive == "velocity" else np.zeros(m)
        if self._drive == "position":
            self._target = command
        ctrl: Array = kp * self._target + kd * speed + self._integral
        effort = ctrl - kp * position - kd * velocity
        # At its limit a drive stores up no error, unless that takes it off the limit.
        blocked = np.sign(effort) * (np.abs(effort) > limit)
        error = self._target - position
        self._integral = self._integral + self._step * ki * error * (blocked * error <= 0)
        advance = np.where(blocked * (speed - velocity) > 0, velocity, speed)
        self._target = self._target + self._step * advance
        return ctrl

    def _observe(self) -> None:
        self.state = np.concatenate(
            [self._data.qpos[self._places], self._data.qvel[self._freedoms]]
        )

    def _encoders(self) -> Array:
        steps = self._machine.resolution
        readings, coarse = self.state[: len(steps)].copy(), steps > 0
        readings[coarse] = np.round(readings[coarse] / steps[coarse]) * steps[coarse]
        return readings
